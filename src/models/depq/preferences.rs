//! Which extracts and peeks the search tries in the reverse of its usual order, after a restart.
//!
//! This only changes the order in which steps are tried, so it cannot change a verdict.

use rustc_hash::FxHashSet;

use super::ranked::{Kind, Rank, Ranked};
use crate::check::search::{Domain, Frontier, fingerprint};
use crate::check::timeline::Id;

#[derive(Default)]
pub(super) struct Preferences {
    /// The extracts and peeks that go early where others wait, and wait where others go early.
    reversed: FxHashSet<Id>,
    draws: u32,
}

impl Preferences {
    pub fn is_reversed(&self, op: Id) -> bool {
        self.reversed.contains(&op)
    }

    /// A number below `bound`, from a fixed sequence.
    pub fn draw(&mut self, bound: usize) -> usize {
        self.draws = self.draws.wrapping_add(1);
        fingerprint(Domain::State, self.draws) as usize % bound
    }

    /// Reverses the order for some extracts and peeks of a key that ran shortly before the
    /// frontier, the longest most likely. Returns the earliest of them.
    pub fn reverse_some(&mut self, ranked: &Ranked, frontier: &Frontier, rank: Rank) -> Option<Id> {
        let timeline = &ranked.timeline;
        let ops = ranked.on_key(rank);
        let called = &ops[..ops.partition_point(|&id| frontier.is_called(id))];
        let recent = &called[called.len().saturating_sub(4 << self.draw(8))..];
        let mut users: Vec<Id> = recent.to_vec();
        users.retain(|&id| ranked.action(id).kind != Kind::Insert);
        users.sort_by_key(|&id| std::cmp::Reverse(timeline[id].ret.abs_diff(timeline[id].call)));
        users.truncate(4);
        users.retain(|_| self.draw(2) == 0);
        for &id in &users {
            if !self.reversed.remove(&id) {
                self.reversed.insert(id);
            }
        }
        users.into_iter().min()
    }
}
