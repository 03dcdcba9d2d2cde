//! The list-based DEPQ with a skip list's towers over each of its two lists, which Section 5 of the
//! paper says its optimisations allow. `docs/skip-list.md` argues why it is linearizable.

mod clearing;
mod node;
mod towers;

use std::sync::atomic::Ordering::Relaxed;

use crossbeam_utils::CachePadded;

use self::clearing::Backlog;
use self::node::{Holders, MAX_HEIGHT, Node};
use self::towers::Towers;
use super::Key;
use super::cc_synch::CcSynch;
use super::sorted_list::{ListNode, SortedList};
use crate::End;
use crate::runtime::{Cell, Native, Runtime, Step};

/// A DEPQ for any number of threads: two skip lists through the same nodes.
///
/// An insert is lock-free and takes expected O(log n). An extract takes constant amortized time.
/// Beyond the keys that are present, it holds about 64 extracted ones for each end.
///
/// ```
/// use depq_check::queue::SkipListDepq;
///
/// let queue: SkipListDepq<u32> = [3, 1, 2].into_iter().collect();
/// queue.insert(4);
/// assert_eq!(queue.extract_min(), Some(1));
/// assert_eq!(queue.extract_max(), Some(4));
/// ```
pub struct SkipListDepq<K: Key, R: Runtime = Native> {
    /// L_min and L_max, which alone decide what an extract returns.
    lists: [SortedList<Node<K, R>, R>; 2],
    /// The levels above each, which only shorten a search.
    towers: [Towers<K, R>; 2],
    /// Each one's combiner is its list's only consumer, and the only cutter of the other list.
    combiners: [CcSynch<Option<K>, R>; 2],
    /// Only the combiner of that end touches it.
    backlogs: [CachePadded<Cell<Backlog<K, R>, R>>; 2],
    tuning: Tuning<K>,
}

// SAFETY: the backlogs hold only pointers to nodes, which any thread may read and free.
unsafe impl<K: Key, R: Runtime> Send for SkipListDepq<K, R> {}
// SAFETY: as above, and each is touched only by its end's combiner.
unsafe impl<K: Key, R: Runtime> Sync for SkipListDepq<K, R> {}

/// What a small scenario must be able to change, to reach the paths that a large queue takes.
pub(crate) struct Tuning<K> {
    /// How many nodes an end unlinks before it clears them out of the other list and the towers.
    pub backlog: usize,
    /// The number of upper levels for a key's node, given some random bits.
    pub height: fn(&K, u32) -> u32,
}

impl<K> Tuning<K> {
    /// The one search of a clearing is spread over more extracts than any log n. One node in four
    /// reaches the next level.
    const USUAL: Self = Tuning {
        backlog: 64,
        height: |_, bits| bits.trailing_zeros() / 2,
    };
}

/// An insert's hold on its node, and on the links that it has yet to make. It gives them up even
/// if a comparison panics.
struct Inserting<K: Key, R: Runtime> {
    node: *mut Node<K, R>,
    holders: Holders,
}

impl<K: Key, R: Runtime> Drop for Inserting<K, R> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the insert holds all of these, and a node with no holder is in no list.
        unsafe {
            if Node::release(self.node, self.holders) {
                Node::retire(vec![self.node]);
            }
        }
    }
}

impl<K: Key> SkipListDepq<K> {
    /// An empty queue.
    pub fn new() -> Self {
        Self::default()
    }
}

impl<K: Key, R: Runtime> SkipListDepq<K, R> {
    /// Adds `key`.
    pub fn insert(&self, key: K) {
        let pinned = R::pin();
        let bits = R::random();
        let height = self.height(&key, bits as u32);
        let holders = Holders::all_links(height).with(Holders::INSERT);
        let node = Node::alloc(Some((key, (bits >> 32) as u32)), height, holders);
        let mut inserting = Inserting { node, holders };
        // SAFETY: we hold the node until `inserting` is dropped.
        let new = unsafe { &*node };
        for end in End::BOTH {
            let (list, towers) = (&self.lists[end as usize], &self.towers[end as usize]);
            let mut preds = towers.search(new.key(), &pinned);
            // SAFETY: the node is new to this list, and has a hold for it. The search gave the hint.
            while !unsafe { list.insert_after(preds.hint(), node, &pinned) } {
                preds = towers.search(new.key(), &pinned);
            }
            inserting.holders.remove(Holders::link(end, 0));
            R::note(Step::Link(end), Some(new.value()));
            for level in 1..=height {
                // SAFETY: the node is in every lower level, and has a hold for this one.
                if !unsafe { towers.link(new, level, &preds) } {
                    break;
                }
                inserting.holders.remove(Holders::link(end, level));
                R::note(Step::LinkAbove(end, level as u8), Some(new.value()));
            }
        }
    }

