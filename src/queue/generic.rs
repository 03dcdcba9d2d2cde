//! Algorithm 1: a DEPQ from two priority queues and a `reserved` bit an item.

use std::sync::atomic::{AtomicU64, Ordering};

use crossbeam_utils::CachePadded;

use super::{Delete, Item, Key, PriorityQueue};
use crate::End;
use crate::runtime::{PaperStep, Runtime};

type DeleteFn<K, Q, R> = fn(&Q, &Item<K, R>) -> bool;

/// Linearizable only while no two extracts at one end overlap, which its wrappers see to.
///
/// Every item that is not reserved and whose insert has returned is in both bases.
pub(super) struct Generic<K, Q, R: Runtime> {
    /// MinPQ and MaxPQ.
    bases: [CachePadded<Q>; 2],
    /// The bases' Delete, if the two optional lines are included.
    delete: Option<DeleteFn<K, Q, R>>,
    serials: CachePadded<AtomicU64>,
}

impl<K: Key, Q: PriorityQueue<K, R>, R: Runtime> Generic<K, Q, R> {
    pub fn new() -> Self {
        Generic {
            bases: Default::default(),
            delete: None,
            serials: CachePadded::default(),
        }
    }

    pub fn include_delete(&mut self)
    where
        Q: Delete<K, R>,
    {
        self.delete = Some(Q::delete);
    }

    /// Insert.
    pub fn insert(&self, key: K) {
        let item = self.new_item(key);
        self.base_insert(End::Min, &item);
        self.base_insert(End::Max, &item);
        self.repair(item);
    }

    /// ExtractMin or ExtractMax.
    pub fn extract(&self, end: End) -> Option<K> {
        loop {
            let item = self.base_extract(end)?;
            if item.reserved().test_and_set(item.key()) {
                return Some(self.finish_extract(end, item));
            }
        }
    }

    pub fn new_item(&self, key: K) -> Item<K, R> {
        R::note(PaperStep::NewItem, Some(&key));
        // Relaxed: serials need only differ.
        Item::new(key, self.serials.fetch_add(1, Ordering::Relaxed))
    }

    pub fn base_insert(&self, end: End, item: &Item<K, R>) {
        self.bases[end as usize].insert(item.clone().at(end));
        R::note(PaperStep::BaseInsert(end), Some(item.key()));
    }

    pub fn base_extract(&self, end: End) -> Option<Item<K, R>> {
        let item = self.bases[end as usize].extract_min();
        R::note(PaperStep::BaseExtract(end), item.as_ref().map(Item::key));
        item
    }

    /// The optional Delete from the other end's queue, and the return.
    pub fn finish_extract(&self, end: End, item: Item<K, R>) -> K {
        let item = item.at(end.opposite());
        if let Some(delete) = self.delete {
            // Pairs with the fence in `repair`.
            R::fence(Ordering::SeqCst);
            self.base_delete(delete, end.opposite(), &item);
        }
        let key = item.key().clone();
        // Dropped by name: a panic in an implicit drop would leak the value being returned.
        drop(item);
        key
    }

    /// Not in the paper. An ExtractMin can reserve an item and call `MaxPQ.Delete` before the
    /// item has reached MaxPQ, where it would then stay, dead. So Insert looks once more.
    fn repair(&self, item: Item<K, R>) {
        let Some(delete) = self.delete else { return };
        // Each side writes and then reads what the other wrote. With the fence in
        // `finish_extract`, either we see the bit or that Delete sees the item.
        R::fence(Ordering::SeqCst);
        if item.reserved().is_set() {
            self.base_delete(delete, End::Max, &item.at(End::Max));
        }
    }

    fn base_delete(&self, delete: DeleteFn<K, Q, R>, end: End, item: &Item<K, R>) {
        let found = delete(&self.bases[end as usize], item);
        R::note(PaperStep::BaseDelete(end, found), Some(item.key()));
    }
}

/// Writes `new`, `default` and `with_delete` for a wrapper with a `generic` field, given the
/// values of its other fields.
macro_rules! constructors {
    ($name:ident { $($field:ident: $value:expr),* }) => {
        impl<K: Key> $name<K> {
            /// An empty queue over [`Heap`]s. For other bases, name the type and use `default`.
            pub fn new() -> Self {
                Self::default()
            }
        }

        impl<K: Key, Q: PriorityQueue<K, R>, R: Runtime> Default for $name<K, Q, R> {
            fn default() -> Self {
                $name { generic: Generic::new(), $($field: $value),* }
            }
        }

        impl<K: Key, Q: super::Delete<K, R>, R: Runtime> $name<K, Q, R> {
            /// Makes each extract also delete its item from the other end's base, so that
            /// memory follows the keys that are present.
            #[must_use]
            pub fn with_delete(mut self) -> Self {
                self.generic.include_delete();
                self
            }
        }
    };
}

pub(super) use constructors;
