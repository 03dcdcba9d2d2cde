//! Which pending extracts a core keeps, and what is refuted by counting alone.

use depq_check::End::{Max, Min};
use depq_check::check::{Checker, Finding, Limits, Violation, check_depq};
use depq_check::history::Answer::{Empty, Key, Unknown};
use depq_check::history::DepqOp::{self, Extract, Insert, Peek};
use depq_check::history::{History, Operation};

use crate::simulate::Simulation;

fn finding(ops: Vec<Operation<DepqOp>>) -> Finding {
    let limits = Limits::default().max_memory(16 << 20);
    let outcome = check_depq(&History::new(ops).unwrap(), Checker::Auto, &limits);
    outcome.unwrap().finding
}

/// One after another from the time `start`, each on a thread of its own.
fn in_turn(actions: &[DepqOp], start: u32) -> impl Iterator<Item = Operation<DepqOp>> {
    (start..)
        .step_by(2)
        .zip(actions)
        .map(|(time, &action)| Operation {
            thread: time,
            action,
            call: time.into(),
            ret: (!matches!(action, Extract(_, Unknown))).then_some(i64::from(time) + 1),
        })
}

fn core(actions: &[DepqOp]) -> Vec<usize> {
    match finding(in_turn(actions, 0).collect()) {
        Finding::Violation(Violation::Core { positions, .. }) => positions,
        other => panic!("{other:?}"),
    }
}

const PENDING_MIN: DepqOp = Extract(Min, Unknown);
const PENDING_MAX: DepqOp = Extract(Max, Unknown);

#[test]
fn a_core_with_no_spare_copy_keeps_no_pending_extract() {
    let passed_over = [Insert(1), Extract(Min, Empty), Extract(Min, Key(1))];
    let actions = [&[PENDING_MIN, PENDING_MAX][..], &passed_over].concat();
    assert_eq!(core(&actions), [2, 3, 4]);
}

#[test]
fn a_core_keeps_a_pending_extract_for_each_spare_copy() {
    let out_of_reach = [Insert(9), Insert(1), Extract(Min, Key(9))];
    let actions = [&[PENDING_MAX; 5][..], &out_of_reach].concat();
    assert_eq!(core(&actions), [0, 5, 6, 7]);
}

#[test]
fn a_core_keeps_no_pending_extract_that_comes_too_late() {
    let passed_over = [Insert(1), Insert(2), Extract(Min, Key(2))];
    let later = [PENDING_MIN, Insert(2), Extract(Max, Key(2))];
    assert_eq!(core(&[passed_over, later].concat()), [0, 1, 2, 4, 5]);
}

/// The first pending extract has to wait for the peek, so only the second could go before it.
#[test]
fn a_pending_extract_that_waits_for_its_thread_stands_in_for_no_other() {
    let ops = [
        (0, Insert(1), 0, Some(1)),
        (0, Insert(9), 2, Some(3)),
        (1, Peek(Min, Key(9)), 5, Some(5)),
        (1, PENDING_MAX, 5, None),
        (2, PENDING_MAX, 5, None),
        (0, Extract(Max, Key(9)), 6, Some(7)),
    ];
    let ops = ops.map(|(thread, action, call, ret)| Operation {
        thread,
        action,
        call,
        ret,
    });
    let Finding::Violation(Violation::Core { positions, .. }) = finding(ops.to_vec()) else {
        panic!("no pending extract can reach 1");
    };
    assert_eq!(positions, [0, 1, 2, 4, 5]);
}

/// The search could not try all orders of what comes before.
#[test]
fn counting_refutes_the_end_of_a_hard_history() {
    let simulation = Simulation {
        keys: Some(10),
        crashes: 0.025,
        ..Simulation::new(5_000, 5)
    };
    let hard = simulation.run(0);
    let takers = hard
        .iter()
        .filter(|op| matches!(op.action, Extract(_, Unknown)));
    // Neither result alone needs more pending extracts than there are.
    let half = takers.count() / 2 + 1;
    let twice = [
        vec![Insert(-1); half],
        vec![Insert(0), Extract(Min, Key(0))],
        vec![Insert(10); half],
        vec![Insert(9), Extract(Max, Key(9))],
    ];
    for ending in [vec![Peek(Max, Key(10))], twice.concat()] {
        let ops = hard.iter().copied().chain(in_turn(&ending, 1 << 20));
        assert!(matches!(finding(ops.collect()), Finding::Violation(_)));
    }
}
