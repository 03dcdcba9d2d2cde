//! Histories as other programs export them: every layout of one history reads as that history.

#![cfg(feature = "check")]

mod containers;
mod forms;
mod jepsen;
mod json;
mod keys;
mod readers;
#[cfg(feature = "cli")]
mod readings;
mod registers;
#[cfg(feature = "cli")]
#[expect(dead_code, reason = "other tests use the rest")]
#[path = "../sandbox/mod.rs"]
mod sandbox;
mod tables;
mod times;

use depq_check::End;
use depq_check::check::{Checker, Limits, check_any};
use depq_check::history::{Answer, AnyHistory, DepqOp, History, HistoryFile, Operation, Verdict};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn config(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

fn read(text: impl AsRef<[u8]>) -> Result<HistoryFile, String> {
    HistoryFile::from_bytes("h", text.as_ref()).map_err(|error| error.to_string())
}

#[track_caller]
fn verdict(text: &str) -> Verdict {
    let limits = Limits::default().timeout(std::time::Duration::from_secs(60));
    let outcome = check_any(&read(text).expect(text).history, Checker::Auto, &limits);
    outcome.unwrap().verdict()
}

#[track_caller]
fn refused(text: &str, line: usize, cause: &str) {
    let error = read(text).expect_err(text);
    let named = error.starts_with(&format!("h: line {line}: ")) && error.contains(cause);
    assert!(named, "{text}\n{error}");
}

/// The file that `text` is saved as.
fn saved(text: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("h.jsonl");
    read(text).expect(text).save(&path).unwrap();
    std::fs::read_to_string(path).unwrap()
}

/// The operations of three threads, which take turns. Only the last may be pending.
fn operations() -> impl Strategy<Value = Vec<Operation<DepqOp>>> {
    let key = prop_oneof![-9..10_i64, -(1_i64 << 40)..1 << 40];
    let steps =
        proptest::collection::vec((0..5_usize, proptest::option::weighted(0.8, key)), 1..12);
    (steps, any::<bool>()).prop_map(|(steps, ends_pending)| {
        let last = steps.len() - 1;
        let operation = |(index, (kind, key)): (usize, (usize, Option<i64>))| {
            let is_pending = ends_pending && index == last;
            let answer = if is_pending {
                Answer::Unknown
            } else {
                key.into()
            };
            let action = match kind {
                0 | 1 => DepqOp::Extract(End::BOTH[kind], answer),
                2 => DepqOp::Peek(End::Max, answer),
                _ => DepqOp::Insert(key.unwrap_or(0)),
            };
            let call = 10 * index as i64;
            let ret = Some(call + 15).filter(|_| !is_pending);
            Operation {
                thread: index as u32 % 3,
                action,
                call,
                ret,
            }
        };
        steps.into_iter().enumerate().map(operation).collect()
    })
}

fn history(operations: &[Operation<DepqOp>]) -> AnyHistory {
    AnyHistory::Depq(History::new(operations.to_vec()).unwrap())
}

const NUMBERS: [&str; 5] = ["thread", "key", "result", "call", "return"];

/// The values of [`NUMBERS`].
fn numbers(op: &Operation<DepqOp>) -> [Option<i64>; 5] {
    let inserts = matches!(op.action, DepqOp::Insert(_));
    let key = |wanted| op.action.key().filter(|_| wanted);
    [
        Some(op.thread.into()),
        key(inserts),
        key(!inserts),
        Some(op.call),
        op.ret,
    ]
}

/// Enough inserts by three threads for many chunks.
fn long() -> Vec<Operation<DepqOp>> {
    let insert = |i: i64| Operation {
        thread: i as u32 % 3,
        action: DepqOp::Insert(i),
        call: i,
        ret: Some(i + 1),
    };
    (0..20_000).map(insert).collect()
}

#[test]
fn each_sample_gets_the_verdict_in_its_name() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/exports");
    let paths: Vec<_> = std::fs::read_dir(folder).unwrap().collect();
    assert!(!paths.is_empty());
    for path in paths.into_iter().map(|entry| entry.unwrap().path()) {
        let text = std::fs::read_to_string(&path).unwrap();
        let found = read(&text).map_or("error".to_owned(), |_| verdict(&text).to_string());
        let name = path.file_name().unwrap().to_str().unwrap();
        assert_eq!(name.split('.').nth(1), Some(&*found), "{name}");
    }
}
