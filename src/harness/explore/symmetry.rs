//! Threads with the same requests, which a subject that cannot tell threads apart treats alike.

use std::hash::{BuildHasher, Hash};

use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::harness::driver::Script;

/// For each thread, the nearest lower one that has the same requests.
pub(super) fn twins(script: &Script) -> Vec<Option<usize>> {
    let twin = |(thread, own)| script.threads[..thread].iter().rposition(|it| it == own);
    script.threads.iter().enumerate().map(twin).collect()
}

/// Counts distinct vectors of results. One that is seen stands for all its renamings of twins.
pub(super) struct Outcomes<A> {
    /// The threads, in groups of twins.
    groups: Vec<Vec<usize>>,
    seen: FxHashSet<Vec<Vec<A>>>,
    pub count: usize,
}

impl<A: Clone + Eq + Hash> Outcomes<A> {
    pub fn new(threads: usize, twins: &[Option<usize>]) -> Self {
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for thread in 0..threads {
            let twin = twins.get(thread).copied().flatten();
            match groups
                .iter_mut()
                .find(|group| group.last().copied() == twin)
            {
                Some(group) => group.push(thread),
                None => groups.push(vec![thread]),
            }
        }
        Outcomes {
            groups,
            seen: FxHashSet::default(),
            count: 0,
        }
    }

    /// Takes each thread's results. If they are new, returns how many vectors are kept.
    pub fn insert(&mut self, mut results: Vec<Vec<A>>) -> Option<usize> {
        let (mut canonical, mut renamings) = (Vec::with_capacity(results.len()), 1_usize);
        for group in &self.groups {
            let start = canonical.len();
            canonical.extend(
                group
                    .iter()
                    .map(|&thread| std::mem::take(&mut results[thread])),
            );
            canonical[start..].sort_by_cached_key(|results| FxBuildHasher.hash_one(results) as i64);
            // The multinomial coefficient, a factor at a time.
            let repeats = canonical[start..]
                .iter()
                .dedup_with_count()
                .flat_map(|it| 1..=it.0);
            for (placed, repeat) in (1..).zip(repeats) {
                renamings = renamings.saturating_mul(placed) / repeat;
            }
        }
        self.seen.insert(canonical).then(|| {
            self.count = self.count.saturating_add(renamings);
            self.seen.len()
        })
    }
}