    /// Removes a smallest key, or returns `None` if there is none.
    pub fn extract_min(&self) -> Option<K> {
        self.extract(End::Min)
    }

    /// Removes a largest key, or returns `None` if there is none.
    pub fn extract_max(&self) -> Option<K> {
        self.extract(End::Max)
    }

    #[inline]
    fn height(&self, key: &K, bits: u32) -> usize {
        MAX_HEIGHT.min((self.tuning.height)(key, bits) as usize)
    }

    #[inline]
    fn extract(&self, end: End) -> Option<K> {
        let ran_empty = std::cell::Cell::new(false);
        // SAFETY: only this end's combiner makes the call.
        let serve = || {
            unsafe { self.sl_extract(end) }.or_else(|| {
                ran_empty.set(true);
                None
            })
        };
        // SAFETY: likewise, and it returns before the combiner hands over.
        let close = || unsafe { self.close_batch(end, ran_empty.get()) };
        self.combiners[end as usize].run(serve, close)
    }

    /// `SL-Extract`.
    ///
    /// # Safety
    /// The caller is the combiner of `end`.
    #[inline]
    unsafe fn sl_extract(&self, end: End) -> Option<K> {
        loop {
            // SAFETY: the combiner is the list's one consumer.
            let node = unsafe { self.lists[end as usize].mark_first() };
            R::note(Step::Mark(end), node.map(Node::value));
            let node = node?;
            // A deleted node is not sorted with the rest, so it must stop being a hint.
            node.freeze_tower(end);
            if node.reserved.test_and_set(node.value()) {
                return Some(node.value().clone());
            }
        }
    }

    /// How many extracts a combiner has served at a time, on average.
    #[cfg(feature = "cli")]
    pub(crate) fn mean_batch(&mut self) -> Option<f64> {
        CcSynch::mean_batch(&mut self.combiners)
    }

    /// A queue of `keys`, which it sorts once.
    pub(crate) fn tuned(tuning: Tuning<K>, mut keys: Vec<K>) -> Self {
        keys.sort();
        let dummy = Node::alloc(None, 0, Holders::all_links(0));
        let queue = SkipListDepq {
            lists: End::BOTH.map(|end| SortedList::new(end, dummy)),
            towers: End::BOTH.map(Towers::new),
            combiners: End::BOTH.map(CcSynch::new),
            backlogs: End::BOTH.map(|_| Cell::new(Backlog::default()).into()),
            tuning,
        };
        // Equal keys need ascending ranks. Spreading those leaves room for later inserts between.
        let spread = u32::MAX as f64 / keys.len() as f64;
        let node = |(index, key): (usize, K)| {
            let height = queue.height(&key, index as u32 + 1);
            let rank = (index as f64 * spread) as u32;
            Node::alloc(Some((key, rank)), height, Holders::all_links(height))
        };
        let mut nodes: Vec<_> = keys.into_iter().enumerate().map(node).collect();
        for end in End::BOTH {
            // SAFETY: all the nodes are fresh and still ours alone, and have holds for these links.
            unsafe {
                for (&pred, &node) in std::iter::once(&dummy).chain(&nodes).zip(&nodes) {
                    // Relaxed: whatever shares the queue publishes the nodes with it.
                    (*pred).next(end).store(node, Relaxed);
                }
                queue.towers[end as usize].build(&nodes);
            }
            nodes.reverse();
        }
        queue
    }
}

#[cfg(feature = "cli")]
impl SkipListDepq<i64, crate::runtime::Instrumented> {
    /// Reads L_min and L_max without taking a step.
    pub(crate) fn shapes(&self) -> [super::snapshot::ListShape; 2] {
        super::snapshot::shapes(&self.lists, |node| node.peek_value().copied())
    }
}

impl<K: Key, R: Runtime> Default for SkipListDepq<K, R> {
    fn default() -> Self {
        Self::from_iter([])
    }
}

impl<K: Key, R: Runtime> FromIterator<K> for SkipListDepq<K, R> {
    fn from_iter<I: IntoIterator<Item = K>>(keys: I) -> Self {
        Self::tuned(Tuning::USUAL, Vec::from_iter(keys))
    }
}

impl<K: Key, R: Runtime> Drop for SkipListDepq<K, R> {
    fn drop(&mut self) {
        for end in End::BOTH {
            // SAFETY: `&mut` means that no other thread is in the queue, so a node that has lost
            // its last holder can be freed at once. Each link holds the node that it leads to.
            unsafe {
                let release = |node, level| {
                    if Node::release(node, Holders::link(end, level)) {
                        Node::free(node);
                    }
                };
                self.towers[end as usize].dismantle(release);
                let backlog = self.backlogs[end as usize].replace(Backlog::default());
                let listed = self.lists[end as usize].dismantle();
                (backlog.nodes.into_iter().chain(listed)).for_each(|node| release(node, 0));
            }
        }
    }
}
