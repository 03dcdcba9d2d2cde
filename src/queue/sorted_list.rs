//! The paper's lock-free sorted list with marked pointers: `SL-Insert`, the marking half of
//! `SL-Extract`, and `SL-UpdateHead`. The list base, the list-based DEPQ and its skip list share it.
//! Only the last cuts nodes out of the middle, which the paper does not do.

use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;

use crate::End;
use crate::runtime::{Atomic, Cell, Role, Runtime};

/// Set in a `next` pointer when the node that it points *to* is logically deleted.
const MARK: usize = 1;

/// Set in a `next` pointer when the node that it belongs to is about to be cut out.
pub(super) const FROZEN: usize = 2;

/// A `next` field: a pointer and its mark in one word.
pub(super) type Link<N, R> = Atomic<*mut N, R>;

pub(super) fn new_link<N, R: Runtime>() -> Link<N, R> {
    Atomic::with_role(Role::Next, ptr::null_mut())
}

/// Splits the value of a [`Link`] into the paper's ⟨pointer, mark⟩.
pub(super) fn unpack<N>(link: *mut N) -> (*mut N, bool) {
    (
        link.map_addr(|bits| bits & !(MARK | FROZEN)),
        link.addr() & MARK != 0,
    )
}

pub(super) fn is_frozen<N>(link: *mut N) -> bool {
    link.addr() & FROZEN != 0
}

