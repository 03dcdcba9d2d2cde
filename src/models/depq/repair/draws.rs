//! Random numbers from a fixed sequence, so that a history always gets the same witness.

use std::ops::RangeInclusive;

use crate::check::search::{Domain, fingerprint};

#[derive(Default)]
pub(super) struct Draws(u32);

impl Draws {
    /// A number below `bound`, or 0 if there is none.
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(1);
        fingerprint(Domain::State, self.0) as usize % bound.max(1)
    }

    pub fn within(&mut self, range: RangeInclusive<usize>) -> usize {
        range.start() + self.below(range.end() - range.start() + 1)
    }

    pub fn one_in(&mut self, chances: usize) -> bool {
        self.below(chances) == 0
    }
}
