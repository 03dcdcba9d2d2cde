//! The paper's sorted list as a priority queue of its own.

use super::PriorityQueue;
use crate::End;
use crate::queue::sorted_list::{Link, ListNode, SortedList, new_link};
use crate::queue::{Item, Key};
use crate::runtime::{Cell, Mutex, Native, Runtime};

/// A lock-free sorted list. An extract takes O(1) and an insert O(n). It cannot delete.
pub struct List<K: Key, R: Runtime = Native> {
    list: SortedList<Node<K, R>, R>,
    /// Keeps `extract_min` sound if it is called twice at once. No DEPQ of this crate does that,
    /// so none of their threads ever waits here.
    consumer: Mutex<(), R>,
}

struct Node<K, R: Runtime> {
    /// Never written after creation. Only the dummy has none.
    item: Cell<Option<Item<K, R>>, R>,
    next: Link<Self, R>,
}

// SAFETY: the only field that is not `Sync` is `item`, which is only ever read.
unsafe impl<K: Key, R: Runtime> Sync for Node<K, R> {}

impl<K: Key, R: Runtime> Node<K, R> {
    fn alloc(item: Option<Item<K, R>>) -> *mut Self {
        R::alloc(Node {
            item: Cell::new(item),
            next: new_link(),
        })
    }
}

impl<K: Key, R: Runtime> ListNode<R> for Node<K, R> {
    type Key = Item<K, R>;

    fn key(&self) -> &Item<K, R> {
        // SAFETY: `item` is never written.
        let item = unsafe { self.item.get() };
        item.as_ref().expect("no pointer leads to the dummy")
    }

    fn next(&self, _: End) -> &Link<Self, R> {
        &self.next
    }
}

impl<K: Key, R: Runtime> Default for List<K, R> {
    fn default() -> Self {
        List {
            // Ascending at both ends: the items of MaxPQ reverse their own order.
            list: SortedList::new(End::Min, Node::alloc(None)),
            consumer: Mutex::new(()),
        }
    }
}

impl<K: Key, R: Runtime> PriorityQueue<K, R> for List<K, R> {
    fn insert(&self, item: Item<K, R>) {
        // SAFETY: the node is new, and is retired only when the list gives it back.
        unsafe { self.list.insert(Node::alloc(Some(item)), &R::pin()) };
    }

    fn extract_min(&self) -> Option<Item<K, R>> {
        let _consumer = self.consumer.lock();
        // SAFETY: the mutex makes us the only consumer, and an unlinked node is in no other list.
        unsafe {
            let item = self.list.mark_first()?.key().clone();
            for node in self.list.update_head().into_iter().flatten() {
                R::retire(node);
            }
            Some(item)
        }
    }
}

impl<K: Key, R: Runtime> Drop for List<K, R> {
    fn drop(&mut self) {
        // SAFETY: `&mut` means that no other thread is in the list, now or later.
        unsafe { self.list.dismantle().for_each(|node| R::free(node)) };
    }
}
