//! Limits hold in each phase of a check. The model counts the work, so no test is timed.

use std::hash::Hash;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use depq_check::check::{Exhausted, Finding, Limits, Model, check};
use depq_check::history::{History, Operation};

/// A number that no log accepts.
const ILLEGAL: u32 = u32::MAX;

/// Append-only logs. An operation is a log's number and what is appended to it.
#[derive(Default)]
struct Logs {
    /// How many entries each log starts with.
    padding: usize,
    /// Calls of `apply` and `needs`.
    calls: AtomicUsize,
    /// Calls of `allowed`.
    described: AtomicUsize,
    /// `stop` is set at this call, and at any of `allowed`.
    stop_at: Option<(usize, &'static AtomicBool)>,
}

impl Logs {
    fn stopping_at(call: usize) -> Self {
        Logs {
            stop_at: Some((call, Box::leak(Box::default()))),
            ..Logs::default()
        }
    }

    fn count(&self) {
        let calls = self.calls.fetch_add(1, Relaxed);
        if let Some((_, stop)) = self.stop_at.filter(|&(call, _)| call == calls) {
            stop.store(true, Relaxed);
        }
    }

    /// Checks operations, each a log, an entry, a call and a return, on threads of their own.
    fn check(
        &self,
        ops: impl Iterator<Item = (u32, u32, i64, Option<i64>)>,
        memory: u64,
    ) -> Finding {
        let operation = |(thread, (log, entry, call, ret))| Operation {
            thread,
            action: (log, entry),
            call,
            ret,
        };
        let history = History::new((0..).zip(ops).map(operation).collect()).unwrap();
        let limits = Limits::default().max_memory(memory);
        let limits = self
            .stop_at
            .map_or(limits, |(_, stop)| limits.interrupt(stop));
        check(self, &history, &limits).unwrap().finding
    }
}

impl Model for Logs {
    type Op = (u32, u32);
    type State = Vec<u32>;
    type Undo = ();

    fn init(&self) -> Vec<u32> {
        vec![0; self.padding]
    }

    fn apply(&self, log: &mut Vec<u32>, &(_, entry): &Self::Op) -> Option<()> {
        self.count();
        (entry != ILLEGAL).then(|| log.push(entry))
    }

    fn undo(&self, log: &mut Vec<u32>, (): ()) {
        log.pop();
    }

    fn needs(&self, _: &Self::Op, _: &Self::Op) -> bool {
        self.count();
        false
    }

    fn partition(&self, op: &Self::Op) -> impl Eq + Hash {
        op.0
    }

    fn allowed(&self, _: &Vec<u32>, _: &Self::Op) -> Vec<String> {
        self.described.fetch_add(1, Relaxed);
        self.stop_at.inspect(|(_, stop)| stop.store(true, Relaxed));
        Vec::new()
    }
}

const INTERRUPTED: Finding = Finding::Undecided(Exhausted::Interrupted);
const OUT_OF_MEMORY: Finding = Finding::Undecided(Exhausted::Memory);

fn one_after_another(
    count: u32,
    log: fn(u32) -> u32,
) -> impl Iterator<Item = (u32, u32, i64, Option<i64>)> {
    (0..count).map(move |n| (log(n), n, 2 * i64::from(n), Some(2 * i64::from(n) + 1)))
}

#[test]
fn one_long_step_is_cut_short_and_gives_no_verdict() {
    // Each pair of open operations is compared, whether they are pending or not.
    for (ret, most_calls) in [(None, 200_000), (Some(9), 1_000)] {
        let model = Logs::stopping_at(0);
        let wide = (0..3_000).map(|n| (0, n, 0, ret));
        let ops = wide.chain([(0, ILLEGAL, 0, Some(9))]);
        assert_eq!(model.check(ops, u64::MAX), INTERRUPTED);
        assert!(model.calls.into_inner() < most_calls);
    }
}

#[test]
fn the_verifier_is_cut_short_and_gives_no_pass() {
    let ops = || one_after_another(20_000, |_| 0);
    let whole = Logs::default();
    assert!(matches!(whole.check(ops(), u64::MAX), Finding::Witness(_)));
    // The last 20,000 calls are the verifier's.
    let model = Logs::stopping_at(whole.calls.into_inner() - 15_000);
    assert_eq!(model.check(ops(), u64::MAX), INTERRUPTED);
}

#[test]
fn each_part_counts_as_memory_however_short_it_is() {
    let check = |log| Logs::default().check(one_after_another(20_000, log), 4 << 20);
    assert!(matches!(check(|_| 0), Finding::Witness(_)));
    assert_eq!(check(|n| n), OUT_OF_MEMORY);
}

#[test]
fn hard_parts_share_one_memory_limit() {
    let model = Logs {
        padding: 256,
        ..Logs::default()
    };
    let part = |log| {
        let racing = (0..10).map(move |n| (log, n, 0, Some(1)));
        racing.chain([(log, ILLEGAL, 2, Some(3))])
    };
    assert_eq!(model.check((0..200).flat_map(part), 4 << 20), OUT_OF_MEMORY);
    // A part's first thousand steps take about 500 KB, so few parts may have had theirs.
    assert!(model.calls.into_inner() < 100_000);
}

#[test]
fn the_description_of_a_violation_is_cut_short_and_the_verdict_stands() {
    let model = Logs::stopping_at(usize::MAX);
    let throughout = (0, ILLEGAL, 0, Some(i64::MAX));
    let finding = model.check(
        one_after_another(5_000, |_| 0).chain([throughout]),
        u64::MAX,
    );
    assert!(matches!(finding, Finding::Violation(_)));
    assert!(model.described.into_inner() < 20);
}
