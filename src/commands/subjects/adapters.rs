//! [`Depq`] for the subjects that do not have its three methods themselves.

use std::sync::Mutex;

use crossbeam_utils::CachePadded;

use crate::End;
use crate::harness::Depq;
use crate::harness::driver::queue::own_queues::{SharedBase, forward};
use crate::queue::faults::{Changed, EarlyHandover};
use crate::queue::{DualDepq, Inserter, Key, MaxEnd, MinEnd, PriorityQueue};
use crate::runtime::{Instrumented, Runtime};

const ONE_CONSUMER: &str = "the harness keeps each end to one thread";

/// The three handles of a [`DualDepq`]. The mutexes only lend `&mut`, and never wait.
pub(super) struct Dual<K, Q, R: Runtime> {
    inserter: Inserter<K, Q, R>,
    min: CachePadded<Mutex<MinEnd<K, Q, R>>>,
    max: CachePadded<Mutex<MaxEnd<K, Q, R>>>,
}

impl<K: Key, Q: PriorityQueue<K, R>, R: Runtime> Dual<K, Q, R> {
    pub fn new(queue: DualDepq<K, Q, R>) -> Self {
        let (inserter, min, max) = queue.split();
        let (min, max) = (Mutex::new(min).into(), Mutex::new(max).into());
        Dual { inserter, min, max }
    }

    pub fn insert(&self, key: K) {
        self.inserter.insert(key);
    }

    pub fn extract_min(&self) -> Option<K> {
        self.min.try_lock().expect(ONE_CONSUMER).extract_min()
    }

    pub fn extract_max(&self) -> Option<K> {
        self.max.try_lock().expect(ONE_CONSUMER).extract_max()
    }
}

impl<Q: SharedBase<R>, R: Runtime> Depq for Dual<i64, Q, R> {
    forward!();
}

impl<Q: SharedBase<Instrumented>> Depq for Changed<Q, Instrumented> {
    forward!(Self::insert, Self::extract);
}

impl Depq for EarlyHandover<Instrumented> {
    forward!(|it, key| it.0.insert(key), Self::extract);
}
