//! A four-way heap under a mutex. Items remember their index, so that any can be deleted.

use std::cmp::Ordering;
use std::sync::atomic::Ordering::Relaxed;

use super::{Delete, PriorityQueue};
use crate::queue::{Item, Key};
use crate::runtime::{Mutex, Native, Runtime};

/// Each level costs a write to an item, and this many children halve the levels of a binary heap.
const CHILDREN: usize = 4;

/// A heap under a mutex. Every operation takes O(log n), Delete included.
pub struct Heap<K, R: Runtime = Native>(Mutex<Items<K, R>, R>);

/// No item is less than its parent, and each one's `heap_index` is its index here. The mutex
/// orders all accesses to those indices, so they are Relaxed.
struct Items<K, R: Runtime> {
    items: Vec<Item<K, R>>,
    /// Their keys again, if those [are small](Self::COPIES_KEYS). That spares each comparison two
    /// misses of the cache.
    keys: Vec<K>,
}

// No key is ever pinned in it.
impl<K, R: Runtime> Unpin for Heap<K, R> {}

impl<K, R: Runtime> Default for Heap<K, R> {
    fn default() -> Self {
        Heap(Mutex::new(Items {
            items: Vec::new(),
            keys: Vec::new(),
        }))
    }
}

impl<K: Key, R: Runtime> PriorityQueue<K, R> for Heap<K, R> {
    fn insert(&self, item: Item<K, R>) {
        let key = Items::<K, R>::COPIES_KEYS.then(|| item.key().clone());
        let mut heap = self.0.lock();
        let index = heap.items.len();
        item.heap_index().store(index, Relaxed);
        heap.keys.extend(key);
        heap.items.push(item);
        heap.sift_up(index);
    }

    fn extract_min(&self) -> Option<Item<K, R>> {
        let mut heap = self.0.lock();
        (!heap.items.is_empty()).then(|| heap.remove(0))
    }
}

impl<K: Key, R: Runtime> Delete<K, R> for Heap<K, R> {
    fn delete(&self, item: &Item<K, R>) -> bool {
        let mut heap = self.0.lock();
        let index = item.heap_index().load(Relaxed);
        // The index is stale if the item has left or has yet to arrive.
        let present = heap.items.get(index) == Some(item);
        if present {
            heap.remove(index);
        }
        present
    }
}

impl<K: Key, R: Runtime> Items<K, R> {
    const COPIES_KEYS: bool = !std::mem::needs_drop::<K>() && size_of::<K>() <= 16;

    fn remove(&mut self, index: usize) -> Item<K, R> {
        if Self::COPIES_KEYS {
            self.keys.swap_remove(index);
        }
        let item = self.items.swap_remove(index);
        if let Some(moved) = self.items.get(index) {
            moved.heap_index().store(index, Relaxed);
            let leaf = self.sink(index);
            self.sift_up(leaf);
        }
        item
    }

    #[inline]
    fn is_less(&self, a: usize, b: usize) -> bool {
        if Self::COPIES_KEYS {
            let by_key = self.items[0].by_key(&self.keys[a], &self.keys[b]);
            if by_key != Ordering::Equal {
                return by_key == Ordering::Less;
            }
        }
        self.items[a] < self.items[b]
    }

    fn sift_up(&mut self, mut index: usize) {
        while index > 0 && self.is_less(index, (index - 1) / CHILDREN) {
            index = self.trade(index, (index - 1) / CHILDREN);
        }
    }

    /// Moves an item down to a leaf by way of the least children. It came from a leaf and most
    /// likely belongs near one, so this and a `sift_up` take fewer comparisons than a sift down.
    fn sink(&mut self, mut index: usize) -> usize {
        loop {
            let (first, length) = (CHILDREN * index + 1, self.items.len());
            let lesser = |a, b| std::hint::select_unpredictable(self.is_less(b, a), b, a);
            let least = match first + CHILDREN <= length {
                true => Some(lesser(
                    lesser(first, first + 1),
                    lesser(first + 2, first + 3),
                )),
                false => (first..length).reduce(lesser),
            };
            match least {
                Some(child) => index = self.trade(index, child),
                None => return index,
            }
        }
    }

    /// Swaps the item that is on its way with another, and gives its new index.
    #[inline]
    fn trade(&mut self, moving: usize, other: usize) -> usize {
        if Self::COPIES_KEYS {
            self.keys.swap(moving, other);
        }
        self.items.swap(moving, other);
        self.items[moving].heap_index().store(moving, Relaxed);
        self.items[other].heap_index().store(other, Relaxed);
        other
    }
}
