//! A wrong result is reported whatever the queue does afterwards, and a loop that never ends is
//! reported with its lines.

use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use depq_check::harness::{Depq, Engine, Explore, Kind, Scenario, Stress, Subject};

use crate::{Atomic, Mutex, RACE, explore, fails, is_refused};

const LOOPS: u8 = 0;
const PANICS: u8 = 1;
const BLOCKS: u8 = 2;
const LOOPS_IN_INSERT: u8 = 3;

const HERE: &str = "unended.rs:";

/// Holds its keys in no order, and loses each if it is `WRONG`. `END` says how its `Drop` ends.
#[derive(Default)]
struct Ends<const WRONG: bool, const END: u8>(Mutex<Vec<i64>>, Atomic<u64>);

impl<const WRONG: bool, const END: u8> Ends<WRONG, END> {
    fn count_for_ever(&self) {
        loop {
            self.1.fetch_add(1, SeqCst);
        }
    }
}

impl<const WRONG: bool, const END: u8> Depq for Ends<WRONG, END> {
    fn insert(&self, key: i64) {
        self.0.lock().extend((!WRONG).then_some(key));
        if END == LOOPS_IN_INSERT {
            self.count_for_ever();
        }
    }

    fn extract_min(&self) -> Option<i64> {
        self.0.lock().pop()
    }

    fn extract_max(&self) -> Option<i64> {
        self.0.lock().pop()
    }
}

impl<const WRONG: bool, const END: u8> Drop for Ends<WRONG, END> {
    fn drop(&mut self) {
        match END {
            PANICS => panic!("a destructor of mine"),
            BLOCKS => loop {
                std::thread::park();
            },
            _ => self.count_for_ever(),
        }
    }
}

#[test]
fn a_wrong_result_comes_before_a_destructor_that_fails() {
    fails::<Ends<true, LOOPS>>(&[], RACE, Kind::NotLinearizable, "lock (unended.rs:");
    fails::<Ends<true, PANICS>>(&[], RACE, Kind::NotLinearizable, "lock (unended.rs:");
    fails::<Ends<false, PANICS>>(&[], RACE, Kind::Panic, "a destructor of mine");
    let stress = Stress::new(Subject::new("mine", Ends::<true, PANICS>::default));
    assert_eq!(stress.run().unwrap().kind(), Some(Kind::NotLinearizable));
}

#[test]
fn a_wrong_result_comes_before_a_destructor_that_blocks_the_engine() {
    let report = explore::<Ends<true, BLOCKS>>(Engine::Shuttle, &[], RACE).unwrap();
    assert_eq!(report.kind(), Some(Kind::NotLinearizable));
    assert!(report.to_string().contains("lock (unended.rs:"), "{report}");
}

#[test]
fn an_execution_that_does_not_end_gives_its_scenario_and_its_last_steps() {
    for words in [
        r#"threads = [["insert 1"], ["extract_min"]]"#,
        "drops the object",
        HERE,
    ] {
        is_refused::<Ends<false, LOOPS>>(&[], RACE, words);
    }
    is_refused::<Ends<false, LOOPS_IN_INSERT>>(&[], RACE, "thread 0 in insert 1");
    is_refused::<Ends<false, LOOPS_IN_INSERT>>(&[5], RACE, HERE);
}

/// The threads that hang here sleep, so they cost the other tests nothing.
#[derive(Default)]
struct LocksTwice(Mutex<()>);

impl Depq for LocksTwice {
    fn insert(&self, _: i64) {
        let _held = (self.0.lock(), self.0.lock());
    }

    fn extract_min(&self) -> Option<i64> {
        self.insert(0);
        None
    }
}

#[test]
fn a_hang_under_stress_gives_the_lines_and_a_scenario() {
    let subject = Subject::new("mine", LocksTwice::default).min_only();
    let stress = Stress::new(subject).hang_timeout(Duration::from_secs(1));
    let text = stress
        .threads(2)
        .run()
        .unwrap()
        .to_string()
        .replace('\n', " ");
    assert!(text.contains("were at tests/harness/unended.rs:"), "{text}");
    assert!(text.contains("threads = ["), "{text}");
}

#[test]
fn a_pass_says_what_it_did_not_watch() {
    let subject = Subject::new("mine", crate::Sorted::<Mutex<Vec<i64>>>::default);
    let explore = Explore::new(subject).engine(Engine::Loom);
    let report = explore.run(&Scenario::new(&[], RACE).unwrap()).unwrap();
    assert!(report.to_string().contains("did not watch plain memory"));
}
