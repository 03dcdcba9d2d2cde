//! A user's faulty model is blamed, and a sound one is not.

use std::hash::Hash;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use depq_check::check::{CheckError, Limits, Model, check};
use depq_check::history::{History, Operation, Verdict};

use Op::{Get, Set};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Op {
    Set(u32),
    Get(u32),
}

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    None,
    /// The call of `apply` with this number gives the opposite answer.
    Flips(usize),
    NoUndo,
    SplitsByValue,
    SplitsByKind,
}

/// A register that starts as 0, with a fault and a count of the calls of `apply`.
struct Register(Fault, AtomicUsize);

impl Model for Register {
    type Op = Op;
    type State = u32;
    type Undo = u32;

    fn init(&self) -> u32 {
        0
    }

    fn apply(&self, held: &mut u32, op: &Op) -> Option<u32> {
        let flips = self.0 == Fault::Flips(self.1.fetch_add(1, Relaxed));
        match *op {
            Set(new) => (!flips).then(|| std::mem::replace(held, new)),
            Get(found) => ((found == *held) != flips).then_some(*held),
        }
    }

    fn undo(&self, held: &mut u32, old: u32) {
        if self.0 != Fault::NoUndo {
            *held = old;
        }
    }

    fn partition(&self, op: &Op) -> impl Eq + Hash {
        match (self.0, *op) {
            (Fault::SplitsByValue, Set(value) | Get(value)) => value,
            (Fault::SplitsByKind, Set(_)) => 1,
            _ => 0,
        }
    }
}

/// Checks operations that each take `length` ticks and start two ticks apart.
fn verdict(fault: Fault, ops: &[Op], length: i64) -> Result<Verdict, CheckError> {
    let operation = |(thread, &action)| Operation {
        thread,
        action,
        call: 2 * i64::from(thread),
        ret: Some(2 * i64::from(thread) + length),
    };
    let history = History::new((0..).zip(ops).map(operation).collect()).unwrap();
    let model = Register(fault, AtomicUsize::new(0));
    check(&model, &history, &Limits::default()).map(|outcome| outcome.verdict())
}

#[track_caller]
fn assert_blamed(result: Result<Verdict, CheckError>, cause: &str) {
    let error = result.unwrap_err();
    let message = error.to_string();
    assert!(matches!(error, CheckError::FaultyModel(_)) && !error.is_bug());
    assert!(
        message.contains(cause) && !message.contains("depq-check"),
        "{message}"
    );
}

#[test]
fn a_nondeterministic_apply_is_blamed_whenever_it_strays() {
    // The search tries and then takes each step, and the verifier takes it again.
    for call in 0..6 {
        let cause = if call < 4 {
            "both legal and illegal"
        } else {
            "the verifier rejected"
        };
        assert_blamed(verdict(Fault::Flips(call), &[Set(1), Get(1)], 1), cause);
    }
    // The order that leads to a violation is replayed too, and its last operation tried again.
    let fails = [Set(1), Get(9)];
    assert_eq!(verdict(Fault::None, &fails, 1), Ok(Verdict::Violation));
    for call in 0..5 {
        assert_blamed(
            verdict(Fault::Flips(call), &fails, 1),
            "both legal and illegal",
        );
    }
}

#[test]
fn an_undo_that_does_not_reverse_is_blamed() {
    let passes = [Set(1), Get(0)];
    assert_eq!(verdict(Fault::None, &passes, 3), Ok(Verdict::Linearizable));
    assert_blamed(verdict(Fault::NoUndo, &passes, 3), "the search ruled out");
}

#[test]
fn a_wrong_partition_is_blamed_whichever_verdict_it_gives() {
    let stale = [Set(1), Set(2), Get(1)];
    assert_eq!(verdict(Fault::None, &stale, 1), Ok(Verdict::Violation));
    assert_blamed(
        verdict(Fault::SplitsByValue, &stale, 1),
        "the verifier rejected",
    );
    for rounds in [1, 5_000] {
        let passes = [Set(1), Get(1)].repeat(rounds);
        assert_blamed(
            verdict(Fault::SplitsByKind, &passes, 1),
            "the search ruled out",
        );
    }
}
