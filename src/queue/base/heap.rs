//! A binary heap under a mutex. Items remember their index, so that any can be deleted.

use std::sync::atomic::Ordering::Relaxed;

use super::{Delete, PriorityQueue};
use crate::queue::{Item, Key};
use crate::runtime::{Mutex, Native, Runtime};

/// A binary heap under a mutex. Every operation takes O(log n), Delete included.
pub struct Heap<K, R: Runtime = Native>(Mutex<Items<K, R>, R>);

/// No item is less than its parent, and each one's `heap_index` is its index here. The mutex
/// orders all accesses to those indices, so they are Relaxed.
struct Items<K, R: Runtime>(Vec<Item<K, R>>);

impl<K, R: Runtime> Default for Heap<K, R> {
    fn default() -> Self {
        Heap(Mutex::new(Items(Vec::new())))
    }
}

impl<K: Key, R: Runtime> PriorityQueue<K, R> for Heap<K, R> {
    fn insert(&self, item: Item<K, R>) {
        let mut items = self.0.lock();
        let index = items.0.len();
        item.heap_index().store(index, Relaxed);
        items.0.push(item);
        items.sift_up(index);
    }

    fn extract_min(&self) -> Option<Item<K, R>> {
        let mut items = self.0.lock();
        (!items.0.is_empty()).then(|| items.remove(0))
    }
}

impl<K: Key, R: Runtime> Delete<K, R> for Heap<K, R> {
    fn delete(&self, item: &Item<K, R>) -> bool {
        let mut items = self.0.lock();
        let index = item.heap_index().load(Relaxed);
        // The index is stale if the item has left or has yet to arrive.
        let present = items.0.get(index) == Some(item);
        if present {
            items.remove(index);
        }
        present
    }
}

impl<K: Key, R: Runtime> Items<K, R> {
    fn remove(&mut self, index: usize) -> Item<K, R> {
        let item = self.0.swap_remove(index);
        if let Some(moved) = self.0.get(index) {
            moved.heap_index().store(index, Relaxed);
            let leaf = self.sink(index);
            self.sift_up(leaf);
        }
        item
    }

    fn sift_up(&mut self, mut index: usize) {
        while index > 0 && self.0[index] < self.0[(index - 1) / 2] {
            self.swap(index, (index - 1) / 2);
            index = (index - 1) / 2;
        }
    }

    /// Moves an item down to a leaf by way of the lesser children. It came from a leaf and most
    /// likely belongs near one, so this and a `sift_up` take half the comparisons of a sift down.
    fn sink(&mut self, mut index: usize) -> usize {
        loop {
            let left = 2 * index + 1;
            let child = match self.0.get(left..) {
                Some([a, b, ..]) => left + usize::from(b < a),
                Some([_]) => left,
                _ => return index,
            };
            self.swap(index, child);
            index = child;
        }
    }

    fn swap(&mut self, a: usize, b: usize) {
        self.0.swap(a, b);
        self.0[a].heap_index().store(a, Relaxed);
        self.0[b].heap_index().store(b, Relaxed);
    }
}
