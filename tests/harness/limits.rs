//! A limit that runs out makes a search undecided, and counts from when the search starts.

use std::time::Duration;

use depq_check::check::Limits;
use depq_check::harness::{Explore, Scenario, Stress, Subject};
use depq_check::history::Verdict;
use depq_check::queue::ListDepq;
use depq_check::runtime::Instrumented;

use crate::{Mutex, RACE, Sorted};

#[test]
fn a_timeout_does_not_run_while_the_limits_wait() {
    let time = Duration::from_secs(3);
    let limits = Limits::default().timeout(time);
    let subject = Subject::new("mine", Sorted::<Mutex<Vec<i64>>>::default);
    let explore = Explore::new(subject.clone()).limits(limits);
    let stress = Stress::new(subject).threads(2).operations(10).rounds(1);
    let stress = stress.limits(limits);
    std::thread::sleep(time);
    let scenario = Scenario::new(&[], RACE).unwrap();
    explore.run(&scenario).unwrap().assert_linearizable();
    explore.generate(1).unwrap().assert_linearizable();
    stress.run().unwrap().assert_linearizable();
}

#[test]
fn an_execution_too_long_for_the_memory_limit_is_undecided() {
    let inserts: Vec<_> = (0..200).map(|key| format!("insert {key}")).collect();
    let inserts: Vec<_> = inserts.iter().map(String::as_str).collect();
    let scenario = Scenario::new(&[], &[&inserts]).unwrap();
    let verdict = |bytes| {
        let subject = Subject::new("list", ListDepq::<i64, Instrumented>::default);
        let explore = Explore::new(subject).limits(Limits::default().max_memory(bytes));
        explore.run(&scenario).unwrap().verdict()
    };
    assert_eq!(verdict(2 << 20), Verdict::Undecided);
    assert_eq!(verdict(200 << 20), Verdict::Linearizable);
}
