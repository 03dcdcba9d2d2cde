//! Random numbers from a fixed sequence, so that a history always gets the same witness.

use std::ops::RangeInclusive;

use crate::runtime::split_mix;

#[derive(Default)]
pub(super) struct Draws(u64);

impl Draws {
    /// A number below `bound`, or 0 if there is none.
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 += 1;
        split_mix(self.0) as usize % bound.max(1)
    }

    pub fn within(&mut self, range: RangeInclusive<usize>) -> usize {
        range.start() + self.below(range.end() - range.start() + 1)
    }

    pub fn one_in(&mut self, chances: usize) -> bool {
        self.below(chances) == 0
    }
}
