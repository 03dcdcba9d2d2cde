//! What no bound allows: a key that is invented, repeated, returned before its insert, or lost.

use crate::check::timeline::Id;
use crate::models::container::ranked::{OpKind, Rank, Ranked};

/// A key that some result needs more copies of than there can have been.
pub(super) fn overdrawn(ranked: &Ranked) -> Option<Rank> {
    let (timeline, mut calls, mut returns) = (&ranked.timeline, Vec::new(), Vec::new());
    (1..=ranked.keys() as Rank).find(|&rank| {
        calls.clear();
        calls.extend(
            ranked
                .on_key_if(rank, OpKind::inserts)
                .map(|id| timeline[id].call),
        );
        returns.clear();
        returns.extend(
            ranked
                .on_key_if(rank, OpKind::extracts)
                .map(|id| timeline[id].ret),
        );
        returns.sort_unstable();
        let entered = |time: i64| calls.partition_point(|&call| call <= time);
        let has_gone = |peek: Id| {
            entered(timeline[peek].ret) <= returns.partition_point(|&ret| ret < timeline[peek].call)
        };
        (returns.iter().enumerate()).any(|(before, &ret)| entered(ret) <= before)
            || ranked.on_key_if(rank, OpKind::looks).any(has_gone)
    })
}

/// If more keys are left than the pending extracts can have taken: the operations that show it, the
/// first of them an insert, and how many more keys there are.
pub(super) fn lost(ranked: &Ranked) -> Option<(Vec<Id>, usize)> {
    let is_finished = |&id: &Id| !ranked.timeline[id].is_pending();
    let pending: Vec<Id> = ranked.pending_extracts().collect();
    let (mut left, mut core) = (0, Vec::new());
    for rank in 1..=ranked.keys() as Rank {
        let inserts = ranked
            .on_key_if(rank, OpKind::inserts)
            .filter(is_finished)
            .count();
        let copies = inserts.saturating_sub(ranked.on_key_if(rank, OpKind::extracts).count());
        if copies > 0 && left <= pending.len() {
            let first = core.len();
            core.extend(ranked.on_key_if(rank, OpKind::inserts));
            core[first..].reverse();
            core.extend(ranked.on_key_if(rank, OpKind::extracts));
        }
        left += copies;
    }
    let count = left.checked_sub(pending.len()).filter(|&it| it > 0)?;
    let last_empty = ranked
        .actions
        .iter()
        .rposition(|it| it.kind == OpKind::Empty);
    core.extend(pending.into_iter().chain(last_empty.map(|id| id as Id)));
    Some((core, count))
}
