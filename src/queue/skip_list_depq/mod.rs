//! The list-based DEPQ with a skip list's towers over each of its two lists, which Section 5 of the
//! paper says its optimisations allow. `docs/skip-list.md` argues why it is linearizable.

mod backlog;
mod clearing;
mod holders;
mod node;
mod spin_lock;
mod towers;
mod turns;

use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use self::backlog::Backlog;
use self::holders::{Holders, MAX_HEIGHT};
use self::node::Node;
use self::towers::{Place, Towers};
use self::turns::Turns;
use super::Key;
use super::sorted_list::{ListNode, SortedList};
use crate::End;
use crate::runtime::{Native, PaperStep, Runtime};

/// A DEPQ for any number of threads: two skip lists through the same nodes.
///
/// An insert is lock-free and takes expected O(log n). An extract takes constant amortized time.
/// Beyond the keys that are present, it holds a few hundred extracted ones, and a few thousand while
/// a thread is held up with crossbeam-epoch pinned. Extracts wait up to 100 ms for that thread, and
/// then go on without freeing anything until it unpins.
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
    /// Whoever has the turn is that list's only consumer, and is called its combiner.
    turns: [Turns<Option<K>, R>; 2],
    /// Each one's clearer is the only cutter of the other list.
    backlogs: [Backlog<K, R>; 2],
    tuning: Tuning<K>,
}

// SAFETY: the backlogs hold only pointers to nodes, which any thread may read and free.
unsafe impl<K: Key, R: Runtime> Send for SkipListDepq<K, R> {}
// SAFETY: as above, and each part of one has a single user at a time.
unsafe impl<K: Key, R: Runtime> Sync for SkipListDepq<K, R> {}

/// What a small scenario must be able to change, to reach the paths that a large queue takes.
pub(crate) struct Tuning<K> {
    /// How many nodes an end unlinks before it clears them out of the other list and the towers.
    pub backlog: usize,
    /// A power of two: the head moves once in so many extracts that mark one node each, which keeps its cache line still.
    pub stride: u64,
    /// The number of upper levels for a key's node, given some random bits.
    pub height: fn(&K, u32) -> u32,
}

impl<K> Tuning<K> {
    /// A clearing costs one O(log n) search, which 256 extracts share. One node in four reaches the
    /// next level.
    const USUAL: Self = Tuning {
        backlog: 256,
        stride: 8,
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
        let mut place = Place::HEADS;
        self.towers[End::Min as usize].search(new.key(), &mut place, &pinned);
        // SAFETY: the node is new to the list, and the search gave the hint.
        let succ =
            unsafe { self.link(End::Min, &mut inserting, place.hint(), &mut place, &pinned) };

        // What follows the node in L_min precedes it in L_max, so the search need not start anew.
        let is_before = |it: &&Node<K, R>| it.is_safe_hint(End::Max, 0) && it.key() >= new.key();
        let hint = succ.filter(is_before);
        // With no such hint it is near an end, where it pays to skip dead nodes in higher levels.
        let levels = height.max(if hint.is_none() { 3 } else { 0 });
        if levels > 0 {
            self.towers[End::Max as usize].mirror(new.key(), levels, &mut place);
        }
        // SAFETY: as above, and a safe hint is in the list.
        unsafe {
            self.link(
                End::Max,
                &mut inserting,
                hint.or(place.hint()),
                &mut place,
                &pinned,
            )
        };
    }

