//! A DEPQ history with its keys replaced by their ranks, so that tables can stand for maps.

use super::{Answer, DepqOp};
use crate::End;
use crate::check::timeline::{Id, Timeline};
use crate::history::{History, sort};

/// A key's place among the history's keys, from 1. Operations without a key have rank 0.
pub(super) type Rank = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum OpKind {
    Insert,
    /// An extract that returned a key.
    Extract(End),
    /// A peek that returned a key.
    Peek(End),
    /// An extract or a peek that found the queue empty.
    Empty,
    PendingExtract(End),
    /// It changes nothing and shows nothing, so no order needs it.
    PendingPeek,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Action {
    pub kind: OpKind,
    pub rank: Rank,
}

pub(super) struct Ranked<'h> {
    pub history: &'h History<DepqOp>,
    pub timeline: Timeline,
    /// By [`Id`].
    pub actions: Vec<Action>,
    /// The operations that have a key, by rank and then by call.
    by_key: Vec<Id>,
    /// Where each rank's operations end in `by_key`.
    ends: Vec<u32>,
}

impl<'h> Ranked<'h> {
    pub fn new(history: &'h History<DepqOp>, timeline: Timeline) -> Self {
        let mut keyed: Vec<(u64, Id)> = Vec::with_capacity(timeline.len());
        let action = |(id, &op): (usize, &DepqOp)| {
            keyed.extend(op.key().map(|key| (key.abs_diff(i64::MIN), id as Id)));
            let kind = match op {
                DepqOp::Insert(_) => OpKind::Insert,
                DepqOp::Extract(end, Answer::Key(_)) => OpKind::Extract(end),
                DepqOp::Peek(end, Answer::Key(_)) => OpKind::Peek(end),
                DepqOp::Extract(_, Answer::Empty) | DepqOp::Peek(_, Answer::Empty) => OpKind::Empty,
                DepqOp::Extract(end, Answer::Unknown) => OpKind::PendingExtract(end),
                DepqOp::Peek(_, Answer::Unknown) => OpKind::PendingPeek,
            };
            Action { kind, rank: 0 }
        };
        let mut actions: Vec<Action> = timeline.actions(history).enumerate().map(action).collect();

        sort::sort_pairs(&mut keyed);
        let mut by_key = Vec::with_capacity(keyed.len());
        let mut ends = Vec::with_capacity(keyed.len() / 2 + 2);
        ends.push(0);
        for same in keyed.chunk_by(|a, b| a.0 == b.0) {
            for &(_, id) in same {
                actions[id as usize].rank = ends.len() as Rank;
                by_key.push(id);
            }
            ends.push(by_key.len() as u32);
        }
        Ranked {
            history,
            timeline,
            actions,
            by_key,
            ends,
        }
    }

    /// The history of some of its operations.
    pub fn select(&self, ids: impl Iterator<Item = Id>) -> Self {
        let positions = ids.map(|id| self.timeline[id].position);
        Ranked::new(self.history, Timeline::new(self.history, positions))
    }

    /// How many different keys there are, which is also the highest rank.
    pub fn keys(&self) -> usize {
        self.ends.len() - 1
    }

    pub fn action(&self, id: Id) -> Action {
        self.actions[id as usize]
    }

    /// The operations that inserted or returned a key, by call.
    pub fn on_key(&self, rank: Rank) -> &[Id] {
        let rank = rank as usize;
        &self.by_key[self.ends[rank - 1] as usize..self.ends[rank] as usize]
    }

    /// How many more times a key is inserted than a finished extract returns it.
    pub fn surplus(&self, rank: Rank) -> i64 {
        let change = |&id: &Id| match self.action(id).kind {
            OpKind::Insert => 1,
            OpKind::Extract(_) => -1,
            _ => 0,
        };
        self.on_key(rank).iter().map(change).sum()
    }

    pub fn pending_extracts(&self) -> impl Iterator<Item = Id> {
        let pending = self.timeline.pending.iter().copied();
        pending.filter(|&id| matches!(self.action(id).kind, OpKind::PendingExtract(_)))
    }
}
