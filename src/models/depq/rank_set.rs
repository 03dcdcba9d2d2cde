//! A set of key ranks that knows its two ends.

use crate::models::container::ranked::Rank;

/// A bitset under a tree of summary words, 64 children to a node.
pub(super) struct RankSet {
    /// The levels one after another, the leaves first.
    words: Vec<u64>,
    /// Where each level starts. Six levels cover every `u32`.
    starts: [u32; 6],
    levels: usize,
    min: Rank,
    max: Rank,
}

impl RankSet {
    /// An empty set for the ranks from 1 to `ranks`.
    pub fn new(ranks: usize) -> Self {
        let (mut starts, mut levels, mut total) = ([0; 6], 0, 0);
        let mut width = ranks + 1;
        while levels == 0 || width > 1 {
            width = width.div_ceil(64);
            starts[levels] = total as u32;
            levels += 1;
            total += width;
        }
        RankSet {
            words: vec![0; total],
            starts,
            levels,
            min: Rank::MAX,
            max: 0,
        }
    }

    /// The smallest member, or above every rank if there is none.
    pub fn min(&self) -> Rank {
        self.min
    }

    /// The largest member, or below every rank if there is none.
    pub fn max(&self) -> Rank {
        self.max
    }

    pub fn is_empty(&self) -> bool {
        self.max == 0
    }

    pub fn contains(&self, rank: Rank) -> bool {
        self.words[rank as usize / 64] >> (rank % 64) & 1 == 1
    }

    #[inline]
    pub fn insert(&mut self, rank: Rank) {
        self.min = self.min.min(rank);
        self.max = self.max.max(rank);
        let mut index = rank;
        for start in &self.starts[..self.levels] {
            self.words[(start + index / 64) as usize] |= 1 << (index % 64);
            index /= 64;
        }
    }

    #[inline]
    pub fn remove(&mut self, rank: Rank) {
        let mut index = rank;
        for (level, start) in self.starts[..self.levels].iter().enumerate() {
            let word = &mut self.words[(start + index / 64) as usize];
            *word &= !(1 << (index % 64));
            index /= 64;
            if *word != 0 {
                // If an end has gone, its nearest neighbour lies under this word.
                if rank == self.min {
                    self.min = self.descend(level, index, u64::trailing_zeros);
                } else if rank == self.max {
                    self.max = self.descend(level, index, u64::ilog2);
                }
                return;
            }
        }
        (self.min, self.max) = (Rank::MAX, 0);
    }

    fn descend(&self, level: usize, index: u32, pick: impl Fn(u64) -> u32) -> Rank {
        let down = |index, start| index * 64 + pick(self.words[(start + index) as usize]);
        self.starts[..=level].iter().rev().fold(index, down)
    }
}
