//! A lock-free sorted list, after Harris (DISC 2001), as a double-ended priority queue.
//!
//! Only the two `use` lines below know of depq-check. The tests are in `tests.rs`.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

#[cfg(not(test))]
use crossbeam_epoch::{self as epoch, Atomic, Guard, Owned, Shared};
#[cfg(test)]
use depq_check::drop_in::epoch::{self, Atomic, Guard, Owned, Shared};

#[cfg(test)]
mod tests;

/// The tag on the `next` of a node that has been extracted. Such a link never changes again.
const EXTRACTED: usize = 1;

struct Node {
    key: i64,
    next: Atomic<Node>,
}

#[derive(Default)]
pub struct List {
    head: Atomic<Node>,
}

/// A link, the node that it leads to, and that node's successor.
type Position<'g> = (&'g Atomic<Node>, Shared<'g, Node>, Shared<'g, Node>);

impl List {
    /// Finds the first node at which `stop` holds, given its key and whether it is the last, or
    /// else the end. Unlinks the extracted nodes on the way.
    fn find<'g>(&'g self, stop: impl Fn(i64, bool) -> bool, guard: &'g Guard) -> Position<'g> {
        let mut link = &self.head;
        loop {
            let current = link.load(Acquire, guard);
            if current.tag() == EXTRACTED {
                link = &self.head;
                continue;
            }
            // SAFETY: it was in the list after we pinned.
            let Some(node) = (unsafe { current.as_ref() }) else {
                return (link, current, current);
            };
            let next = node.next.load(Acquire, guard);
            if next.tag() == EXTRACTED {
                let next = next.with_tag(0);
                let unlinked = link.compare_exchange(current, next, Release, Relaxed, guard);
                if unlinked.is_ok() {
                    // SAFETY: a thread that pins from now on cannot reach it.
                    unsafe { guard.defer_destroy(current) };
                }
            } else if stop(node.key, next.is_null()) {
                return (link, current, next);
            } else {
                link = &node.next;
            }
        }
    }

    pub fn insert(&self, key: i64) {
        let (guard, next) = (&epoch::pin(), Atomic::null());
        let mut node = Owned::new(Node { key, next });
        loop {
            let (link, current, _) = self.find(|other, _| other >= key, guard);
            node.next = current.into();
            match link.compare_exchange(current, node, Release, Relaxed, guard) {
                Ok(_) => return,
                Err(failed) => node = failed.new,
            }
        }
    }

    fn extract(&self, stop: fn(i64, bool) -> bool) -> Option<i64> {
        let guard = &epoch::pin();
        loop {
            let (link, current, next) = self.find(stop, guard);
            // SAFETY: as in `find`.
            let Some(node) = (unsafe { current.as_ref() }) else {
                if std::ptr::eq(link, &self.head) {
                    return None;
                }
                continue;
            };
            let marked = next.with_tag(EXTRACTED);
            let won = (node.next).compare_exchange(next, marked, AcqRel, Relaxed, guard);
            if won.is_ok() {
                return Some(node.key);
            }
        }
    }

    pub fn pop_min(&self) -> Option<i64> {
        self.extract(|_, _| true)
    }

    pub fn pop_max(&self) -> Option<i64> {
        self.extract(|_, last| last)
    }
}

impl Drop for List {
    fn drop(&mut self) {
        let mut link = std::mem::take(&mut self.head);
        // SAFETY: no other thread can reach the list, and each node is in it once.
        while let Some(mut node) = unsafe { link.try_into_owned() } {
            link = std::mem::take(&mut node.next);
        }
    }
}
