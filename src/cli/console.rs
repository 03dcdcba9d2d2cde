//! Standard output for results; standard error for logs, warnings and progress.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use tracing_subscriber::EnvFilter;

use super::Exit;
use crate::report::PLAIN;
use crate::report::evidence::Terminal;

pub(super) struct Console {
    /// Whether results are JSON lines.
    pub json: bool,
    pub terminal: Terminal,
    bars: MultiProgress,
}

impl Console {
    pub fn open(json: bool, verbosity: u8) -> Self {
        let level = ["warn", "info", "debug", "trace"][usize::from(verbosity.min(3))];
        let filter = EnvFilter::try_from_default_env()
            .unwrap_or_else(|_| EnvFilter::new(format!("depq_check={level}")));
        tracing_subscriber::fmt()
            .with_env_filter(filter)
            .with_ansi(colored(&io::stderr()))
            .with_writer(io::stderr)
            .log_internal_errors(false)
            .init();
        let width = std::env::var("COLUMNS")
            .ok()
            .and_then(|columns| columns.parse().ok())
            .or_else(|| terminal_size::terminal_size_of(io::stdout()).map(|(w, _)| w.0.into()))
            .filter(|&width| width > 0)
            .unwrap_or(PLAIN.width);
        Console {
            json,
            terminal: Terminal {
                width,
                color: colored(&io::stdout()),
            },
            bars: MultiProgress::new(),
        }
    }

    /// Prints a result and ends the line.
    ///
    /// A reader that has gone away must not change the exit code, which is the verdict.
    pub fn print(&self, text: impl Display) {
        let written = self
            .bars
            .suspend(|| writeln!(io::stdout().lock(), "{text}"));
        match written {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                self.error(format_args!("cannot write to standard output: {error}"));
            }
            _ => {}
        }
    }

    pub fn warn(&self, message: impl Display) {
        self.note("warning", message);
    }

    pub fn error(&self, message: impl Display) {
        self.note("error", message);
    }

    /// Reports an error that ends the command, in the JSON stream too if there is one.
    pub fn fatal(&self, message: impl Display) {
        if self.json {
            self.print(serde_json::json!({"verdict": "error", "message": message.to_string()}));
        }
        self.error(message);
    }

    /// Passes on the result of a write. A failed one is reported and makes the exit an error, but
    /// never keeps a finding from being printed.
    pub fn saved<T>(&self, result: Result<T, String>, exit: &mut Exit) -> Option<T> {
        if let Err(message) = &result {
            self.error(message);
            *exit = Exit::Error;
        }
        result.ok()
    }

    fn note(&self, level: &str, message: impl Display) {
        // With standard error gone there is nowhere left to complain.
        let _ = self
            .bars
            .suspend(|| writeln!(io::stderr(), "{level}: {message}"));
    }

    /// A progress bar that shows only on a terminal and vanishes when dropped.
    pub fn progress(&self, length: u64) -> ProgressBar {
        if !io::stderr().is_terminal() {
            return ProgressBar::hidden();
        }
        let style = ProgressStyle::with_template("{msg:24!} {wide_bar} {percent:>3}%")
            .expect("the template is valid");
        self.bars.add(ProgressBar::new(length).with_style(style))
    }
}

fn colored(stream: &impl anstream::stream::RawStream) -> bool {
    anstream::AutoStream::choice(stream) != anstream::ColorChoice::Never
}
