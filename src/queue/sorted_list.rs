//! The paper's lock-free sorted list with marked pointers: `SL-Insert`, the marking half of
//! `SL-Extract`, and `SL-UpdateHead`. The list base and the list-based DEPQ share it.

use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;

use crate::End;
use crate::runtime::{Atomic, Cell, Role, Runtime};

/// Set in a `next` pointer when the node that it points *to* is logically deleted.
const MARK: usize = 1;

/// A `next` field: a pointer and its mark in one word.
pub(super) type Link<N, R> = Atomic<*mut N, R>;

pub(super) fn new_link<N, R: Runtime>() -> Link<N, R> {
    Atomic::with_role(Role::Next, ptr::null_mut())
}

/// Splits the value of a [`Link`] into the paper's ⟨pointer, mark⟩.
pub(super) fn unpack<N>(link: *mut N) -> (*mut N, bool) {
    (link.map_addr(|bits| bits & !MARK), link.addr() & MARK != 0)
}

/// A node that can be in the list of either end.
pub(super) trait ListNode<R: Runtime>: Sized {
    type Key: Ord;

    /// Never called on the dummy.
    fn key(&self) -> &Self::Key;

    fn next(&self, end: End) -> &Link<Self, R>;
}

/// A list for any number of inserters and one consumer. It links nodes but never frees them.
///
/// From `head`, the logically deleted nodes form a prefix that is never empty and that ends at
/// `last_deleted`. The rest is sorted so that the first is the next to leave `end`. A marked
/// pointer never changes again.
///
/// The owner keeps each node allocated until this list has given it back in an [`Unlinked`],
/// and after that for as long as any guard from before then lives.
pub(super) struct SortedList<N, R: Runtime> {
    end: End,
    pub head: CachePadded<Atomic<*mut N, R>>,
    /// Only the consumer touches it.
    pub last_deleted: CachePadded<Cell<*mut N, R>>,
}

// SAFETY: the list is only pointers to nodes, which any thread may read and free.
unsafe impl<N: Send + Sync, R: Runtime> Send for SortedList<N, R> {}
// SAFETY: as above; the methods that touch `last_deleted` are unsafe and demand one consumer.
unsafe impl<N: Send + Sync, R: Runtime> Sync for SortedList<N, R> {}

impl<N: ListNode<R>, R: Runtime> SortedList<N, R> {
    /// A list that starts at `dummy`, which counts as logically deleted.
    pub fn new(end: End, dummy: *mut N) -> Self {
        SortedList {
            end,
            head: CachePadded::new(Atomic::new(dummy)),
            last_deleted: CachePadded::new(Cell::new(dummy)),
        }
    }

    /// `SL-Insert`.
    ///
    /// # Safety
    /// `node` is allocated as the struct's comment demands, and has never been in this list.
    pub unsafe fn insert(&self, node: *mut N, _pinned: &R::Guard) {
        // SAFETY: the caller's promise. The guard keeps the node alive even once it is linked.
        let new = unsafe { &*node };
        // Acquire pairs with the store in `update_head`.
        // SAFETY: what the head leads to was not unlinked before we pinned, so it is alive.
        let mut pred = unsafe { &*self.head.load(Acquire) };
        loop {
            // Acquire pairs with the CAS below, which publishes the node that we are led to.
            let (curr, marked) = unpack(pred.next(self.end).load(Acquire));
            // The paper omits this test for nil.
            // SAFETY: as for `pred`.
            if let Some(curr) = unsafe { curr.as_ref() }
                && (marked || self.end.before(curr.key(), new.key()))
            {
                pred = curr;
                continue;
            }
            // Relaxed: the CAS publishes it.
            new.next(self.end).store(curr, Relaxed);
            // Release pairs with the loads of `next` and the fetch-or. A failure's value is unused.
            let link = pred.next(self.end);
            if link.compare_exchange(curr, node, Release, Relaxed).is_ok() {
                return;
            }
        }
    }

    /// Logically deletes the first undeleted node and returns it: `SL-Extract` up to its
    /// TestAndSet. This needs no guard, since only the consumer unlinks nodes.
    ///
    /// # Safety
    /// Calls of this and of `update_head` never overlap, and each happens before the next. The
    /// node is not used after the next `update_head`.
    pub unsafe fn mark_first(&self) -> Option<&N> {
        // SAFETY: we are the consumer, and the last deleted node has not been unlinked.
        let link = unsafe { &**self.last_deleted.get() }.next(self.end);
        // Relaxed: a pointer never returns to nil, and the fetch-or reads it again.
        if link.load(Relaxed).is_null() {
            return None;
        }
        // Acquire pairs with the CAS in `insert`. An inserter that sees the mark pairs with that
        // CAS too, since a read-modify-write continues its release sequence.
        let (first, _) = unpack(link.fetch_or(MARK as u64, Acquire));
        // SAFETY: we are the consumer, and `first` is in the list.
        unsafe {
            self.last_deleted.replace(first);
            Some(&*first)
        }
    }

    /// `SL-UpdateHead`: physically deletes the prefix but for its last node, if that is anything.
    ///
    /// # Safety
    /// As for `mark_first`.
    pub unsafe fn update_head(&self) -> Option<Unlinked<N, R>> {
        // Relaxed: only the consumer writes it.
        let head = self.head.load(Relaxed);
        // SAFETY: we are the consumer.
        let last_deleted = *unsafe { self.last_deleted.get() };
        (head != last_deleted).then(|| {
            // Release pairs with the load in `insert`.
            self.head.store(last_deleted, Release);
            self.unlinked(head, last_deleted)
        })
    }

    /// Gives back every node.
    ///
    /// # Safety
    /// The list is never used again.
    pub unsafe fn dismantle(&mut self) -> Unlinked<N, R> {
        self.unlinked(self.head.peek(), ptr::null_mut())
    }

    fn unlinked(&self, from: *mut N, until: *mut N) -> Unlinked<N, R> {
        Unlinked {
            at: from,
            until,
            end: self.end,
            runtime: std::marker::PhantomData,
        }
    }
}

/// Nodes that have left a list. Once one is yielded, the list is done with it.
pub(super) struct Unlinked<N, R> {
    at: *mut N,
    until: *mut N,
    end: End,
    runtime: std::marker::PhantomData<R>,
}

impl<N: ListNode<R>, R: Runtime> Iterator for Unlinked<N, R> {
    type Item = *mut N;

    fn next(&mut self) -> Option<*mut N> {
        if self.at == self.until {
            return None;
        }
        // SAFETY: the owner keeps a node allocated until we have yielded it.
        let node = unsafe { self.at.as_ref() }.expect("Head comes no later than LastDeleted");
        // Relaxed: a consumer acquired this pointer as it marked it, or the list has one owner.
        let (next, _) = unpack(node.next(self.end).load(Relaxed));
        Some(std::mem::replace(&mut self.at, next))
    }
}
