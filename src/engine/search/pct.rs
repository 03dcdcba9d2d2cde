//! Probabilistic concurrency testing, from Burckhardt, Kothari, Musuvathi and Nagarakatte,
//! *A Randomized Scheduler with Probabilistic Guarantees of Finding Bugs* (ASPLOS 2010).

use rand::seq::{SliceRandom, index};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::scheduler::{RARITY, Scheduler};

/// Runs the runnable thread of the highest priority. At a few random points, the one that is
/// running drops to the lowest.
pub struct Pct {
    rng: Pcg64Mcg,
    /// The threads, from the highest priority down.
    ranking: Vec<usize>,
    changes: usize,
    change_points: Vec<usize>,
    choices: usize,
    /// The most choices of any execution so far, among which the change points are drawn.
    most_choices: usize,
}

impl Pct {
    pub fn new(seed: u64, threads: usize, changes: usize) -> Self {
        Pct {
            rng: Pcg64Mcg::seed_from_u64(seed),
            ranking: (0..threads).collect(),
            changes,
            change_points: Vec::new(),
            choices: 0,
            most_choices: 0,
        }
    }
}

impl Scheduler for Pct {
    fn advance(&mut self) -> bool {
        self.most_choices = self.most_choices.max(std::mem::take(&mut self.choices));
        self.ranking.shuffle(&mut self.rng);
        let count = self.changes.min(self.most_choices);
        self.change_points = index::sample(&mut self.rng, self.most_choices, count).into_vec();
        true
    }

    fn choose(&mut self, runnable: &[usize], current: Option<usize>) -> Option<usize> {
        if let Some(current) = current.filter(|_| self.change_points.contains(&self.choices)) {
            self.ranking.retain(|&thread| thread != current);
            self.ranking.push(current);
        }
        self.choices += 1;
        (self.ranking.iter().copied()).find(|thread| runnable.contains(thread))
    }

    fn rare_event(&mut self) -> Option<bool> {
        Some(self.rng.random_ratio(1, RARITY))
    }
}
