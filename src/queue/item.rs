//! The `item` of Algorithm 1: a key and a `reserved` bit, shared by MinPQ and MaxPQ.

use std::cmp::Ordering;
use std::sync::Arc;
use std::sync::atomic::{self, AtomicUsize};

use crate::End;
use crate::runtime::{Atomic, Native, PaperStep, Role, Runtime};

/// The bit that lets only one of the two ends return a key.
pub(super) struct Reserved<R: Runtime>(Atomic<bool, R>);

impl<R: Runtime> Reserved<R> {
    pub fn new() -> Self {
        Reserved(Atomic::with_role(Role::Reserved, false))
    }

    /// The paper's `TestAndSet(x.reserved) = 0`: true for the one caller that gets `key`.
    pub fn test_and_set<K: 'static>(&self, key: &K) -> bool {
        // AcqRel pairs with the same swap at the other end: the loser, which goes on as if the
        // key were gone, is ordered after all that the winner had seen.
        let won = !self.0.swap(true, atomic::Ordering::AcqRel);
        R::note(PaperStep::TestAndSet(won), Some(key));
        won
    }

    pub fn is_set(&self) -> bool {
        // Acquire pairs with the swap in `test_and_set`, as a loser's does. No check needs it, since
        // the winner's own Delete orders the same in a base with a lock. One with none might.
        self.0.load(atomic::Ordering::Acquire)
    }
}

/// What a base queue holds: a handle to a key.
///
/// Items are totally ordered, and the least is the one to extract first, in MaxPQ as in MinPQ.
/// Two are equal only if they stem from the same insert, so a base never sees duplicates.
pub struct Item<K, R: Runtime = Native> {
    shared: Arc<Shared<K, R>>,
    /// Whose queue this handle is for, which decides the direction of its order.
    end: End,
}

struct Shared<K, R: Runtime> {
    key: K,
    /// Orders equal keys, the same way in every replay of a schedule.
    serial: u64,
    reserved: Reserved<R>,
    /// Where each end's [`Heap`](super::Heap) last put the item. Guarded by that heap's lock.
    heap_index: [AtomicUsize; 2],
}

impl<K, R: Runtime> Item<K, R> {
    pub(super) fn new(key: K, serial: u64) -> Self {
        let shared = Shared {
            key,
            serial,
            reserved: Reserved::new(),
            heap_index: Default::default(),
        };
        Item {
            shared: Arc::new(shared),
            end: End::Min,
        }
    }

    /// The key.
    pub fn key(&self) -> &K {
        &self.shared.key
    }

    /// The same item, as the queue of `end` orders it.
    pub(super) fn at(self, end: End) -> Self {
        Item { end, ..self }
    }

    /// How this handle's queue orders two keys.
    #[inline]
    pub(super) fn by_key(&self, a: &K, b: &K) -> Ordering
    where
        K: Ord,
    {
        match self.end {
            End::Min => a.cmp(b),
            End::Max => b.cmp(a),
        }
    }

    pub(super) fn reserved(&self) -> &Reserved<R> {
        &self.shared.reserved
    }

    pub(super) fn heap_index(&self) -> &AtomicUsize {
        &self.shared.heap_index[self.end as usize]
    }
}

impl<K, R: Runtime> Clone for Item<K, R> {
    fn clone(&self) -> Self {
        Item {
            shared: Arc::clone(&self.shared),
            end: self.end,
        }
    }
}

impl<K: Ord, R: Runtime> Ord for Item<K, R> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        let by_key = self.by_key(self.key(), other.key());
        by_key.then_with(|| self.shared.serial.cmp(&other.shared.serial))
    }
}

impl<K: Ord, R: Runtime> PartialOrd for Item<K, R> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<K, R: Runtime> PartialEq for Item<K, R> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.shared, &other.shared)
    }
}

impl<K, R: Runtime> Eq for Item<K, R> {}