    /// Links a node into the list of `end` and the levels above, and gives what `insert_after` gave.
    ///
    /// # Safety
    /// The node has never been in that list. `hint` was in it under the guard. If the node has a
    /// tower, `place` is that of its key in those levels of `end`.
    #[inline(always)]
    unsafe fn link<'g>(
        &self,
        end: End,
        inserting: &mut Inserting<K, R>,
        mut hint: Option<&'g Node<K, R>>,
        place: &mut Place<'g, K, R>,
        pinned: &'g R::Guard,
    ) -> Option<&'g Node<K, R>> {
        let (list, towers) = (&self.lists[end as usize], &self.towers[end as usize]);
        // SAFETY: `inserting` holds the node.
        let new = unsafe { &*inserting.node };
        let succ = loop {
            // SAFETY: the caller's promise, and the node has a hold for this list.
            if let Some(succ) = unsafe { list.insert_after(hint, inserting.node, pinned) } {
                break succ;
            }
            *place = Place::HEADS;
            towers.search(new.key(), place, pinned);
            hint = place.hint();
        };
        inserting.holders.remove(Holders::link(end, 0));
        R::note(PaperStep::Link(end), Some(new.value()));
        for level in 1..=new.height() {
            // SAFETY: the node is in every lower level, and has a hold for this one.
            if !unsafe { towers.link(new, level, place) } {
                break;
            }
            inserting.holders.remove(Holders::link(end, level));
            R::note(PaperStep::LinkAbove(end, level as u8), Some(new.value()));
        }
        // SAFETY: it was in the list under the guard.
        unsafe { succ.as_ref() }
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
        let (ran_empty, lost_any) = (Cell::new(false), Cell::new(false));
        let serve = || {
            // SAFETY: only this end's combiner makes the call.
            let key = unsafe { self.sl_extract(end, &lost_any) };
            if key.is_none() {
                ran_empty.set(true);
            }
            key
        };
        let mut batch = None;
        // SAFETY: likewise, and it returns before the combiner hands over.
        let close = |requests: Range<u64>| unsafe {
            let crosses_stride = (requests.start ^ requests.end) >= self.tuning.stride;
            if !(crosses_stride || ran_empty.get() || lost_any.get()) {
                return;
            }
            let unlinked = self.lists[end as usize].update_head();
            let unlinked = unlinked.inspect(|_| PaperStep::UpdateHead(end).note::<R>());
            let (backlog, limit) = (&self.backlogs[end as usize], self.tuning.backlog);
            batch = backlog.add(unlinked.into_iter().flatten(), limit, ran_empty.get());
        };
        let key = self.turns[end as usize].run(serve, close);
        if let Some(batch) = batch {
            self.clear(end, batch);
        }
        key
    }

    /// `SL-Extract`. It notes if it `lost_any` node to the other end.
    ///
    /// # Safety
    /// The caller is the combiner of `end`.
    #[inline(always)]
    unsafe fn sl_extract(&self, end: End, lost_any: &Cell<bool>) -> Option<K> {
        loop {
            // SAFETY: the combiner is the list's one consumer.
            let node = unsafe { self.lists[end as usize].mark_first() };
            R::note(PaperStep::Mark(end), node.map(Node::value));
            let node = node?;
            // A deleted node is not sorted with the rest, so it must stop being a hint.
            node.freeze_tower(end);
            if node.reserved.test_and_set(node.value()) {
                return Some(node.value().clone());
            }
            lost_any.set(true);
        }
    }

    /// How many extracts a combiner has served at a time, on average.
    #[cfg(feature = "cli")]
    pub(crate) fn mean_batch(&mut self) -> Option<f64> {
        super::cc_synch::mean_batch(self.turns.each_mut().map(Turns::tally))
    }

    /// A queue of `keys`, which it sorts once.
    pub(crate) fn tuned(tuning: Tuning<K>, mut keys: Vec<K>) -> Self {
        keys.sort();
        let dummy = Node::alloc(None, 0, Holders::all_links(0));
        let queue = SkipListDepq {
            lists: End::BOTH.map(|end| SortedList::new(end, dummy)),
            towers: End::BOTH.map(Towers::new),
            turns: End::BOTH.map(Turns::new),
            backlogs: End::BOTH.map(|_| Backlog::new()),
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
impl<R: Runtime> SkipListDepq<i64, R> {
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
                let backlog = self.backlogs[end as usize].dismantle();
                let listed = self.lists[end as usize].dismantle();
                backlog.chain(listed).for_each(|node| release(node, 0));
            }
        }
    }
}