/// Cuts out a run of nodes in one step, by changing `to_run` from `link` to `end`, and gives each
/// to `cut`. `next` is a node's own link. Returns false if `to_run` has changed.
///
/// # Safety
/// `link` leads to `end` through frozen nodes, which stay allocated for `'g`.
#[inline]
pub(super) unsafe fn cut_run<'g, N: 'g, R: Runtime>(
    to_run: &Link<N, R>,
    link: *mut N,
    end: *mut N,
    next: impl Fn(&'g N) -> &'g Link<N, R>,
    mut cut: impl FnMut(&N),
) -> bool {
    // Release pairs with each `read` and the fetch-ors, and passes on what published `end`.
    // No check needs it, since no bounded search has found an insert that learns of `end` only here.
    let unlinked = to_run.compare_exchange(link, end, Release, Relaxed).is_ok();
    let (mut at, _) = unpack(link);
    while unlinked && at != end {
        // SAFETY: the caller's promise.
        let node = unsafe { &*at };
        // The link of a node that was cut out never changes, so this takes no step.
        (at, _) = unpack(next(node).peek());
        cut(node);
    }
    unlinked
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
/// pointer never leads anywhere else.
///
/// One *cutter* may remove dead nodes that are not deleted yet. It first freezes a node's pointer,
/// so that no insert is lost behind it. Inserts then go in front of that node whatever its key, so
/// the order holds but for frozen nodes. Once a node is deleted it can no longer be cut out, and
/// its being frozen means nothing. The last node is never cut out, so no pointer returns to nil.
///
/// The owner keeps each node allocated until this list has given it back, in an [`Unlinked`] or
/// to the cutter, and after that for as long as any guard from before then lives.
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
    pub unsafe fn insert(&self, node: *mut N, pinned: &R::Guard) {
        // SAFETY: the caller's promise.
        while unsafe { self.insert_after(None, node, pinned) }.is_none() {}
    }

    /// `SL-Insert` from `hint`, whose key must not come after that of `node`, or else from the
    /// head. Gives `None` if the cutter got in its way, and else the node's successor, or null if
    /// the node went in right after the deleted prefix.
    ///
    /// # Safety
    /// As for `insert`. `hint` was in the list at some time under the guard.
    #[inline]
    pub unsafe fn insert_after(
        &self,
        hint: Option<&N>,
        node: *mut N,
        pinned: &R::Guard,
    ) -> Option<*mut N> {
        // SAFETY: the caller's promise. The guard keeps the node alive even once it is linked.
        let new = unsafe { &*node };
        let (mut pred, mut is_deleted) =
            (hint.unwrap_or_else(|| self.first(pinned)), hint.is_none());
        let mut link = self.read(pred);
        'walk: loop {
            let (succ, marked) = unpack(link);
            if is_frozen(link) && !marked && !is_deleted {
                return None;
            }
            // Nothing can be linked behind a frozen node. So we look past those for a better `pred`,
            // and if there is none, go in front of them.
            let mut ahead = succ;
            // The paper omits this test for nil.
            // SAFETY: each node that we are led to was in the list at some time under the guard.
            while let Some(curr) = unsafe { ahead.as_ref() }
                && (marked || self.end.before(curr.key(), new.key()))
            {
                let next = self.read(curr);
                if marked || !is_frozen(next) {
                    (pred, link, is_deleted) = (curr, next, marked);
                    continue 'walk;
                }
                (ahead, _) = unpack(next);
            }
            // Relaxed: the CAS publishes it.
            new.next(self.end).store(succ, Relaxed);
            let to_succ = pred.next(self.end);
            // Release pairs with `read` and the fetch-ors. A failure's value is unused.
            let linked = to_succ.compare_exchange(link, node, Release, Relaxed);
            if linked.is_ok() {
                return Some(if is_deleted { ptr::null_mut() } else { succ });
            }
            link = self.read(pred);
        }
    }

    /// Cuts out each node after `hint`, or else after the head, that `is_dead`, and gives it to
    /// `cut`. Returns the last node if it is dead too.
    ///
    /// # Safety
    /// Calls never overlap, and each happens before the next. `hint` was in the list at some time
    /// under the guard, and was never cut out. A node that is dead stays so.
    #[inline]
    pub unsafe fn cut_after(
        &self,
        hint: Option<&N>,
        is_dead: impl Fn(&N) -> bool,
        mut cut: impl FnMut(&N),
        pinned: &R::Guard,
    ) -> Option<*mut N> {
        let mut pred = hint.unwrap_or_else(|| self.first(pinned));
        loop {
            let link = self.read(pred);
            let (pointer, marked) = unpack(link);
            // A run of dead nodes goes in one step.
            let (mut end, mut spared) = (pointer, None);
            // SAFETY: as in `insert_after`.
            while let Some(curr) = unsafe { end.as_ref() }
                && !marked
                && is_dead(curr)
            {
                // Relaxed: a pointer never returns to nil, and the fetch-or reads it again.
                if curr.next(self.end).load(Relaxed).is_null() {
                    spared = Some(end);
                    break;
                }
                // Acquire pairs with the CAS that linked the next. Release pairs with `read`, so that
                // an insert which fails here no longer takes this node for a hint. No check needs
                // that half, without which the insert would only try again.
                (end, _) = unpack(curr.next(self.end).fetch_or(FROZEN as u64, AcqRel));
            }
            let own = |node| N::next(node, self.end);
            // SAFETY: we have frozen the run, and the guard covers its nodes.
            if end != pointer && !unsafe { cut_run(pred.next(self.end), link, end, own, &mut cut) }
            {
                // We come to the run again behind a new node, or behind a mark.
                continue;
            }
            // SAFETY: as above.
            match unsafe { end.as_ref() } {
                Some(next) if spared.is_none() => pred = next,
                _ => return spared,
            }
        }
    }

    /// The node that the head leads to.
    #[inline]
    fn first<'g>(&self, _pinned: &'g R::Guard) -> &'g N {
        // Acquire pairs with the store in `update_head`.
        // SAFETY: it was not unlinked before the guard was taken, so it is alive.
        unsafe { &*self.head.load(Acquire) }
    }

    #[inline]
    fn read(&self, node: &N) -> *mut N {
        // Acquire pairs with the CAS that published the node that we are led to.
        node.next(self.end).load(Acquire)
    }

    /// Logically deletes the first undeleted node and returns it: `SL-Extract` up to its
    /// TestAndSet. This needs no guard, since only the consumer unlinks deleted nodes.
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
        // Acquire pairs with the CAS in `insert_after`. An inserter that sees the mark pairs with that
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
            // Release pairs with the load in `first`.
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
