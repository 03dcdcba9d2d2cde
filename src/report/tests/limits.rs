//! Once a limit has run out, a violation stands and a long history gets a shorter explanation.

use std::time::Duration;

use super::{Checked, inserts_then_empty};
use crate::check::Limits;
use crate::report::Evidence;

/// The reason and the page for `inserts` inserts and then an empty result.
fn explained(inserts: i64, limits: Limits) -> (String, String) {
    let checked = Checked::of(&inserts_then_empty(inserts, |n| n));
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
