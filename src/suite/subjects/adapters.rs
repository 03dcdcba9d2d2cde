//! [`Depq`] for the subjects that do not have its three methods themselves.

use std::sync::Mutex;

use crossbeam_utils::CachePadded;

use crate::End;
use crate::harness::Depq;
use crate::models::depq::driver::own_queues::{SharedBase, forward};
use crate::queue::faults::{Changed, EarlyHandover};
use crate::queue::{DualDepq, Inserter, MaxEnd, MinEnd};
use crate::runtime::{Instrumented, Runtime};

const ONE_CONSUMER: &str = "the harness keeps each end to one thread";

/// The three handles of a [`DualDepq`]. The mutexes only lend `&mut`, and never wait.
pub(super) struct Dual<Q, R: Runtime> {
    inserter: Inserter<i64, Q, R>,
    min: CachePadded<Mutex<MinEnd<i64, Q, R>>>,
    max: CachePadded<Mutex<MaxEnd<i64, Q, R>>>,
}

impl<Q, R: Runtime> Dual<Q, R> {
    pub fn new(queue: DualDepq<i64, Q, R>) -> Self {
        let (inserter, min, max) = queue.split();
        let (min, max) = (Mutex::new(min).into(), Mutex::new(max).into());
        Dual { inserter, min, max }
    }
}

impl<Q: SharedBase<R>, R: Runtime> Depq for Dual<Q, R> {
    forward!(|it, key| it.inserter.insert(key), |it, end| match end {
        End::Min => it.min.try_lock().expect(ONE_CONSUMER).extract_min(),
        End::Max => it.max.try_lock().expect(ONE_CONSUMER).extract_max(),
    });
}

impl<Q: SharedBase<Instrumented>> Depq for Changed<Q> {
    forward!(Self::insert, Self::extract);
}

impl Depq for EarlyHandover {
    forward!(|it, key| it.0.insert(key), Self::extract);
}
