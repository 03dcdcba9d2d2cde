//! Seeded faults in control flow: the parts of the real queues, wired together wrongly.
//!
//! Faults in single words live in the instrumented runtime.

use std::sync::atomic::Ordering::{Acquire, Release};

use derive_where::derive_where;

use super::{Delete, Heap, Item, ListDepq, LockedDepq, PriorityQueue};
use crate::End;
use crate::runtime::{Atomic, Runtime};

/// One change to Algorithm 1 with a lock at each end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Change {
    /// Extracts take no lock: the paper's counterexample.
    Unguarded,
    /// An extract answers "empty" after one failed TestAndSet.
    GivesUp,
    /// Insert visits MaxPQ first. Harmless, by symmetry.
    MaxFirst,
    /// Insert is as the paper prints it. Linearizable, but Delete can miss an item.
    Unrepaired,
}

pub(crate) struct Changed<Q, R: Runtime> {
    queue: LockedDepq<i64, Q, R>,
    change: Change,
}

impl<Q: PriorityQueue<i64, R>, R: Runtime> Changed<Q, R> {
    pub fn new(change: Change) -> Self {
        let queue = LockedDepq::default();
        Changed { queue, change }
    }

    pub fn with_delete(self) -> Self
    where
        Q: Delete<i64, R>,
    {
        let queue = self.queue.with_delete();
        Changed { queue, ..self }
    }

    pub fn insert(&self, key: i64) {
        let generic = &self.queue.generic;
        let order = match self.change {
            Change::MaxFirst => [End::Max, End::Min],
            Change::Unrepaired => End::BOTH,
            Change::Unguarded | Change::GivesUp => return generic.insert(key),
        };
        let item = generic.new_item(key);
        for end in order {
            generic.base_insert(end, &item);
        }
    }

    pub fn extract(&self, end: End) -> Option<i64> {
        let generic = &self.queue.generic;
        match self.change {
            Change::Unguarded => generic.extract(end),
            Change::GivesUp => self.queue.holding(end, || {
                let item = generic.base_extract(end)?;
                let won = item.reserved().test_and_set(item.key());
                won.then(|| generic.finish_extract(end, item))
            }),
            Change::MaxFirst | Change::Unrepaired => {
                self.queue.holding(end, || generic.extract(end))
            }
        }
    }
}

/// The list-based DEPQ with a combiner that hands over before it calls `SL-UpdateHead`.
#[derive_where(Default)]
pub(crate) struct EarlyHandover<R: Runtime>(pub ListDepq<i64, R>);

impl<R: Runtime> EarlyHandover<R> {
    pub fn extract(&self, end: End) -> Option<i64> {
        assert!(R::is_under_engine(), "this fault runs only under an engine");
        let mut combined = false;
        let result = self.0.combiners[end as usize].run(
            // SAFETY: only this end's combiner makes the call.
            || unsafe { self.0.sl_extract(end) },
            || combined = true,
        );
        if combined {
            // SAFETY: this breaks the contract, on purpose. Under an engine all threads share one
            // real thread and no node is freed before the execution ends, so nothing is undefined.
            unsafe { self.0.sl_update_head(end) };
        }
        result
    }
}

/// A correct base in which the fences of Insert's repair matter. In a [`Heap`] they do not, since its
/// lock orders each Delete with each insert.
#[derive_where(Default)]
pub(crate) struct QuickDelete<R: Runtime> {
    heap: Heap<i64, R>,
    used: Atomic<bool, R>,
}

impl<R: Runtime> PriorityQueue<i64, R> for QuickDelete<R> {
    fn insert(&self, item: Item<i64, R>) {
        self.heap.insert(item);
        self.used.store(true, Release);
    }

    fn extract_min(&self) -> Option<Item<i64, R>> {
        self.heap.extract_min()
    }
}

impl<R: Runtime> Delete<i64, R> for QuickDelete<R> {
    fn delete(&self, item: &Item<i64, R>) -> bool {
        self.used.load(Acquire) && self.heap.delete(item)
    }
}
