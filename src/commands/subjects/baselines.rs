//! What a Rust programmer would use today, and a classic way to get it wrong.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::marker::PhantomData;
use std::sync::atomic::{self, AtomicU64};

use derive_where::derive_where;

use crate::End;
use crate::harness::Depq;
use crate::harness::driver::queue::own_queues::forward;
use crate::runtime::{Instrumented, Mutex, Runtime};

/// A `BTreeSet` under a mutex, with a serial number to keep equal keys apart.
#[derive_where(Default)]
pub(super) struct MutexBTree<R: Runtime>(Mutex<(BTreeSet<(i64, u64)>, u64), R>);

impl<R: Runtime> Depq for MutexBTree<R> {
    fn insert(&self, key: i64) {
        let (set, serial) = &mut *self.0.lock();
        *serial += 1;
        set.insert((key, *serial));
    }

    fn extract_min(&self) -> Option<i64> {
        self.0.lock().0.pop_first().map(|(key, _)| key)
    }

    fn extract_max(&self) -> Option<i64> {
        self.0.lock().0.pop_last().map(|(key, _)| key)
    }

    fn peek_min(&self) -> Option<i64> {
        self.0.lock().0.first().map(|&(key, _)| key)
    }

    fn peek_max(&self) -> Option<i64> {
        self.0.lock().0.last().map(|&(key, _)| key)
    }
}

/// A seeded fault: tests for emptiness and pops under separate locks.
#[derive(Default)]
pub(super) struct CheckThenPop(MutexBTree<Instrumented>);

impl CheckThenPop {
    fn extract(&self, end: End) -> Option<i64> {
        let empty = self.0.0.lock().0.is_empty();
        let pop = || match end {
            End::Min => self.0.extract_min(),
            End::Max => self.0.extract_max(),
        };
        (!empty).then(|| pop().expect("the set was not empty a moment ago"))
    }
}

impl Depq for CheckThenPop {
    forward!(|it, key| it.0.insert(key), Self::extract);
}

/// crossbeam's `SkipSet`, popped at both ends.
pub(super) struct SkipSet<R: Runtime> {
    set: crossbeam_skiplist::SkipSet<Entry<R>>,
    serials: AtomicU64,
}

/// A key and its serial. Comparing is the one point inside crossbeam's code where the stress
/// harness can make a thread yield.
#[derive_where(PartialEq, Eq)]
struct Entry<R>((i64, u64), PhantomData<R>);

impl<R: Runtime> Ord for Entry<R> {
    fn cmp(&self, other: &Self) -> Ordering {
        R::pause();
        self.0.cmp(&other.0)
    }
}

impl<R: Runtime> PartialOrd for Entry<R> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<R: Runtime> Default for SkipSet<R> {
    fn default() -> Self {
        R::needs_real_threads(
            "this copy uses crossbeam's own atomics. To explore `SkipSet`, build examples/crates with `depq-check cargo`",
        );
        SkipSet {
            set: crossbeam_skiplist::SkipSet::new(),
            serials: AtomicU64::new(0),
        }
    }
}

impl<R: Runtime> Depq for SkipSet<R> {
    fn insert(&self, key: i64) {
        // Relaxed: serials need only differ.
        let serial = self.serials.fetch_add(1, atomic::Ordering::Relaxed);
        self.set.insert(Entry((key, serial), PhantomData));
    }

    fn extract_min(&self) -> Option<i64> {
        self.set.pop_front().map(|entry| entry.0.0)
    }

    fn extract_max(&self) -> Option<i64> {
        self.set.pop_back().map(|entry| entry.0.0)
    }
}
