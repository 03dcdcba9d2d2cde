//! crossbeam's skip list as a priority queue.

use std::borrow::Borrow;
use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crossbeam_skiplist::SkipSet;

use super::{Delete, PriorityQueue};
use crate::queue::{Item, Key};
use crate::runtime::{Native, Runtime};

/// A lock-free skip list. Every operation takes expected O(log n), Delete included.
///
/// Its atomics are crossbeam's own, so it runs on real threads only, not under an engine.
pub struct SkipList<K, R: Runtime = Native>(SkipSet<Deferred<Item<K, R>>>);

/// A value that crossbeam-epoch drops inside some later `pin`, on any thread. A panic there would
/// unwind a stranger's operation, or abort a thread that is exiting, so it stops here.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Deferred<T>(ManuallyDrop<T>);

impl<T> Borrow<T> for Deferred<T> {
    fn borrow(&self) -> &T {
        &self.0
    }
}

impl<T> Drop for Deferred<T> {
    fn drop(&mut self) {
        // SAFETY: this is the only drop of the value, and its last use.
        let drop = || unsafe { ManuallyDrop::drop(&mut self.0) };
        // The panic hook has reported it.
        let _ = catch_unwind(AssertUnwindSafe(drop));
    }
}

impl<K: Key, R: Runtime> Default for SkipList<K, R> {
    fn default() -> Self {
        R::needs_real_threads(
            "the `skiplist` base uses crossbeam's own atomics, which no engine can schedule; \
             use the base `heap` or `list`",
        );
        SkipList(SkipSet::new())
    }
}

impl<K: Key, R: Runtime> PriorityQueue<K, R> for SkipList<K, R> {
    fn insert(&self, item: Item<K, R>) {
        self.0.get_or_insert(Deferred(ManuallyDrop::new(item)));
    }

    fn extract_min(&self) -> Option<Item<K, R>> {
        self.0.pop_front().map(|entry| Item::clone(&entry.0))
    }
}

impl<K: Key, R: Runtime> Delete<K, R> for SkipList<K, R> {
    fn delete(&self, item: &Item<K, R>) -> bool {
        self.0.get(item).is_some_and(|entry| entry.remove())
    }
}
