//! The subjects whose schedules the second release saved. They must not change.

use std::mem::ManuallyDrop;

use depq_check::check::Sequential;
use depq_check::drop_in::sync::atomic::{AtomicPtr, AtomicU64, Ordering::SeqCst};
use depq_check::drop_in::sync::{Arc, Mutex};
use depq_check::harness::{Depq, Draw, Object, Subject};

/// Works on a copy of its keys, and writes that back under a second lock.
#[derive(Default)]
struct Copies(Mutex<Arc<Vec<i64>>>);

impl Copies {
    fn update<T>(&self, change: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        let shared = self.0.lock().unwrap().clone();
        let mut keys = Vec::clone(&shared);
        let result = change(&mut keys);
        keys.sort_unstable();
        *self.0.lock().unwrap() = Arc::new(keys);
        result
    }
}

impl Depq for Copies {
    fn insert(&self, key: i64) {
        self.update(|keys| keys.push(key));
    }

    fn extract_max(&self) -> Option<i64> {
        self.update(Vec::pop)
    }
}

pub fn queue() -> Subject {
    Subject::new("copies", Copies::default).max_only()
}

/// Adds by a load and a store, to a word behind a raw pointer.
pub struct Counter(AtomicPtr<AtomicU64>);

impl Object for Counter {
    type Request = u64;
    type Response = u64;
    type Model = Sequential<u64, u64, u64>;

    fn perform(&self, amount: &u64) -> u64 {
        // SAFETY: the pointer came from `into_raw`, and its count is never given up.
        let total = ManuallyDrop::new(unsafe { Arc::from_raw(self.0.load(SeqCst)) });
        let before = total.load(SeqCst);
        total.store(before + amount, SeqCst);
        before
    }

    fn generate(draw: &mut Draw) -> u64 {
        draw.unique()
    }

    fn model() -> Self::Model {
        Sequential::new(0, |total, amount| std::mem::replace(total, *total + amount))
    }
}

pub fn object() -> Subject<Counter> {
    let total = || Arc::into_raw(Arc::new(AtomicU64::new(0))).cast_mut();
    Subject::of("counter", move || Counter(AtomicPtr::new(total())))
}
