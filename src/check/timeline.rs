//! The order among a history's operations, in the form that the checkers walk.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::{Exhausted, Limits};
use crate::history::{History, PerThread};

/// An operation's index in a [`Timeline`].
pub(crate) type Id = u32;

/// Stands for no operation, where an `Option` would double a table's size.
pub(crate) const NONE: u32 = u32::MAX;

/// When an operation ran.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub call: i64,
    /// `i64::MAX` for a pending operation, but that is also a time at which one can return.
    pub ret: i64,
    /// Its place in the history.
    pub position: u32,
    /// The thread's previous operation, if that returned at the very time of this call. The times
    /// alone order every other pair.
    pub leader: Id,
    /// The operation whose leader this is.
    pub follower: Id,
    /// For a pending operation, a number that it shares with those that do the same.
    pub group: u32,
}

impl Span {
    pub fn is_pending(&self) -> bool {
        self.group != NONE
    }
}

/// Some or all of a history's operations, sorted by call and within a thread by its own order.
#[derive(Debug)]
pub(crate) struct Timeline {
    pub spans: Vec<Span>,
    /// The pending operations, ascending.
    pub pending: Vec<Id>,
    /// Whether any operation has a leader.
    pub has_ties: bool,
}

/// What a checker holds for each operation whatever the search does: its span, its key's rank,
/// its place in the order and in the witness.
pub(crate) const BYTES_PER_OPERATION: usize = 80;

/// Sets aside the memory that `history` and a straight pass over it take, and returns the rest.
pub(crate) fn reserve<A>(history: &History<A>, limits: &Limits) -> Result<Limits, Exhausted> {
    let operations = history.operations();
    if operations.len() >= NONE as usize {
        return Err(Exhausted::Memory);
    }
    limits.reserve(size_of_val(operations) + operations.len() * BYTES_PER_OPERATION)
}

impl Timeline {
    /// The timeline of the operations at `positions`, which may come in any order.
    pub fn new<A: Eq + Hash>(history: &History<A>, positions: impl Iterator<Item = u32>) -> Self {
        let operations = history.operations();
        let mut groups = FxHashMap::default();
        let span = |position: u32| {
            let op = &operations[position as usize];
            let fresh = groups.len() as u32;
            Span {
                call: op.call,
                ret: op.ret.unwrap_or(i64::MAX),
                position,
                // Holds the thread until the sort is over, which saves a scattered second read.
                leader: op.thread,
                follower: NONE,
                group: match op.ret {
                    Some(_) => NONE,
                    None => *groups.entry(&op.action).or_insert(fresh),
                },
            }
        };
        Self::of_spans(positions.map(span).collect())
    }

    fn of_spans(mut spans: Vec<Span>) -> Self {
        spans.sort_unstable_by_key(|span| span.call);
        for tied in spans.chunk_by_mut(|a, b| a.call == b.call) {
            tied.sort_unstable_by_key(|span| (span.ret, span.is_pending(), span.position));
        }

        let mut latest_of_thread = PerThread::new(spans.len());
        let (mut pending, mut has_ties) = (Vec::new(), false);
        for id in 0..spans.len() {
            let thread = std::mem::replace(&mut spans[id].leader, NONE);
            if let Some(previous) = latest_of_thread.replace(thread, id)
                && spans[previous].ret == spans[id].call
            {
                spans[id].leader = previous as Id;
                spans[previous].follower = id as Id;
                has_ties = true;
            }
            if spans[id].is_pending() {
                pending.push(id as Id);
            }
        }
        Timeline {
            spans,
            pending,
            has_ties,
        }
    }

    /// The timeline of a whole history.
    pub fn whole<A: Eq + Hash>(history: &History<A>) -> Self {
        Timeline::new(history, 0..history.operations().len() as u32)
    }

    pub fn len(&self) -> usize {
        self.spans.len()
    }

    /// What each operation did, in the timeline's order.
    pub fn actions<'h, A>(&self, history: &'h History<A>) -> impl Iterator<Item = &'h A> {
        let spans = self.spans.iter();
        spans.map(|span| &history.operations()[span.position as usize].action)
    }

    /// Where operations stand in the history.
    pub fn positions(&self, ids: &[Id]) -> Vec<usize> {
        ids.iter().map(|&id| self[id].position as usize).collect()
    }

    /// Whether all that must come after `b` must also come after `a`. If the two do the same and
    /// `a` may go now, then `b` never needs to go first: they could trade places.
    pub fn returns_no_later(&self, a: Id, b: Id) -> bool {
        let (a, b) = (&self[a], &self[b]);
        a.ret < b.ret || (a.ret == b.ret && b.follower == NONE)
    }
}

impl std::ops::Index<Id> for Timeline {
    type Output = Span;

    fn index(&self, id: Id) -> &Span {
        &self.spans[id as usize]
    }
}
