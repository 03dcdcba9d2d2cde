//! crossbeam's skip list as a priority queue.

use crossbeam_skiplist::SkipSet;

use super::{Delete, PriorityQueue};
use crate::queue::{Item, Key};
use crate::runtime::{Native, Runtime};

/// A lock-free skip list. Every operation takes expected O(log n), Delete included.
///
/// Its atomics are crossbeam's own, so it runs on real threads only, not under an engine.
pub struct SkipList<K, R: Runtime = Native>(SkipSet<Item<K, R>>);

impl<K: Key, R: Runtime> Default for SkipList<K, R> {
    fn default() -> Self {
        SkipList(SkipSet::new())
    }
}

impl<K: Key, R: Runtime> PriorityQueue<K, R> for SkipList<K, R> {
    fn insert(&self, item: Item<K, R>) {
        self.0.get_or_insert(item);
    }

    fn extract_min(&self) -> Option<Item<K, R>> {
        self.0.pop_front().map(|entry| entry.value().clone())
    }
}

impl<K: Key, R: Runtime> Delete<K, R> for SkipList<K, R> {
    fn delete(&self, item: &Item<K, R>) -> bool {
        self.0.get(item).is_some_and(|entry| entry.remove())
    }
}
