//! The list-based DEPQ (Section 5 of the paper), with the second bit of Section 6 to tell when a
//! shared node may be retired.

use std::sync::atomic::Ordering::{AcqRel, Relaxed};

use super::Key;
use super::cc_synch::CcSynch;
use super::item::Reserved;
use super::sorted_list::{Link, ListNode, SortedList, new_link};
use crate::End;
use crate::runtime::{Atomic, Cell, Native, PaperStep, Role, Runtime};

/// A DEPQ for any number of threads: two sorted lists through the same nodes.
///
/// An extract takes constant amortized time. An insert is lock-free but walks both lists, so
/// build a large queue with `collect`, which sorts once.
///
/// ```
/// use depq_check::queue::ListDepq;
///
/// let queue: ListDepq<u32> = [3, 1, 2].into_iter().collect();
/// queue.insert(4);
/// assert_eq!(queue.extract_min(), Some(1));
/// assert_eq!(queue.extract_max(), Some(4));
/// ```
pub struct ListDepq<K: Key, R: Runtime = Native> {
    /// L_min and L_max. A node is retired by whichever of them unlinks it second.
    pub(super) lists: [SortedList<Node<K, R>, R>; 2],
    /// C_min and C_max. Each one's combiner is its list's only consumer.
    pub(super) combiners: [CcSynch<Option<K>, R>; 2],
}

pub(super) struct Node<K, R: Runtime> {
    /// Never written after creation, and never moved out: inserters in the other list go on
    /// comparing it. Only the dummy has none.
    pub key: Cell<Option<K>, R>,
    next: [Link<Self, R>; 2],
    reserved: Reserved<R>,
    /// The second bit: set once one of the lists has unlinked the node.
    unlinked: Atomic<bool, R>,
}

// SAFETY: the only field that is not `Sync` is `key`, which is only ever read.
unsafe impl<K: Sync, R: Runtime> Sync for Node<K, R> {}

impl<K: Key, R: Runtime> Node<K, R> {
    fn alloc(key: Option<K>) -> *mut Self {
        R::alloc(Node {
            key: Cell::new(key),
            next: [new_link(), new_link()],
            reserved: Reserved::new(),
            unlinked: Atomic::with_role(Role::Unlinked, false),
        })
    }

    /// Sets the second bit, and returns whether the other list had unlinked the node already.
    ///
    /// # Safety
    /// The list of `end` has just given `node` back. After a `false` it may be gone at once.
    unsafe fn unlink(node: *mut Self, end: End) -> bool {
        // SAFETY: the node is not retired before both lists have come here.
        let unlinked = unsafe { &(*node).unlinked };
        // AcqRel pairs with the other list's swap: its uses of the node precede the retirement.
        // No check needs the Acquire, which a fence in crossbeam-epoch gives too but does not promise.
        let second = unlinked.swap(true, AcqRel);
        // SAFETY: after a `true` the node is ours alone, and `key` is never written.
        let key = second.then(|| unsafe { (*node).key.get() }.as_ref());
        R::note(PaperStep::Unlink(end, second), key.flatten());
        second
    }
}

impl<K: Key, R: Runtime> ListNode<R> for Node<K, R> {
    type Key = K;

    #[inline]
    fn key(&self) -> &K {
        // SAFETY: `key` is never written.
        let key = unsafe { self.key.get() };
        key.as_ref().expect("no pointer leads to the dummy")
    }

    #[inline]
    fn next(&self, end: End) -> &Link<Self, R> {
        &self.next[end as usize]
    }
}

impl<K: Key> ListDepq<K> {
    /// An empty queue.
    pub fn new() -> Self {
        Self::default()
    }
}

impl<K: Key, R: Runtime> ListDepq<K, R> {
    /// Adds `key`.
    pub fn insert(&self, key: K) {
        let pinned = R::pin();
        let node = Node::alloc(Some(key));
        for end in End::BOTH {
            // SAFETY: the node is new to this list. L_min may unlink it before it is in L_max,
            // but it is retired only after both have, and freed only after our guard is gone.
            let key = unsafe {
                self.lists[end as usize].insert(node, &pinned);
                (*node).key()
            };
            R::note(PaperStep::Link(end), Some(key));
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
    fn extract(&self, end: End) -> Option<K> {
        self.combiners[end as usize].run(
            // SAFETY: only this end's combiner makes the call.
            || unsafe { self.sl_extract(end) },
            // SAFETY: likewise, and it returns before the combiner hands over.
            || unsafe { self.sl_update_head(end) },
        )
    }

    /// `SL-Extract`.
    ///
    /// # Safety
    /// The caller is the combiner of `end`.
    #[inline]
    pub(super) unsafe fn sl_extract(&self, end: End) -> Option<K> {
        loop {
            // SAFETY: the combiner is the list's one consumer.
            let node = unsafe { self.lists[end as usize].mark_first() };
            R::note(PaperStep::Mark(end), node.map(Node::key));
            let node = node?;
            if node.reserved.test_and_set(node.key()) {
                return Some(node.key().clone());
            }
        }
    }

    /// `SL-UpdateHead`, and the retirement of the nodes that have now left both lists.
    ///
    /// # Safety
    /// The caller is the combiner of `end`.
    #[inline]
    pub(super) unsafe fn sl_update_head(&self, end: End) {
        // SAFETY: the combiner is the list's one consumer.
        let Some(unlinked) = (unsafe { self.lists[end as usize].update_head() }) else {
            return;
        };
        PaperStep::UpdateHead(end).note::<R>();
        for node in unlinked {
            // SAFETY: once both lists have unlinked the node, neither head leads to it.
            unsafe {
                if Node::unlink(node, end) {
                    R::retire(node);
                }
            }
        }
    }

    /// How many extracts a combiner has served at a time, on average.
    #[cfg(feature = "cli")]
    pub(crate) fn mean_batch(&mut self) -> Option<f64> {
        super::cc_synch::mean_batch(self.combiners.each_mut().map(CcSynch::tally))
    }
}

impl<K: Key, R: Runtime> Default for ListDepq<K, R> {
    fn default() -> Self {
        Self::from_iter([])
    }
}

impl<K: Key, R: Runtime> FromIterator<K> for ListDepq<K, R> {
    fn from_iter<I: IntoIterator<Item = K>>(keys: I) -> Self {
        let mut keys = Vec::from_iter(keys);
        keys.sort();
        let nodes: Vec<_> = keys.into_iter().map(|key| Node::alloc(Some(key))).collect();
        let dummy = Node::<K, R>::alloc(None);
        // Relaxed: whatever shares the queue publishes the nodes with it.
        let link = |end: End| {
            move |pred: *mut Node<K, R>, &node| {
                // SAFETY: all the nodes are fresh and still ours alone.
                unsafe { &*pred }.next(end).store(node, Relaxed);
                node
            }
        };
        nodes.iter().fold(dummy, link(End::Min));
        nodes.iter().rfold(dummy, link(End::Max));
        ListDepq {
            lists: End::BOTH.map(|end| SortedList::new(end, dummy)),
            combiners: End::BOTH.map(CcSynch::new),
        }
    }
}

impl<K: Key, R: Runtime> Drop for ListDepq<K, R> {
    fn drop(&mut self) {
        for end in End::BOTH {
            // SAFETY: `&mut` means that no other thread is in the queue, so a node that has
            // left both lists can be freed at once.
            unsafe {
                for node in self.lists[end as usize].dismantle() {
                    if Node::unlink(node, end) {
                        R::free(node);
                    }
                }
            }
        }
    }
}
