//! Lowe's memo: the configurations from which the search has already failed.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::check::timeline::{Id, Timeline};
use crate::runtime::split_mix;

/// The kinds of thing that a fingerprint sums over.
#[derive(Clone, Copy)]
pub(crate) enum Domain {
    Operation,
    State,
}

/// 128 well-mixed bits for a number: two outputs of SplitMix64.
pub(crate) fn fingerprint(domain: Domain, number: u32) -> u128 {
    let mix = |index| u128::from(split_mix(index));
    let index = (domain as u64) << 40 | u64::from(number) << 1;
    mix(index + 1) << 64 | mix(index + 2)
}

/// Names a set of placed operations in constant space.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct PlacedSet {
    /// Which of the first 64 pending operations are in it.
    pending: u64,
    /// The fingerprints of all others, combined.
    rest: u128,
}

impl PlacedSet {
    pub fn pending(self) -> usize {
        self.pending.count_ones() as usize
    }

    /// Adds an operation to the set, or takes it out.
    #[inline]
    pub fn toggle(&mut self, timeline: &Timeline, id: Id) {
        if timeline[id].is_pending()
            && let Ok(bit @ ..64) = timeline.pending.binary_search(&id)
        {
            self.pending ^= 1 << bit;
        } else {
            self.rest ^= fingerprint(Domain::Operation, id);
        }
    }
}

/// A configuration is a set of placed operations and a state. One that has failed also rules out
/// any that differs only in having placed more pending operations, since those were optional.
/// That is rule 2 of `docs/checking.md`.
#[derive(Default)]
pub(super) struct Memo {
    failed: FxHashMap<u128, SmallVec<[u64; 2]>>,
    spilled: usize,
}

impl Memo {
    pub fn rules_out(&self, placed: PlacedSet, state: u128) -> bool {
        let failures = self.failed.get(&(placed.rest ^ state));
        failures.is_some_and(|all| all.iter().any(|pending| pending & !placed.pending == 0))
    }

    pub fn insert(&mut self, placed: PlacedSet, state: u128) {
        let failures = self.failed.entry(placed.rest ^ state).or_default();
        failures.retain(|pending| placed.pending & !*pending != 0);
        failures.push(placed.pending);
        self.spilled += usize::from(failures.spilled());
    }

    /// The bytes in use, or soon to be: a table that grows holds its old self and one twice as big.
    pub fn bytes(&self) -> usize {
        let capacity = self.failed.capacity();
        let table = capacity * 8 / 7 * (size_of::<(u128, SmallVec<[u64; 2]>)>() + 1);
        let nearly_full = self.failed.len() > capacity / 8 * 7;
        table * if nearly_full { 3 } else { 1 } + self.spilled * 2 * size_of::<u64>()
    }
}
