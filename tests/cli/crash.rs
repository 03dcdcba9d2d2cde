//! A queue that kills its process is a violation, and takes nothing else down with it.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use depq_check::history::HistoryFile;
use serde_json::Value;

/// Whether the journal in `folder` has an operation. Those take 32 bytes each, after 40 of header.
fn has_recorded(folder: &Path) -> bool {
    let files = std::fs::read_dir(folder).unwrap();
    let mut contents = files.filter_map(|file| std::fs::read(file.ok()?.path()).ok());
    contents.any(|bytes| bytes.iter().skip(40).step_by(32).any(|&kind| kind != 0))
}

/// Runs `line`, and sends `signal` to its first child once that has logged `cue`. Returns the exit
/// code and the JSON rows.
fn killing(folder: &Path, line: &str, signal: &str, cue: &str) -> (i32, Vec<Value>) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_depq-check"));
    command
        .args(line.split(' '))
        .args(["--json", "-vv"])
        .env_remove("RUST_LOG");
    let command = command
        .current_dir(folder)
        .env("TMPDIR", folder)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut parent = command.spawn().unwrap();
    let log = BufReader::new(parent.stderr.take().unwrap()).lines();
    let (mut child, mut cued, mut killed) = (None, false, false);
    for line in log.map(Result::unwrap) {
        child = child.or(line.split_once("child=").map(|it| it.1.to_owned()));
        cued |= line.contains(cue);
        if let Some(child) = child.as_ref().filter(|_| cued && !killed) {
            while cue == "stressing" && !has_recorded(folder) {
                std::thread::yield_now();
            }
            let kill = Command::new("sh")
                .args(["-c", &format!("kill -{signal} {child}")])
                .status();
            killed = kill.unwrap().success();
        }
    }
    let output = parent.wait_with_output().unwrap();
    let rows = output
        .stdout
        .lines()
        .map(|row| serde_json::from_str(&row.unwrap()).unwrap());
    (output.status.code().unwrap(), rows.collect())
}

#[test]
fn run_keeps_the_history_and_goes_on_to_the_next_subject() {
    let folder = tempfile::tempdir().unwrap();
    let line = "run --subject list-lost-wake-up --subject list --hang-timeout 1h --seed 5";
    let (code, rows) = killing(folder.path(), line, "ABRT", "stressing");
    assert_eq!(
        (code, &rows[0]["kind"], &rows[1]["verdict"]),
        (1, &"crash".into(), &"linearizable".into())
    );
    let saved =
        HistoryFile::open(&folder.path().join(rows[0]["history"].as_str().unwrap())).unwrap();
    let seed = saved.header.seed.unwrap();
    assert_eq!((seed - 5) / 1_000_003 + 1, rows[0]["rounds"]);
    assert!(
        rows[0]["reproduce"]
            .as_str()
            .unwrap()
            .contains(&format!("--seed {seed}"))
    );
    let replay = Command::new(env!("CARGO_BIN_EXE_depq-check"))
        .args(["replay", rows[0]["history"].as_str().unwrap()])
        .current_dir(folder.path())
        .output();
    assert_eq!(replay.unwrap().status.code(), Some(0));
}

#[test]
fn the_gate_names_the_check_and_its_seed_and_runs_the_others() {
    let folder = tempfile::tempdir().unwrap();
    let line = "gate --only stress/list/balanced,claim/08 --rounds 100000";
    let (code, rows) = killing(folder.path(), line, "ABRT", " round ");
    assert_eq!(
        (code, &rows[0]["kind"], &rows[1]["passed"]),
        (1, &"crash".into(), &true.into())
    );
    assert!(
        rows[0]["message"]
            .as_str()
            .unwrap()
            .contains("(signal 6), with seed ")
    );

    let (code, rows) = killing(folder.path(), "gate --only claim/03", "ABRT", "running");
    assert_eq!(
        (code, &rows[0]["name"], &rows[0]["kind"]),
        (1, &"claim/03".into(), &"crash".into())
    );
}

#[test]
fn a_child_that_is_killed_from_outside_is_an_error_and_no_verdict() {
    let folder = tempfile::tempdir().unwrap();
    let (code, rows) = killing(
        folder.path(),
        "run --subject list --duration 1h",
        "KILL",
        " round ",
    );
    assert_eq!((code, &rows[0]["verdict"]), (2, &"error".into()));
}

#[test]
fn a_file_that_the_child_saves_to_standard_output_gets_there() {
    let line = "run --subject list --rounds 1 --ops 16 --save /dev/stdout --json";
    let mut command = Command::new(env!("CARGO_BIN_EXE_depq-check"));
    let output = command.args(line.split(' ')).output().unwrap();
    assert!(output.stdout.starts_with(br#"{"format":"depq-history""#));
}
