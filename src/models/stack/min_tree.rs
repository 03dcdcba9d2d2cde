//! A list of numbers that can add to a range of them, and find the next small one, in O(log n).

use std::ops::Range;

/// A segment tree in which a number is the sum of the nodes from its leaf to the root. The smaller
/// of two siblings is 0, so the sum from a node to the root is the least number under it.
pub(super) struct MinTree {
    leaves: usize,
    nodes: Vec<i32>,
}

impl MinTree {
    /// Any numbers after the given ones are 0.
    pub fn new(numbers: impl ExactSizeIterator<Item = i32>) -> Self {
        let leaves = numbers.len().next_power_of_two();
        let mut nodes = vec![0; 2 * leaves];
        (nodes[leaves..].iter_mut().zip(numbers)).for_each(|(leaf, number)| *leaf = number);
        let mut tree = MinTree { leaves, nodes };
        (1..leaves).rev().for_each(|node| _ = tree.lift(node));
        tree
    }

    /// Moves what the children of `node` have in common up to it, and says whether there was any.
    #[inline]
    fn lift(&mut self, node: usize) -> bool {
        let least = self.nodes[2 * node].min(self.nodes[2 * node + 1]);
        self.nodes[2 * node] -= least;
        self.nodes[2 * node + 1] -= least;
        self.nodes[node] += least;
        least != 0
    }

    pub fn add(&mut self, range: Range<usize>, amount: i32) {
        if range.is_empty() {
            return;
        }
        let (mut left, mut right) = (self.leaves + range.start, self.leaves + range.end - 1);
        self.nodes[left] += amount;
        self.nodes[right] += if left == right { 0 } else { amount };
        while left / 2 != right / 2 {
            self.nodes[left | 1] += if left % 2 == 0 { amount } else { 0 };
            self.nodes[right & !1] += if right % 2 == 1 { amount } else { 0 };
            (left, right) = (left / 2, right / 2);
            self.lift(left);
            self.lift(right);
        }
        while left > 1 && self.lift(left / 2) {
            left /= 2;
        }
    }

    /// The first index from `start` on whose number is at most `bound`.
    pub fn find(&self, start: usize, bound: i32) -> Option<usize> {
        let mut node = Some(self.leaves + start).filter(|_| start < self.leaves)?;
        // The bound, less all the nodes above the current one.
        let ancestors = (1..=self.leaves.ilog2()).map(|up| self.nodes[node >> up]);
        let mut room = bound - ancestors.sum::<i32>();
        while self.nodes[node] > room {
            while node % 2 == 1 {
                node = Some(node / 2).filter(|&parent| parent > 0)?;
                room += self.nodes[node];
            }
            node += 1;
        }
        while node < self.leaves {
            room -= self.nodes[node];
            node = 2 * node + usize::from(self.nodes[2 * node] > room);
        }
        Some(node - self.leaves)
    }
}
