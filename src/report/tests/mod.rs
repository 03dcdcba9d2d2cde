//! Tests that need more than a user can reach: thousands of histories, and evidence made to order.

mod limits;
mod page;
mod scene;
mod terminal;
mod truth;
mod worlds;

use rand::Rng;
use rand_pcg::Pcg64;

use super::{Evidence, TraceRow, TraceTable};
use crate::End;
use crate::check::{Checker, Finding, Limits, Outcome, Violation};
use crate::formats::{Header, HistoryFile};
use crate::history::{Answer, DepqOp};
use crate::history::{History, Operation};
use crate::models::check_any;

type Op = Operation<DepqOp>;

/// A history with its outcome.
struct Checked {
    file: HistoryFile,
    outcome: Outcome,
}

impl Checked {
    fn new(file: HistoryFile) -> Self {
        let outcome = check_any(&file.history, Checker::Auto, &Limits::default()).unwrap();
        Checked { file, outcome }
    }

    fn of(ops: &[Op]) -> Self {
        let history = History::new(ops.to_vec()).unwrap();
        Checked::new(HistoryFile::new(Header::default(), history))
    }

    fn read(text: &str) -> Self {
        Checked::new(HistoryFile::from_bytes("test", text.as_bytes()).unwrap())
    }

    /// As if a limit had run out before the core was shrunk at all.
    fn unshrunk(mut self, operations: usize) -> Self {
        self.outcome.finding = Finding::Violation(Violation::Core {
            positions: (0..operations).collect(),
            minimal: false,
        });
        self
    }

    fn evidence(&self) -> Evidence<'_> {
        Evidence {
            ranks: None,
            title: "test",
            file: &self.file,
            saved: true,
            outcome: Some(&self.outcome),
            failure: None,
            trace: None,
            limits: Limits::default(),
        }
    }
}

fn op(thread: u32, action: DepqOp, call: i64, ret: i64) -> Op {
    Operation {
        thread,
        action,
        call,
        ret: Some(ret),
    }
}

/// `count` inserts of `key(n)` by one thread, and then a peek that finds the queue empty.
fn inserts_then_empty(count: i64, key: fn(i64) -> i64) -> Vec<Op> {
    let insert = |n| op(0, DepqOp::Insert(key(n)), 2 * n, 2 * n + 1);
    let empty = DepqOp::Peek(End::Min, Answer::Empty);
    let last = op(1, empty, 2 * count, 2 * count + 1);
    (0..count).map(insert).chain([last]).collect()
}

/// A small history with repeated keys, peeks, pending operations and tied times, each at times.
///
/// Results mostly name keys that were inserted and not yet taken, so that violations are subtle.
fn random_history(rng: &mut Pcg64) -> Vec<Op> {
    let (keys, longest) = (rng.random_range(2..12), rng.random_range(1..14));
    let mut clocks = vec![Some(0); rng.random_range(2..5)];
    let prefill = rng.random_range(0..4);
    let (mut ops, mut held) = (Vec::new(), Vec::new());
    for _ in 0..rng.random_range(3..9) {
        let thread = rng.random_range(0..clocks.len());
        let Some(clock) = clocks[thread] else {
            continue;
        };
        let call = ops.len() as i64 + rng.random_range(0..2);
        let call = call.max(clock);
        let length = [1, longest][rng.random_range(0..2)];
        let ret = rng
            .random_bool(0.9)
            .then(|| call + rng.random_range(0..=length));
        let end = End::BOTH[rng.random_range(0..2)];
        let inserts = match prefill {
            0 => rng.random_range(0..held.len() + 2) < 2,
            _ => ops.len() < prefill || held.is_empty(),
        };
        let action = if inserts {
            held.push(rng.random_range(0..keys));
            DepqOp::Insert(held[held.len() - 1])
        } else {
            let (peek, index) = (rng.random_bool(0.15), rng.random_range(0..held.len()));
            let answer = match rng.random_range(0..20) {
                _ if ret.is_none() => Answer::Unknown,
                0 => Answer::Key(rng.random_range(0..keys)),
                1..4 => Answer::Empty,
                _ if peek => Answer::Key(held[index]),
                _ => Answer::Key(held.remove(index)),
            };
            [DepqOp::Extract, DepqOp::Peek][usize::from(peek)](end, answer)
        };
        clocks[thread] = ret;
        ops.push(Operation {
            ret,
            ..op(thread as u32, action, call, 0)
        });
    }
    ops
}

/// A trace in which every column takes every one of `texts`, and is then preempted.
fn trace(columns: usize, texts: &[&str]) -> TraceTable {
    let steps = |column| {
        texts.iter().enumerate().map(move |(index, text)| TraceRow {
            column,
            text: (*text).to_owned(),
            boundary: index == 0,
            preempted: index + 1 == texts.len(),
            ..TraceRow::default()
        })
    };
    TraceTable {
        columns: (0..columns).map(|n| format!("thread {n}")).collect(),
        rows: (0..columns).flat_map(steps).collect(),
        notes: Vec::new(),
    }
}
