//! A random thread at every step.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::scheduler::{RARITY, Scheduler};

pub struct Random(Pcg64Mcg);

impl Random {
    pub fn new(seed: u64) -> Self {
        Random(Pcg64Mcg::seed_from_u64(seed))
    }
}

impl Scheduler for Random {
    fn advance(&mut self) -> bool {
        true
    }

    fn choose(&mut self, runnable: &[usize], _: Option<usize>) -> Option<usize> {
        runnable.choose(&mut self.0).copied()
    }

    fn rare_event(&mut self) -> Option<bool> {
        Some(self.0.random_ratio(1, RARITY))
    }
}
