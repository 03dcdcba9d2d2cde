//! The queues that are compared. The generic ones include Delete.

use std::any::Any;

use crate::harness::Depq;
use crate::queue::{CombiningDepq, DualDepq, ListDepq, LockedDepq, SkipList};
use crate::runtime::Native;
use crate::suite::subjects::adapters::Dual;
use crate::suite::subjects::baselines::{MutexBTree, SkipSet};

pub(crate) struct Contender {
    pub name: &'static str,
    /// Whether only one thread may extract at each end.
    pub(super) dual_consumer: bool,
    /// Makes a queue that holds the given keys.
    pub(super) build: fn(&[i64]) -> Box<dyn Depq>,
}

pub(crate) const CONTENDERS: &[&Contender] = &[
    &Contender {
        dual_consumer: true,
        ..Contender::new("generic", |keys| {
            filled(Dual::new(DualDepq::new().with_delete()), keys)
        })
    },
    &Contender::new("generic-locked", |keys| {
        filled(LockedDepq::new().with_delete(), keys)
    }),
    &Contender::new("generic-combining", |keys| {
        filled(CombiningDepq::new().with_delete(), keys)
    }),
    &Contender::new("generic-skiplist", |keys| {
        filled(LockedDepq::<_, SkipList<_>>::default().with_delete(), keys)
    }),
    &Contender::new("list", |keys| {
        Box::new(ListDepq::<_>::from_iter(keys.iter().copied()))
    }),
    &Contender::new("mutex-btree", |keys| {
        filled(MutexBTree::<Native>::default(), keys)
    }),
    &Contender::new("crossbeam-skipset", |keys| {
        filled(SkipSet::<Native>::default(), keys)
    }),
];

impl Contender {
    const fn new(name: &'static str, build: fn(&[i64]) -> Box<dyn Depq>) -> Self {
        Contender {
            name,
            dual_consumer: false,
            build,
        }
    }

    pub fn admits(&self, threads: usize) -> bool {
        !self.dual_consumer || threads <= 2
    }
}

fn filled(queue: impl Depq, keys: &[i64]) -> Box<dyn Depq> {
    keys.iter().for_each(|&key| queue.insert(key));
    Box::new(queue)
}

/// The mean batch of a queue that combines and has served an extract.
pub(super) fn mean_batch(queue: &mut dyn Any) -> Option<f64> {
    match queue.downcast_mut::<ListDepq<i64>>() {
        Some(list) => list.mean_batch(),
        None => queue.downcast_mut::<CombiningDepq<i64>>()?.mean_batch(),
    }
}
