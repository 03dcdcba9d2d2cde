//! Scenarios that nobody wrote: random ones, all up to a size, and the smaller kin of one.

use itertools::Itertools;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::Scenario;
use crate::End;
use crate::harness::Request;

/// The most threads in a generated scenario. Loom holds no more.
const MAX_THREADS: usize = 4;

/// Inserts get their keys once the shape of a scenario is settled.
const SHAPES: [Request; 3] = [
    Request::Extract(End::Min),
    Request::Extract(End::Max),
    Request::Insert(0),
];

impl Scenario {
    fn keys_mut(&mut self) -> impl Iterator<Item = &mut i64> {
        let inserted = self
            .threads
            .iter_mut()
            .flatten()
            .filter_map(|request| match request {
                Request::Insert(key) => Some(key),
                Request::Extract(_) => None,
            });
        self.initial.iter_mut().chain(inserted)
    }

    fn with_keys(mut self, keys: impl IntoIterator<Item = i64>) -> Self {
        self.keys_mut()
            .zip(keys)
            .for_each(|(slot, key)| *slot = key);
        self
    }

    /// The same scenario with keys 1, 2, 3 and so on, in their old order.
    fn renumbered(mut self) -> Self {
        let keys: Vec<_> = self.keys_mut().map(|key| *key).collect();
        let distinct: Vec<_> = keys.iter().copied().sorted().dedup().collect();
        self.with_keys(
            keys.iter()
                .map(|key| distinct.partition_point(|other| other <= key) as i64),
        )
    }

    /// Every scenario that is one move simpler: by a thread, an operation or an initial key, by
    /// an insert made initial, by two threads made one, or by smaller keys. Such moves always end.
    pub(crate) fn simpler(&self) -> Vec<Scenario> {
        let mut kin = Vec::new();
        let mut change = |edit: &dyn Fn(&mut Scenario)| {
            let mut scenario = self.clone();
            edit(&mut scenario);
            scenario.threads.retain(|ops| !ops.is_empty());
            if !scenario.threads.is_empty() && scenario != *self {
                kin.push(scenario);
            }
        };
        let threads = 0..self.threads.len();
        let places = || {
            threads
                .clone()
                .flat_map(|t| (0..self.threads[t].len()).map(move |i| (t, i)))
        };
        for t in threads.clone() {
            change(&|s| s.threads[t].clear());
        }
        for (t, i) in places() {
            change(&|s| _ = s.threads[t].remove(i));
        }
        for k in 0..self.initial.len() {
            change(&|s| _ = s.initial.remove(k));
        }
        for (t, i) in places() {
            // An extract and a key often matter only together.
            for k in 0..self.initial.len() {
                change(&|s| _ = (s.threads[t].remove(i), s.initial.remove(k)));
            }
            if let Request::Insert(key) = self.threads[t][i] {
                change(&|s| _ = (s.threads[t].remove(i), s.initial.push(key)));
            }
        }
        for (a, b) in threads
            .clone()
            .cartesian_product(threads.clone())
            .filter(|(a, b)| a != b)
        {
            change(&|s| {
                let moved = std::mem::take(&mut s.threads[b]);
                s.threads[a].extend(moved);
            });
        }
        change(&|s| {
            s.initial.sort_unstable();
            *s = s.clone().renumbered();
        });
        kin
    }
}

/// A scenario of two or three threads, three to five operations and up to three initial keys.
pub(crate) fn random(seed: u64, dual_consumer: bool) -> Scenario {
    let mut rng = Pcg64Mcg::seed_from_u64(seed);
    loop {
        let mut threads = vec![Vec::new(); rng.random_range(2..=3)];
        for number in 0..rng.random_range(3..=5) {
            let thread = if number < threads.len() {
                number
            } else {
                rng.random_range(0..threads.len())
            };
            threads[thread].push(SHAPES[rng.random_range(0..SHAPES.len())]);
        }
        let initial = vec![0; rng.random_range(0..=3)];
        let shape = Scenario { initial, threads };
        let mut keys: Vec<i64> = (1..=shape.inserts() as i64).collect();
        keys.shuffle(&mut rng);
        if rng.random_ratio(1, 4) {
            keys.iter_mut().for_each(|key| *key = (*key + 1) / 2);
        }
        if !dual_consumer || shape.shared_end().is_none() {
            return shape.with_keys(keys);
        }
    }
}

/// Every scenario of two to four threads with at most `operations` operations, `initial` initial
/// keys and distinct keys in every order, smallest first. Renaming threads makes no new one.
pub(crate) fn all(
    operations: usize,
    initial: usize,
    dual_consumer: bool,
) -> impl Iterator<Item = Scenario> {
    let sizes = (2..=operations).cartesian_product(0..=initial);
    let shapes = sizes.flat_map(|(operations, initial)| {
        let cuts = (1..MAX_THREADS).flat_map(move |count| (1..operations).combinations(count));
        let sequences = std::iter::repeat_n(SHAPES, operations).multi_cartesian_product();
        cuts.cartesian_product(sequences)
            .map(move |(cuts, sequence)| {
                let bounds = [0]
                    .into_iter()
                    .chain(cuts)
                    .chain([operations])
                    .tuple_windows();
                Scenario {
                    initial: vec![0; initial],
                    threads: bounds
                        .map(|(from, to)| sequence[from..to].to_vec())
                        .collect(),
                }
            })
    });
    shapes
        .filter(move |shape| !dual_consumer || shape.shared_end().is_none())
        .flat_map(|shape| {
            let count = shape.inserts();
            (1..=count as i64)
                .permutations(count)
                .map(move |keys| shape.clone().with_keys(keys))
        })
        .filter(|scenario| scenario.initial.is_sorted() && scenario.threads.is_sorted())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_smallest_family_is_what_a_count_by_hand_gives() {
        // Unordered pairs of min, max and insert; the two inserts have keys 1 and 2.
        assert_eq!(all(2, 0, false).count(), 6);
        assert_eq!(all(2, 0, true).count(), 4);
        assert!(all(3, 2, false).all_unique());
    }
}
