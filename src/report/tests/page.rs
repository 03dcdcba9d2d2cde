//! What a page says and how large it gets. `scripts/check-page` tests it in a browser.

use super::{Checked, Op, op, trace};
use crate::End;
use crate::check::{Exhausted, Finding};
use crate::history::{Answer, DepqOp};
use crate::report::Evidence;

/// Inserts of wide keys at late times, each by a thread of its own.
fn inserts(count: u32) -> Vec<Op> {
    let insert = |n: u32| {
        let time = i64::MAX / 2 + 2 * i64::from(n);
        op(n, DepqOp::Insert(i64::MIN + i64::from(n)), time, time + 1)
    };
    (0..count).map(insert).collect()
}

#[test]
fn only_a_pass_is_called_linearizable() {
    let mut checked = Checked::of(&inserts(2));
    let claims_a_pass = |html: &str| {
        let html = html.to_lowercase();
        ["linearizable", "linearization point", "takes effect"].map(|words| html.contains(words))
    };
    assert_eq!(claims_a_pass(&checked.evidence().html()), [true; 3]);
    for finding in [
        checked.outcome.finding.clone(),
        Finding::Undecided(Exhausted::Time),
    ] {
        checked.outcome.finding = finding;
        let failed = Evidence {
            failure: Some("deadlock: <both> wait"),
            trace: Some(&trace(2, &["lock <min>"])),
            ..checked.evidence()
        };
        let html = failed.html();
        assert_eq!(claims_a_pass(&html), [false; 3]);
        assert!(html.contains("deadlock: &lt;both&gt; wait") && html.contains("lock &lt;min&gt;"));
    }
    let html = checked.evidence().html();
    assert_eq!(claims_a_pass(&html), [false; 3]);
    assert!(html.contains("Undecided") && html.contains("the time limit ran out"));
}

#[test]
fn a_huge_queue_with_a_core_of_everything_stays_small() {
    let mut ops = inserts(20_000);
    let empty = DepqOp::Extract(End::Min, Answer::Empty);
    assert!(Checked::of(&ops).evidence().html().len() < 2_000_000);
    ops.push(op(0, empty, i64::MAX - 1, i64::MAX));
    let html = Checked::of(&ops).unshrunk(ops.len()).evidence().html();
    assert!(html.len() < 2_000_000);
    assert!(html.contains("calls 19,002 to 20,001 of 20,001") && html.contains("19,999 left out"));
}

#[test]
fn wordy_operations_and_messages_shrink_the_window() {
    let wordy = "<".repeat(200);
    let put = |kind| {
        format!("{{:process 0, :type :{kind}, :f :put, :key \"{wordy}\", :value \"{wordy}\"}}\n")
    };
    let checked = Checked::read(&(put("invoke") + &put("ok")).repeat(1000));
    let evidence = Evidence {
        title: &wordy.repeat(1000),
        trace: Some(&trace(6, &[wordy.as_str(); 2000])),
        ..checked.evidence()
    };
    let html = evidence.html();
    assert!(html.len() < 2_000_000);
    assert!(html.contains("A window on a long history") && html.contains("steps are left out"));
    let failed = Evidence {
        failure: Some(&format!("{wordy}\n").repeat(10_000)),
        ..evidence
    };
    let html = failed.html();
    assert!(html.len() < 2_000_000 && html.contains("9,940 more lines"));
}
