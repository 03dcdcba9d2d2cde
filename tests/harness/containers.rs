//! FIFO queues, stacks, sets and relaxed queues, from nothing but their operations.

use std::collections::{BTreeSet, VecDeque};

use depq_check::harness::{Explore, Kind, Scenario, Stress, Subject};
use depq_check::history::Verdict;

use crate::{ENGINES, Mutex};

type Values = Mutex<VecDeque<i64>>;

fn values() -> Values {
    Mutex::new(VecDeque::new())
}

/// If it `is_broken`, it looks at the value and removes it in two steps.
fn take(
    values: &Values,
    pop: fn(&mut VecDeque<i64>) -> Option<i64>,
    is_broken: bool,
) -> Option<i64> {
    let seen = pop(&mut values.lock().clone());
    let taken = pop(&mut values.lock());
    if is_broken { seen } else { taken }
}

fn subjects(is_broken: bool) -> [Subject; 3] {
    let bounded = |values: &Values, value| {
        let mut values = values.lock();
        (values.len() < 3)
            .then(|| values.push_back(value))
            .ok_or(value)
    };
    let add = move |set: &Mutex<BTreeSet<i64>>, key| {
        let was_absent = !set.lock().contains(&key);
        set.lock().insert(key) || is_broken && was_absent
    };
    [
        Subject::fifo("fifo", values, bounded, move |it| {
            take(it, VecDeque::pop_front, is_broken)
        }),
        Subject::stack("stack", values, bounded, move |it| {
            take(it, VecDeque::pop_back, is_broken)
        }),
        Subject::set(
            "set",
            || Mutex::new(BTreeSet::new()),
            add,
            |set, key| set.lock().remove(&key),
            |set, key| set.lock().contains(&key),
        ),
    ]
}

#[test]
fn each_container_passes_and_a_bug_in_it_is_explained() {
    for subject in subjects(false) {
        Stress::new(subject.clone())
            .rounds(2)
            .run()
            .unwrap()
            .assert_linearizable();
        Explore::new(subject)
            .generate(5)
            .unwrap()
            .assert_linearizable();
    }
    let sentences = [
        "dequeue returned",
        "pop returned",
        "add 1 returned true, but",
    ];
    for (subject, sentence) in subjects(true).into_iter().zip(sentences) {
        assert_eq!(
            Stress::new(subject.clone()).run().unwrap().kind(),
            Some(Kind::NotLinearizable)
        );
        for engine in ENGINES {
            let report = Explore::new(subject.clone())
                .engine(engine)
                .generate(50)
                .unwrap();
            assert!(report.to_string().contains(sentence), "{report}");
        }
    }
}

#[test]
fn a_stack_is_a_relaxed_queue_and_never_a_linearizable_one() {
    let subject = Subject::fifo(
        "stack",
        values,
        |it, value| it.lock().push_back(value),
        |it| it.lock().pop_back(),
    );
    let scenario = Scenario::new(&[1, 2], &[&["enqueue 3"], &["dequeue"]]).unwrap();
    let explore = |bound| {
        Explore::new(subject.clone().max_rank_error(bound))
            .run(&scenario)
            .unwrap()
    };
    let report = explore(Some(2));
    report.assert_within_bound();
    assert_eq!(
        (report.verdict(), report.rank_errors().unwrap().max()),
        (Verdict::Undecided, 2)
    );
    assert_eq!(explore(Some(1)).verdict(), Verdict::Violation);
    Stress::new(subject.max_rank_error(None))
        .rounds(2)
        .run()
        .unwrap()
        .assert_within_bound();
}

#[test]
fn a_container_that_refuses_every_insert_is_an_error() {
    let subject = Subject::fifo(
        "full",
        values,
        |it, _| it.lock().len() > 9,
        |it| it.lock().pop_back(),
    );
    let stressed = Stress::new(subject.clone()).run().unwrap_err();
    for error in [stressed, Explore::new(subject).generate(5).unwrap_err()] {
        assert!(
            error.to_string().contains("refused every insert"),
            "{error}"
        );
    }
}
