//! The single-ended priority queues from which Algorithm 1 builds a DEPQ.

mod heap;
mod list;
mod skip_list;

pub use heap::Heap;
pub use list::List;
pub use skip_list::SkipList;

use super::Item;
use crate::runtime::{Native, Runtime};

/// A linearizable priority queue that can serve as MinPQ and as MaxPQ. `default` makes an empty
/// one.
///
/// It need only be *single-consumer*: the DEPQs never make two calls of `extract_min` on one
/// base at once. All other calls may overlap.
///
/// ```
/// use depq_check::queue::{Item, LockedDepq, PriorityQueue};
/// use std::collections::BTreeSet;
/// use std::sync::Mutex;
///
/// #[derive(Default)]
/// struct Tree(Mutex<BTreeSet<Item<u32>>>);
///
/// impl PriorityQueue<u32> for Tree {
///     fn insert(&self, item: Item<u32>) {
///         self.0.lock().unwrap().insert(item);
///     }
///
///     fn extract_min(&self) -> Option<Item<u32>> {
///         self.0.lock().unwrap().pop_first()
///     }
/// }
///
/// let queue = LockedDepq::<u32, Tree>::default();
/// queue.insert(1);
/// queue.insert(2);
/// assert_eq!(queue.extract_max(), Some(2));
/// ```
pub trait PriorityQueue<K, R: Runtime = Native>: Default {
    /// Adds `item`.
    fn insert(&self, item: Item<K, R>);

    /// Removes the least item.
    fn extract_min(&self) -> Option<Item<K, R>>;
}

/// A base that can remove any item, which the optional lines of Algorithm 1 need.
pub trait Delete<K, R: Runtime = Native>: PriorityQueue<K, R> {
    /// Removes `item`, and no other with an equal key. Returns whether it was there.
    fn delete(&self, item: &Item<K, R>) -> bool;
}
