//! How large generated scenarios are.

use rand::Rng;
use serde::{Deserialize, Serialize};

use crate::engine::Engine;
use crate::harness::error::{Error, refuse};

/// The most threads, requests among them, and initial requests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Size {
    pub threads: usize,
    /// Unless it is set, it is 5 or one for each thread.
    pub operations: Option<usize>,
    pub prefill: usize,
}

impl Default for Size {
    /// A released test may have a fixed capacity that just holds these.
    fn default() -> Self {
        Size {
            threads: 3,
            operations: None,
            prefill: 3,
        }
    }
}

impl Size {
    fn operations(self) -> usize {
        self.operations.unwrap_or(self.threads.max(5))
    }

    pub fn is_default(&self) -> bool {
        *self == Size::default()
    }

    pub fn validate(self, engine: Engine) -> Result<(), Error> {
        let (profile, name) = (engine.profile(), engine.name());
        if self.threads < 2 || self.operations() < 2 {
            refuse!("a generated scenario needs at least 2 threads and 2 operations");
        } else if self.threads > profile.threads {
            refuse!(
                "{name} takes at most {} threads, and not {}",
                profile.threads,
                self.threads
            );
        } else if self.operations().saturating_add(self.prefill) > profile.operations {
            refuse!(
                "{name} takes at most {} operations, the prefill included, and not {} after {}",
                profile.operations,
                self.operations(),
                self.prefill
            );
        }
        Ok(())
    }

    /// At least two threads, with at least three requests among them if there may be so many.
    pub fn random_threads<R: Clone, G: Rng>(
        self,
        rng: &mut G,
        mut request: impl FnMut(&mut G) -> R,
    ) -> Vec<Vec<R>> {
        let most = self.operations();
        let mut threads = vec![Vec::new(); rng.random_range(2..=self.threads.min(most))];
        // In a larger scenario, one thread often does a lot while each other is in one operation.
        let is_uneven = !self.is_default() && rng.random();
        for number in 0..rng.random_range(threads.len().max(most.min(3))..=most) {
            let thread = if number < threads.len() {
                number
            } else if is_uneven {
                threads.len() - 1
            } else {
                rng.random_range(0..threads.len())
            };
            threads[thread].push(request(rng));
        }
        threads
    }

    /// How many initial requests the scenario of `seed` has, if more than the default are allowed. A
    /// long prefill ends next to a power of two, where buffers grow and blocks end. The seeds of a
    /// campaign take these lengths in turn.
    pub fn long_prefill(self, seed: u64) -> Option<usize> {
        let is_near =
            |length: &usize| (length + 3).ilog2() > length.saturating_sub(2).max(1).ilog2();
        let lengths = || (0..=self.prefill).filter(|it| *it <= 8 || is_near(it));
        let turn = seed % lengths().count() as u64;
        (lengths().nth(turn as usize)).filter(|_| self.prefill > Size::default().prefill)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_prefills_end_next_to_a_power_of_two() {
        let size = Size {
            prefill: 64,
            ..Size::default()
        };
        let lengths: Vec<_> = (9..23).filter_map(|seed| size.long_prefill(seed)).collect();
        assert_eq!(
            lengths,
            [9, 13, 14, 15, 16, 17, 29, 30, 31, 32, 33, 61, 62, 63]
        );
    }
}
