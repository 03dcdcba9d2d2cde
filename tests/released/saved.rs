//! Files that the first release saved still open whole, and give the same verdicts.

use depq_check::history::{AnyHistory, HistoryFile};
use serde_json::json;

use crate::{Sandbox, sandbox};

/// Each scenario that expected a violation, and the kind that shuttle and loom found.
const SCHEDULES: [(&str, Option<&str>, &str); 12] = [
    ("fault-born-reserved", Some(ORDER), ORDER),
    ("fault-check-then-pop", Some("panic"), "panic"),
    ("fault-early-handover", Some(RECLAIMED), "data-race"),
    ("fault-early-retire", Some(RECLAIMED), RECLAIMED),
    ("fault-gives-up", Some(ORDER), ORDER),
    ("fault-ignores-mark", Some(ORDER), "leak"),
    ("fault-lost-wake-up", Some("deadlock"), "deadlock"),
    ("fault-never-retires", Some("leak"), "leak"),
    ("fault-no-reserved-bit", Some(ORDER), ORDER),
    ("fault-relaxed-publish", None, "data-race"),
    ("fault-split-test-and-set", Some(ORDER), ORDER),
    ("paper-counterexample", Some(ORDER), ORDER),
];
const ORDER: &str = "not-linearizable";
const RECLAIMED: &str = "use-after-reclaim";

#[test]
fn histories_open_whole_and_keep_their_verdicts() {
    let sandbox = sandbox();
    for (name, subject, operations, code) in [
        ("saved/passing.jsonl", "list", 14, 0),
        ("saved/failing.jsonl", "generic-unguarded", 47, 1),
        ("saved/core.jsonl", "generic-unguarded", 4, 1),
    ] {
        let file = HistoryFile::open(&sandbox.path(name)).unwrap();
        let AnyHistory::Depq(history) = &file.history else {
            panic!("{name} is read as another model");
        };
        assert_eq!(history.operations().len(), operations);
        assert_eq!(file.header.subject.as_deref(), Some(subject));
        assert!(file.header.seed.is_some() && file.warnings.is_empty());
        file.save(&sandbox.path("copy.jsonl")).unwrap();
        assert_eq!(sandbox.read("copy.jsonl"), sandbox.read(name));
        sandbox.run(&format!("replay {name}")).exits(code);
    }
}

#[test]
fn the_scenario_still_fails_under_each_engine() {
    for engine in ["shuttle", "loom"] {
        let line = format!("explore saved/scenario.toml --engine {engine} --json");
        let output = sandbox().run(&line).exits(1);
        assert_eq!(output.column("subject"), json!(["generic-unguarded"]));
        assert_eq!(output.column("kind"), json!([ORDER]));
    }
}

/// The schedule must lead to the very operations that were saved with it.
#[track_caller]
pub fn assert_replays(sandbox: &Sandbox, (name, flags): (&str, &str), engine: &str, kind: &str) {
    let line = format!("explore --schedule {name} {flags} --save again.jsonl --json");
    let output = sandbox.run(&line).exits(1);
    assert_eq!(output.column("engine"), json!([engine]), "{name}");
    assert_eq!(output.column("kind"), json!([kind]), "{name}");
    let history = |name| HistoryFile::open(&sandbox.path(name)).unwrap().history;
    assert_eq!(history("again.jsonl"), history(name), "{name}");
}

#[test]
fn shuttle_schedules_replay_to_the_same_failure() {
    for (scenario, kind, _) in SCHEDULES {
        if let Some(kind) = kind {
            let name = format!("saved/schedules/{scenario}.shuttle.jsonl");
            assert_replays(&sandbox(), (&name, ""), "shuttle", kind);
        }
    }
}

#[test]
fn loom_schedules_replay_to_the_same_failure() {
    for (scenario, _, kind) in SCHEDULES {
        let name = format!("saved/schedules/{scenario}.loom.jsonl");
        assert_replays(&sandbox(), (&name, ""), "loom", kind);
    }
}
