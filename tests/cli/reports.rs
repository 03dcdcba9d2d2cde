//! The evidence of a violation as the command shows it. `tests/report` tests the page in Chromium.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

pub const BINARY: &str = env!("CARGO_BIN_EXE_depq-check");

/// Runs `replay` on a violation in `histories/`, and gives what it prints.
fn replay(name: &str, environment: &[(&str, &str)]) -> String {
    let folder = tempfile::tempdir().unwrap();
    let file = format!("histories/{name}.violation.jsonl");
    let output = Command::new(BINARY)
        .current_dir(folder.path())
        .env_clear()
        .envs(environment.iter().copied())
        .arg("replay")
        .arg(Path::new(env!("CARGO_MANIFEST_DIR")).join(file))
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn each_known_violation_gets_its_own_reason() {
    let reasons = [
        (
            "two-consumers-at-one-end",
            "At line 5, extract_min returned 2, but 1 was in the queue throughout: inserted at \
             line 2, not removed before line 6.",
        ),
        (
            "two-consumers-one-asleep",
            "the pending extract_min at line 4 cannot have taken it, since line 6 returned the \
             only copy",
        ),
        (
            "pending-extract-cannot-reach-the-key",
            "9 was in the queue throughout: inserted at line 3, and out of reach of the pending \
             extract_min at line 4 while 1 was there.",
        ),
        (
            "never-empty-though-no-one-key-stays",
            "1 from line 2 to line 5, then 2 from line 4 to line 7, then 3 from line 6 to line 8.",
        ),
        (
            "one-key-returned-at-both-ends",
            "7 was extracted twice (also at line 4) and inserted only once.",
        ),
        (
            "tie-within-a-thread",
            "returned empty, but 1 was in the queue throughout: inserted at line 2, never removed.",
        ),
    ];
    for (name, reason) in reasons {
        let text = replay(name, &[("COLUMNS", "400")]);
        assert!(text.contains(reason), "{text}");
    }
}

#[test]
fn the_manual_shows_the_timeline_that_is_printed() {
    let manual = include_str!("../../docs/reports.md");
    let text = replay("two-consumers-at-one-end", &[]);
    let rows: Vec<&str> = text
        .lines()
        .filter(|row| row.contains(['┤', '╡']))
        .collect();
    assert_eq!(rows.len(), 3, "{text}");
    assert!(rows.iter().all(|row| manual.contains(row.trim())), "{text}");
}

#[test]
fn colour_follows_the_environment() {
    let colored = |environment| replay("tie-within-a-thread", environment).contains('\x1b');
    assert!(!colored(&[]));
    assert!(colored(&[("CLICOLOR_FORCE", "1")]));
    assert!(!colored(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]));
}

#[test]
fn a_closed_pipe_leaves_the_verdict_in_the_exit_code() {
    let folder = tempfile::tempdir().unwrap();
    let mut child = Command::new(BINARY)
        .current_dir(folder.path())
        .args(["replay", "-"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let history = br#"{"thread":0,"op":"extract_min","result":1,"call":0,"return":1}"#;
    child.stdin.take().unwrap().write_all(history).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
}

#[test]
fn a_mutex_is_explained_in_its_own_words() {
    let folder = tempfile::tempdir().unwrap();
    let file = "tests/samples/exports/mutex.violation.edn";
    let output = Command::new(BINARY)
        .current_dir(folder.path())
        .env("COLUMNS", "400")
        .args(["replay", "--model", "mutex", "--html", "page.html"])
        .arg(Path::new(env!("CARGO_MANIFEST_DIR")).join(file))
        .output()
        .unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(
        text.contains("At line 3, acquire cannot be placed"),
        "{text}"
    );
    let page = std::fs::read_to_string(folder.path().join("page.html")).unwrap();
    assert!(page.contains(r#"["free"]"#) && page.contains(r#"["held"]"#));
}
