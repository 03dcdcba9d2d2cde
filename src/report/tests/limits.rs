//! Once a limit has run out, a violation stands and a long history gets a shorter explanation.

use std::time::Duration;

use super::{Checked, op};
use crate::End;
use crate::check::Limits;
use crate::models::depq::{Answer, DepqOp};
use crate::report::Evidence;

/// The reason and the page for `inserts` inserts and then an empty result.
fn explained(inserts: i64, limits: Limits) -> (String, String) {
    let insert = |n| op(0, DepqOp::Insert(n), 2 * n, 2 * n + 1);
    let empty = op(
        1,
        DepqOp::Extract(End::Min, Answer::Empty),
        2 * inserts,
        2 * inserts,
    );
    let checked = Checked::of(&(0..inserts).map(insert).chain([empty]).collect::<Vec<_>>());
    let evidence = Evidence {
        limits: limits.start(),
        ..checked.evidence()
    };
    (evidence.reason().unwrap(), evidence.html())
}

#[test]
fn only_a_long_history_loses_its_cause_and_its_contents() {
    let run_out = Limits::default().timeout(Duration::ZERO);
    for (inserts, limits, in_full) in [
        (20_000, Limits::default(), true),
        (20_000, run_out, false),
        (20, run_out, true),
    ] {
        let (reason, page) = explained(inserts, limits);
        assert!(page.contains("Violation"));
        assert_eq!(reason.contains("returned empty"), in_full, "{reason}");
        assert_eq!(page.contains("Going by the times alone"), in_full);
    }
}
