//! Files that the second release saved still open whole, and give the same verdicts.

#![allow(unsafe_code)]

mod subjects;

use depq_check::harness::{Explore, Kind, Subject, Testable};
use depq_check::history::HistoryFile;
use serde_json::json;

use crate::sandbox;
use crate::saved::assert_replays;

const ENGINES: [&str; 2] = ["shuttle", "loom"];

#[test]
fn a_built_in_subjects_schedules_replay() {
    for engine in ENGINES {
        let name = format!("second/fault-unfrozen-cut.{engine}.jsonl");
        assert_replays(&sandbox(), (&name, ""), engine, "leak");
    }
}

#[track_caller]
fn assert_fails_again<O: Testable + ?Sized>(subject: Subject<O>, name: &str) {
    let sandbox = sandbox();
    for engine in ENGINES {
        let name = format!("second/{name}.{engine}.jsonl");
        let report = Explore::new(subject.clone()).replay(sandbox.path(&name));
        let report = report.unwrap();
        assert_eq!(report.kind(), Some(Kind::NotLinearizable), "{name}");
        report.save(sandbox.path("again.jsonl")).unwrap();
        let operations = |name| sandbox.read(name).split_once('\n').unwrap().1.to_owned();
        assert_eq!(operations("again.jsonl"), operations(&name));
    }
}

#[test]
fn the_schedules_of_subjects_on_drop_in_replay() {
    assert_fails_again(subjects::queue(), "copies");
    assert_fails_again(subjects::object(), "counter");
}

/// That release had no loom for libraries.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[test]
fn a_librarys_schedule_replays_once_it_is_built_again() {
    let sandbox = sandbox();
    for level in ["-O1", "-O0"] {
        let build = format!("cc second/unlocked.c {level} -o unlocked.so");
        sandbox.run(&build).exits(0);
        let schedule = ("second/unlocked.shuttle.jsonl", "--library unlocked.so");
        assert_replays(&sandbox, schedule, "shuttle", "not-linearizable");
    }
}

#[test]
fn a_core_with_string_keys_opens_whole_and_still_fails() {
    let (sandbox, name) = (sandbox(), "second/strings.core.jsonl");
    let file = HistoryFile::open(&sandbox.path(name)).unwrap();
    file.save(&sandbox.path("copy.jsonl")).unwrap();
    assert_eq!(sandbox.read("copy.jsonl"), sandbox.read(name));
    let output = sandbox.run(&format!("replay {name} --json")).exits(1);
    assert_eq!(output.column("operations"), json!([3]));
    sandbox.run(&format!("replay {name}")).prints("pear");
}
