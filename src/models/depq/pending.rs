//! Finds an open pending operation by what it does.

use rustc_hash::FxHashMap;

use crate::End;
use crate::check::search::Frontier;
use crate::check::timeline::Id;
use crate::models::container::ranked::{Action, OpKind, Rank, Ranked};

/// The timeline's groups of pending operations.
#[derive(Default)]
pub(super) struct Pending {
    inserts: FxHashMap<Rank, u32>,
    /// By [`End`].
    extracts: [Option<u32>; 2],
}

impl Pending {
    pub fn new(ranked: &Ranked) -> Self {
        let mut groups = Pending::default();
        for &id in &ranked.timeline.pending {
            let (Action { kind, rank }, group) = (ranked.action(id), ranked.timeline[id].group);
            match kind {
                OpKind::Insert => _ = groups.inserts.insert(rank, group),
                OpKind::PendingExtract(end) => groups.extracts[end as usize] = Some(group),
                _ => {}
            }
        }
        groups
    }

    pub fn has_extracts(&self) -> bool {
        self.extracts != [None; 2]
    }

    /// The first open pending insert of a key.
    pub fn insert(&self, frontier: &Frontier, rank: Rank) -> Option<Id> {
        frontier.pending_in(*self.inserts.get(&rank)?)
    }

    /// The first open pending extract at an end.
    #[inline]
    pub fn extract(&self, frontier: &Frontier, end: End) -> Option<Id> {
        frontier.pending_in(self.extracts[end as usize]?)
    }
}
