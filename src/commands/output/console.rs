//! Standard output for results; standard error for logs, warnings and progress.
//!
//! All text passes through here, so this is where a file's control characters are spelled out.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use tracing_subscriber::EnvFilter;

use super::json::{self, ErrorRow};
use crate::commands::Status;
use crate::commands::process::memory;
use crate::report::{PLAIN, Terminal, tame};

pub(crate) struct Console {
    /// Whether results are JSON lines.
    pub json: bool,
    pub terminal: Terminal,
    /// In a child process, what its supervisor asks of it.
    pub job: Option<serde_json::Value>,
    /// There, the results wait here for the reply.
    held: Mutex<Vec<String>>,
    bars: MultiProgress,
    had_error: AtomicBool,
}

impl Console {
    pub fn open(json: bool, verbosity: u8) -> Self {
        let level = ["warn", "info", "debug", "trace"][usize::from(verbosity.min(3))];
        let filter = EnvFilter::try_from_default_env()
            .unwrap_or_else(|_| EnvFilter::new(format!("depq_check={level}")));
        tracing_subscriber::fmt()
            .with_env_filter(filter)
            .with_ansi(false)
            .with_writer(|| Log)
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
            job: None,
            held: Mutex::default(),
            terminal: Terminal {
                width,
                color: colored(&io::stdout()),
            },
            bars: MultiProgress::new(),
            had_error: AtomicBool::new(false),
        }
    }

    /// Prints a result and ends the line.
    ///
    /// A reader that has gone away must not change the exit code, which is the verdict.
    pub fn print(&self, text: impl Display) {
        self.print_string(text.to_string());
    }

    fn print_string(&self, text: String) {
        if self.job.is_some() {
            return self.held().push(text);
        }
        let written =
            (self.bars).suspend(|| write_lines(&mut io::stdout().lock(), self.terminal, text));
        match written {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                self.note("error", format!("cannot write to standard output: {error}"));
            }
            _ => {}
        }
    }

    /// Prints a workflow command for GitHub Actions, as it is. The runner reads both streams, so
    /// beside JSON it goes to standard error.
    pub fn workflow_command(&self, command: &str) {
        // A stream that has gone shows in the results that follow.
        let _ = match self.json {
            true => writeln!(io::stderr(), "{command}"),
            false => writeln!(io::stdout(), "{command}"),
        };
    }

    fn held(&self) -> MutexGuard<'_, Vec<String>> {
        self.held.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn take_held(&self) -> Vec<String> {
        std::mem::take(&mut self.held())
    }

    /// Prints a result for people, unless results are JSON.
    pub fn text(&self, text: impl Display) {
        if !self.json {
            self.print(text);
        }
    }

    /// Prints a result for programs, if results are JSON.
    pub fn row(&self, row: impl serde::Serialize) {
        if self.json {
            self.print(json::line(row));
        }
    }

    pub fn warn(&self, message: impl Display) {
        self.note("warning", tame(&message.to_string()));
    }

    /// Reports an error. The command may go on, but ends as an error whatever else it finds.
    pub fn error(&self, message: impl Display) {
        self.inherit_error(true);
        self.note("error", message.to_string());
    }

    /// Takes on an error that a child process has reported, if there was one.
    pub fn inherit_error(&self, had_error: bool) {
        if had_error {
            self.had_error.store(true, Relaxed);
            memory::note(Status::Error);
        }
    }

    pub fn had_error(&self) -> bool {
        self.had_error.load(Relaxed)
    }

    /// Reports an error that ends the command, in the JSON stream too if there is one.
    pub fn fatal(&self, message: &str) {
        self.row(ErrorRow {
            message,
            ..ErrorRow::default()
        });
        self.error(message);
    }

    /// Passes on the result of a write. A failed one never keeps a finding from being printed.
    pub fn saved<T>(&self, result: Result<T, String>) -> Option<T> {
        result.map_err(|message| self.error(message)).ok()
    }

    fn note(&self, level: &str, message: String) {
        self.bars
            .suspend(|| complain(format!("{level}: {message}")));
    }

    /// A progress bar that shows only on a terminal and vanishes when dropped.
    pub fn progress(&self, label: &str, length: usize) -> ProgressBar {
        if !io::stderr().is_terminal() {
            return ProgressBar::hidden();
        }
        let style = ProgressStyle::with_template("{msg:24!} {wide_bar} {percent:>3}%")
            .expect("the template is valid");
        let bar = ProgressBar::new(length as u64).with_style(style);
        self.bars.add(bar.with_message(tame(label)))
    }
}

/// Prints `text` to standard error. With that gone there is nowhere left to complain.
pub(crate) fn complain(text: String) {
    let _ = write_lines(&mut io::stderr().lock(), PLAIN, text);
}

fn write_lines(stream: &mut dyn Write, terminal: Terminal, mut text: String) -> io::Result<()> {
    // A line break in a name on the command line is not one of ours.
    for argument in std::env::args_os().filter(|it| it.as_encoded_bytes().contains(&b'\n')) {
        for name in argument.to_string_lossy().split(['/', '=']) {
            text = text.replace(name, &tame(name));
        }
    }
    let mut stream = io::BufWriter::new(stream);
    for line in text.split('\n') {
        writeln!(stream, "{}", terminal.printable(line))?;
    }
    stream.flush()
}

/// Takes one event of the log in each write, and keeps it to one line.
struct Log;

impl Write for Log {
    fn write(&mut self, event: &[u8]) -> io::Result<usize> {
        complain(tame(String::from_utf8_lossy(event).trim_end()));
        Ok(event.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn colored(stream: &impl anstream::stream::RawStream) -> bool {
    anstream::AutoStream::choice(stream) != anstream::ColorChoice::Never
}
