//! The pending extracts that a core needs, to refute the whole history and not just itself.
//!
//! `docs/checking.md` argues that the others can be left out.

use super::ranked::{Action, OpKind, Rank, Ranked};
use crate::End;
use crate::check::timeline::{Id, NONE};

/// The pending extracts that could help to linearize `ops`, which hold all inserts and extracts of
/// `keys`.
pub(super) fn find(
    is_by_key: bool,
    ranked: &Ranked,
    keys: impl Iterator<Item = Rank>,
    ops: &[Id],
) -> Vec<Id> {
    let timeline = &ranked.timeline;
    if timeline.pending.is_empty() {
        return Vec::new();
    }
    let (mut spare, mut lowest, mut highest) = (0, Rank::MAX, 0);
    for rank in keys {
        if let copies @ 1.. = ranked.surplus(rank) {
            spare += copies as usize;
            (lowest, highest) = (lowest.min(rank), highest.max(rank));
        }
    }
    let can_be_helped = |&&id: &&Id| {
        let Action { kind, rank } = ranked.action(id);
        match kind {
            OpKind::Extract(_) | OpKind::Peek(_) if !is_by_key => true,
            OpKind::Extract(End::Min) | OpKind::Peek(End::Min) => lowest < rank,
            OpKind::Extract(End::Max) | OpKind::Peek(End::Max) => highest > rank,
            _ => kind == OpKind::Empty,
        }
    };
    let returns = ops.iter().filter(can_be_helped).map(|&id| timeline[id].ret);
    let last_return = returns.max();
    let mut needed = Vec::new();
    for end in End::BOTH {
        let mut in_time: Vec<Id> = ranked.pending_extracts().collect();
        in_time.retain(|&id| {
            ranked.action(id).kind == OpKind::PendingExtract(end)
                && Some(timeline[id].call) <= last_return
        });
        // One that waits for its thread's turn cannot stand in for another called at the same time.
        let mut left = spare;
        for tied in in_time.chunk_by(|&a, &b| timeline[a].call == timeline[b].call) {
            let (free, waiting): (Vec<Id>, Vec<Id>) =
                tied.iter().partition(|&&id| timeline[id].leader == NONE);
            needed.extend(free.iter().take(left));
            if free.len() < left {
                needed.extend(waiting);
            }
            left = left.saturating_sub(tied.len());
        }
    }
    needed
}
