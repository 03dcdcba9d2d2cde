//! A container's history with its keys replaced by their ranks, so that tables can stand for maps.

use super::op::{Answer, Op, Verb};
use crate::End;
use crate::check::timeline::{Id, Timeline};
use crate::history::{History, sort};

/// A key's place among the history's keys, from 1. Operations without a key have rank 0.
pub(crate) type Rank = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OpKind {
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
    /// In a set, an operation that found its key missing. One that found it present is a `Peek`.
    Miss,
    /// In a set, a pending remove.
    PendingRemove,
}

impl OpKind {
    pub fn inserts(self) -> bool {
        self == OpKind::Insert
    }

    pub fn extracts(self) -> bool {
        matches!(self, OpKind::Extract(_))
    }

    /// Whether it only looks at its key.
    pub fn looks(self) -> bool {
        matches!(self, OpKind::Peek(_) | OpKind::Miss)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Action {
    pub kind: OpKind,
    pub rank: Rank,
}

pub(crate) struct Ranked<'h> {
    pub history: &'h History<Op>,
    pub timeline: Timeline,
    /// By [`Id`].
    pub actions: Vec<Action>,
    /// The operations that have a key, by rank and then by call.
    by_key: Vec<Id>,
    /// Where each rank's operations end in `by_key`.
    ends: Vec<u32>,
}

impl<'h> Ranked<'h> {
    pub fn new(history: &'h History<Op>, timeline: Timeline) -> Self {
        let mut keyed: Vec<(u64, Id)> = Vec::with_capacity(timeline.len());
        let action = |(id, &op): (usize, &Op)| {
            let kind = match op {
                Op::Insert(_) | Op::Keyed(Verb::Add, _, None | Some(true)) => OpKind::Insert,
                Op::Keyed(Verb::Remove, _, Some(true)) => OpKind::Extract(End::Min),
                Op::Keyed(Verb::Remove, _, None) => OpKind::PendingRemove,
                Op::Keyed(Verb::Add, ..) | Op::Keyed(_, _, Some(true)) => OpKind::Peek(End::Min),
                Op::Keyed(_, _, Some(false)) => OpKind::Miss,
                Op::Extract(end, Answer::Key(_)) => OpKind::Extract(end),
                Op::Peek(end, Answer::Key(_)) => OpKind::Peek(end),
                Op::Extract(_, Answer::Empty) | Op::Peek(_, Answer::Empty) => OpKind::Empty,
                Op::Extract(end, Answer::Unknown) => OpKind::PendingExtract(end),
                Op::Peek(_, Answer::Unknown) | Op::Keyed(..) => OpKind::PendingPeek,
            };
            let key = op.key().filter(|_| kind != OpKind::PendingPeek);
            keyed.extend(key.map(|key| (key.abs_diff(i64::MIN), id as Id)));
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

    /// The operations of one kind on a key, by call.
    pub fn on_key_if(&self, rank: Rank, is: fn(OpKind) -> bool) -> impl Iterator<Item = Id> {
        let ids = self.on_key(rank).iter().copied();
        ids.filter(move |&id| is(self.action(id).kind))
    }

    /// The first call and the last return of a key's inserts, or all time if it has none.
    pub fn inserted(&self, rank: Rank) -> (i64, i64) {
        let spans = self.on_key_if(rank, OpKind::inserts);
        let spans = spans.map(|id| (self.timeline[id].call, self.timeline[id].ret));
        let both = spans.reduce(|(first, last), (_, ret)| (first, last.max(ret)));
        both.unwrap_or((i64::MIN, i64::MAX))
    }

    /// By rank, how many copies of each key pending extracts may take, and leave enough for the
    /// finished ones.
    pub fn spare_copies(&self) -> Vec<u32> {
        let spare = (1..=self.keys() as Rank).map(|rank| self.surplus(rank).max(0) as u32);
        [0].into_iter().chain(spare).collect()
    }

    /// The first second insert of a key or pending extract, and which of the two it is.
    pub fn repeat_or_pending_extract(&self) -> Option<(&'static str, Id)> {
        let mut inserted = vec![false; self.keys() + 1];
        (0..).zip(&self.actions).find_map(|(id, action)| {
            let reason = match action.kind {
                OpKind::Insert if std::mem::replace(&mut inserted[action.rank as usize], true) => {
                    "a key is inserted more than once"
                }
                OpKind::PendingExtract(_) => "the history has a pending extract",
                _ => return None,
            };
            Some((reason, id))
        })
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
