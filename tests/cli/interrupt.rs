//! Ctrl-C winds a command down as undecided, and a stalled input does not outlast a limit.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};

fn start(line: &str) -> Child {
    Command::new(env!("CARGO_BIN_EXE_depq-check"))
        .args(line.split(' '))
        .env_remove("RUST_LOG")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

fn interrupt(child: &Child) {
    let kill = format!("kill -INT {}", child.id());
    let status = Command::new("sh").args(["-c", &kill]).status();
    assert!(status.unwrap().success());
}

/// What the command prints, given that it ends as undecided with its standard input still open.
fn undecided(mut child: Child) -> String {
    let _open = child.stdin.take();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(3), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

fn await_line(stream: Option<impl std::io::Read>) {
    let mut line = String::new();
    BufReader::new(stream.unwrap())
        .read_line(&mut line)
        .unwrap();
    assert_ne!(line, "");
}

#[test]
fn replay_gives_up_on_a_stalled_input() {
    let output = undecided(start("replay - --timeout 50ms"));
    assert!(output.contains("time limit ran out while"), "{output}");

    let mut child = start("replay -");
    // More than a pipe holds, so the command is reading by the time that this returns.
    let blank = vec![b'\n'; 2 << 20];
    child.stdin.as_mut().unwrap().write_all(&blank).unwrap();
    interrupt(&child);
    assert!(undecided(child).contains("undecided: interrupted"));
}

#[test]
fn replay_gives_up_on_a_named_pipe_with_no_writer() {
    let folder = tempfile::tempdir().unwrap();
    let pipe = folder.path().join("pipe");
    assert!(
        Command::new("mkfifo")
            .arg(&pipe)
            .status()
            .unwrap()
            .success()
    );
    let child = start(&format!("replay {} --timeout 50ms", pipe.display()));
    assert!(undecided(child).contains("time limit ran out while"));
}

#[test]
fn claims_reports_what_it_had_not_finished() {
    let mut child = start("claims -v");
    await_line(child.stderr.as_mut());
    interrupt(&child);
    assert!(undecided(child).contains("undecided"));
}

#[test]
fn bench_stops_between_samples() {
    let mut child = start("bench --json --samples 20");
    await_line(child.stdout.as_mut());
    interrupt(&child);
    assert!(!undecided(child).contains("extract-only"));
}
