//! Algorithm 1 with a lock at each end (Section 4 of the paper).

use crossbeam_utils::CachePadded;

use super::generic::{Generic, constructors};
use super::{Heap, Key, PriorityQueue};
use crate::End;
use crate::runtime::{Mutex, Native, PaperStep, Runtime};

/// A DEPQ for any number of threads. Extracts at one end take turns by a lock, which inserts
/// and the other end never touch.
///
/// ```
/// use depq_check::queue::{LockedDepq, SkipList};
///
/// let queue = LockedDepq::<u32, SkipList<u32>>::default().with_delete();
/// queue.insert(7);
/// assert_eq!(queue.extract_max(), Some(7));
/// assert_eq!(queue.extract_min(), None);
/// ```
pub struct LockedDepq<K, Q = Heap<K>, R: Runtime = Native> {
    pub(super) generic: Generic<K, Q, R>,
    locks: [CachePadded<Mutex<(), R>>; 2],
}

constructors!(LockedDepq {
    locks: Default::default()
});

impl<K: Key, Q: PriorityQueue<K, R>, R: Runtime> LockedDepq<K, Q, R> {
    /// Adds `key`.
    pub fn insert(&self, key: K) {
        self.generic.insert(key);
    }

    /// Removes a smallest key, or returns `None` if there is none.
    pub fn extract_min(&self) -> Option<K> {
        self.holding(End::Min, || self.generic.extract(End::Min))
    }

    /// Removes a largest key, or returns `None` if there is none.
    pub fn extract_max(&self) -> Option<K> {
        self.holding(End::Max, || self.generic.extract(End::Max))
    }

    pub(super) fn holding<T>(&self, end: End, extract: impl FnOnce() -> T) -> T {
        let _lock = self.locks[end as usize].lock();
        PaperStep::Lock(end).note::<R>();
        extract()
    }
}
