//! Runs a job in a child process, so that a queue which corrupts memory takes down only that.
//!
//! The child is this program with the same arguments and `--supervised`. It reads its job as a
//! line of JSON from standard input, and ends its standard output with a reply. An empty line of
//! input stands for Ctrl-C, any other is a further request, and the end of input means that the parent
//! is gone.

use std::io::{self, BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{ChildStdin, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{interrupt, memory};
use crate::commands::{CommandResult, Console, Status};
use crate::report::Terminal;

/// Begins the reply. A C library may print whatever else it likes.
const REPLY: &str = "depq-check-reply:";

const FLAG: &str = "--supervised";

const TICK: Duration = Duration::from_millis(20);

static REQUESTS: OnceLock<Mutex<Receiver<String>>> = OnceLock::new();

#[derive(Serialize, Deserialize)]
struct Reply {
    result: Result<Value, String>,
    /// Whether the child has reported an error and gone on.
    had_error: bool,
    /// What it would have written to standard output.
    printed: Vec<String>,
}

/// How a child ended.
pub(crate) enum Ended<R> {
    Replied(R),
    /// With a sentence that says how.
    Crashed(String),
}

fn this_program() -> io::Result<PathBuf> {
    // This one is ours even after a build has replaced the file.
    let running = PathBuf::from("/proc/self/exe");
    match std::env::current_exe() {
        Ok(path) if path.exists() => Ok(path),
        _ if running.exists() => Ok(running),
        other => other,
    }
}

/// An error is the child's own, or says why there was no child, and is never a finding.
pub(crate) fn supervise<R: DeserializeOwned>(
    job: &impl Serialize,
    console: &Console,
) -> Result<Ended<R>, String> {
    let job = serde_json::to_value(job).map_err(|error| failed(&error))?;
    Ok(match exchange(&job, console)? {
        Ended::Replied(it) => Ended::Replied(R::deserialize(&it).map_err(|error| failed(&error))?),
        Ended::Crashed(how) => Ended::Crashed(how),
    })
}

fn failed(error: &dyn std::error::Error) -> String {
    format!("cannot run a child process: {error}")
}

fn exchange(job: &Value, console: &Console) -> Result<Ended<Value>, String> {
    let (reply, status) = run_child(job, console).map_err(|error| failed(&error))?;
    match reply.map(|line| serde_json::from_str::<Reply>(&line)) {
        Some(Ok(reply)) => {
            console.inherit_error(reply.had_error);
            reply.printed.iter().for_each(|text| console.print(text));
            reply.result.map(Ended::Replied)
        }
        _ if status.code() == Some(memory::CHILD_RAN_OUT) => memory::ran_out(),
        // Ctrl-C can reach a child before it listens. Another hears of it in time.
        _ if interrupt::requested() && ended_by_ctrl_c(status) => exchange(job, console),
        _ => crash(status).map(Ended::Crashed),
    }
}

fn run_child(job: &Value, console: &Console) -> io::Result<(Option<String>, ExitStatus)> {
    let mut child = Child::start(job, console.terminal, console.json)?;
    let reply = child.reply(&|| true);
    // Nothing that a library's destructors do can matter now.
    if reply.is_some() {
        let _ = child.process.kill();
    }
    Ok((reply, child.process.wait()?))
}

/// Dropping it kills the process.
pub(super) struct Child {
    process: std::process::Child,
    input: Option<ChildStdin>,
    replies: Receiver<String>,
}

impl Child {
    pub fn start(job: &Value, terminal: Terminal, json: bool) -> io::Result<Self> {
        let mut command = Command::new(this_program()?);
        let arguments = std::env::args_os().skip(1 + usize::from(is_child()));
        command.arg(FLAG).args(arguments);
        let mut process = (command.stdin(Stdio::piped()).stdout(Stdio::piped())).spawn()?;
        tracing::info!(child = process.id(), "started");
        let (input, output) = (process.stdin.take(), process.stdout.take());
        let (sender, replies) = mpsc::channel();
        std::thread::Builder::new().spawn(move || {
            let lines = output
                .into_iter()
                .flat_map(|it| BufReader::new(it).split(b'\n'));
            let mut blank = false;
            for line in lines.map_while(Result::ok) {
                // The reply has a line break of its own before it.
                let after_blank = std::mem::replace(&mut blank, line.is_empty());
                match line.strip_prefix(REPLY.as_bytes()) {
                    Some(reply) => _ = sender.send(String::from_utf8_lossy(reply).into_owned()),
                    None => (after_blank.then_some(&[][..]).into_iter())
                        .chain((!blank).then_some(&line[..]))
                        .for_each(|line| pass_on(line, json)),
                }
            }
        })?;
        let mut child = Child {
            process,
            input,
            replies,
        };
        let greeting = (terminal.width, terminal.color, interrupt::requested(), job);
        child.send(&serde_json::to_string(&greeting)?);
        Ok(child)
    }

    /// A child that cannot be written to has ended, and its status says why.
    pub fn send(&mut self, line: &str) {
        let _ = (self.input.as_mut()).map(|input| input.write_all(format!("{line}\n").as_bytes()));
    }

    /// Its next reply, unless it ends first or that is no longer wanted.
    pub fn reply(&mut self, is_wanted: &dyn Fn() -> bool) -> Option<String> {
        loop {
            match self.replies.recv_timeout(TICK) {
                Err(RecvTimeoutError::Timeout) if !is_wanted() => return None,
                Err(RecvTimeoutError::Timeout) if interrupt::requested() => self.send(""),
                Err(RecvTimeoutError::Timeout) => {}
                ended => return ended.ok(),
            }
        }
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

/// A line from a library, or of a file that is saved to `/dev/stdout`.
fn pass_on(line: &[u8], json: bool) {
    let whole = [line, b"\n"].concat();
    let _ = match json && serde_json::from_slice::<serde_json::Map<_, _>>(line).is_err() {
        true => io::stderr().write_all(&whole),
        false => io::stdout().write_all(&whole),
    };
}

fn ended_by_ctrl_c(status: ExitStatus) -> bool {
    #[cfg(unix)]
    let signal = std::os::unix::process::ExitStatusExt::signal(&status);
    #[cfg(not(unix))]
    let signal = None;
    signal == Some(libc::SIGINT) || signal == Some(libc::SIGTERM)
}

/// How a child that gave no reply crashed. An error means that it was ended in some other way.
#[cfg(unix)]
fn crash(status: ExitStatus) -> Result<String, String> {
    use std::os::unix::process::ExitStatusExt;

    let what = match status.signal() {
        Some(libc::SIGSEGV | libc::SIGBUS) => "a segmentation fault",
        Some(libc::SIGABRT) => "an abort",
        Some(libc::SIGILL | libc::SIGTRAP) => "a trap",
        Some(libc::SIGFPE) => "an arithmetic fault",
        _ => return Err(format!("a child process ended with no result ({status})")),
    };
    let signal = status.signal().unwrap_or_default();
    Ok(format!(
        "crash: the process died of {what} (signal {signal})"
    ))
}

#[cfg(not(unix))]
fn crash(status: ExitStatus) -> Result<String, String> {
    match status.code() {
        Some(0..=255) => Err(format!("a child process ended with no result ({status})")),
        _ => Ok(format!("crash: the process died ({status})")),
    }
}

pub(crate) fn is_child() -> bool {
    std::env::args_os().nth(1).is_some_and(|it| it == FLAG)
}

/// In the child: the parent's terminal, and the job.
pub(crate) fn receive() -> io::Result<(Terminal, Value)> {
    let mut line = String::new();
    io::stdin().read_line(&mut line)?;
    let (width, color, interrupted, job) = serde_json::from_str(&line)?;
    if interrupted {
        interrupt::request();
    }
    let (sender, requests) = mpsc::channel();
    REQUESTS.get_or_init(|| Mutex::new(requests));
    std::thread::Builder::new().spawn(move || {
        for line in io::stdin().lines().map_while(Result::ok) {
            match line.is_empty() {
                true => interrupt::request(),
                false => _ = sender.send(line),
            }
        }
        std::process::exit(2);
    })?;
    Ok((Terminal { width, color }, job))
}

pub(super) fn next_request() -> Option<String> {
    REQUESTS.get()?.lock().ok()?.recv().ok()
}

pub(super) fn answer(reply: &impl Serialize) -> io::Result<()> {
    let line = format!("\n{REPLY}{}\n", serde_json::to_string(reply)?);
    io::stdout().lock().write_all(line.as_bytes())
}

/// In the child: does the job, and replies.
pub(crate) fn serve<J: DeserializeOwned, R: Serialize>(
    job: &Value,
    console: &Console,
    work: impl FnOnce(J) -> CommandResult<R>,
) -> CommandResult {
    let result = work(J::deserialize(job)?).and_then(|it| Ok(serde_json::to_value(it)?));
    reply(result, console)
}

fn reply(result: CommandResult<Value>, console: &Console) -> CommandResult {
    answer(&Reply {
        result: result.map_err(|error| error.to_string()),
        had_error: console.had_error(),
        printed: console.take_held(),
    })?;
    Ok(Status::Passed)
}

/// Does the whole of a command's `work` in a child, which a library may take down.
pub(crate) fn apart(console: &Console, work: impl FnOnce() -> CommandResult) -> CommandResult {
    if let Some(job) = &console.job {
        return serve(job, console, |()| work());
    }
    match supervise(&(), console)? {
        Ended::Replied(status) => Ok(status),
        Ended::Crashed(how) => Err(format!(
            "{how}, outside the library's operations: as it was loaded, or because it wrote over the harness"
        )
        .into()),
    }
}
