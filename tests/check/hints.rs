//! Linearizable histories that a slightly bolder hint would reject. Random ones rarely show these.

use depq_check::End::{Max, Min};
use depq_check::check::{Checker, Limits, check_depq};
use depq_check::history::Answer::{Empty, Key, Unknown};
use depq_check::history::DepqOp::{self, Extract, Insert};
use depq_check::history::{History, Operation, Verdict};

use crate::brute;

/// Each operation has a thread of its own.
fn assert_passes(ops: &[(DepqOp, i64, Option<i64>)]) {
    let op = |(thread, &(action, call, ret))| Operation {
        thread,
        action,
        call,
        ret,
    };
    let ops: Vec<_> = (0..).zip(ops).map(op).collect();
    assert!(brute::depq_linearizable(&ops));
    let outcome = check_depq(
        &History::new(ops).unwrap(),
        Checker::WingGong,
        &Limits::default(),
    );
    assert_eq!(outcome.unwrap().verdict(), Verdict::Linearizable);
}

#[test]
fn an_extract_waits_for_a_more_urgent_insert() {
    assert_passes(&[
        (Extract(Min, Key(5)), 0, Some(10)),
        (Insert(5), 0, Some(100)),
        (Insert(5), 3, Some(4)),
        (Extract(Min, Empty), 11, Some(12)),
    ]);
}

#[test]
fn an_extract_leaves_the_first_copy_to_a_pending_one() {
    assert_passes(&[
        (Insert(5), 0, Some(1)),
        (Extract(Min, Unknown), 2, None),
        (Extract(Max, Key(5)), 2, Some(20)),
        (Insert(0), 4, Some(5)),
        (Insert(5), 6, Some(7)),
        (Extract(Max, Key(0)), 21, Some(22)),
    ]);
}

#[test]
fn the_memo_knows_which_key_a_pending_extract_took() {
    assert_passes(&[
        (Extract(Min, Empty), 0, Some(2)),
        (Insert(0), 1, Some(3)),
        (Insert(4), 1, Some(4)),
        (Extract(Min, Unknown), 2, None),
        (Insert(3), 3, Some(9)),
        (Extract(Min, Unknown), 4, None),
        (Insert(3), 5, Some(7)),
        (Insert(3), 5, Some(6)),
        (Insert(3), 6, None),
        (Extract(Min, Key(3)), 7, Some(10)),
        (Insert(3), 8, None),
        (Insert(1), 9, Some(16)),
        (Extract(Max, Key(3)), 9, Some(12)),
    ]);
}
