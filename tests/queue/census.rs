//! Keys that report their births and deaths, and that can be made to panic.

use std::cmp::Ordering;
use std::collections::HashSet;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

/// How long a test waits for what should happen at once. Generous, for valgrind.
pub const PATIENCE: Duration = Duration::from_secs(20);

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    Ord,
    Clone,
    Drop,
}

#[derive(Default)]
pub struct Census {
    births: AtomicU64,
    live: Mutex<HashSet<u64>>,
    double_drops: AtomicU64,
    /// The method of which one call in [`PANIC_PERIOD`] panics.
    faulty: Mutex<Option<Method>>,
    faulty_calls: AtomicU64,
    calls: AtomicU64,
}

const PANIC_PERIOD: u64 = 23;
const YIELD_PERIOD: u64 = 61;

impl Census {
    pub fn key(self: &Arc<Self>, value: u64) -> Counted {
        let id = self.births.fetch_add(1, Relaxed);
        self.live.lock().unwrap().insert(id);
        let census = self.clone();
        Counted { value, id, census }
    }

    pub fn set_faulty(&self, method: Option<Method>) {
        *self.faulty.lock().unwrap() = method;
    }

    pub fn panics(&self) -> u64 {
        self.faulty_calls.load(Relaxed) / PANIC_PERIOD
    }

    /// Lets crossbeam-epoch catch up, and fails unless at most `bound` keys are then alive.
    pub fn assert_live_at_most(&self, bound: usize) {
        let start = Instant::now();
        loop {
            let live = self.live.lock().unwrap().len();
            if live <= bound {
                break;
            }
            assert!(start.elapsed() < PATIENCE, "{live} keys live, not {bound}");
            crossbeam_epoch::pin().flush();
            thread::yield_now();
        }
        assert_eq!(self.double_drops.load(Relaxed), 0, "keys dropped twice");
    }

    fn enter(&self, method: Method) {
        // Yielding inside operations makes them overlap, even on one core.
        if self
            .calls
            .fetch_add(1, Relaxed)
            .is_multiple_of(YIELD_PERIOD)
        {
            thread::yield_now();
        }
        let faulty = *self.faulty.lock().unwrap() == Some(method) && !thread::panicking();
        if faulty && (self.faulty_calls.fetch_add(1, Relaxed) + 1).is_multiple_of(PANIC_PERIOD) {
            // Unlike `panic!`, this prints nothing.
            std::panic::resume_unwind(Box::new(Planted));
        }
    }
}

/// The payload of a key's panic.
pub struct Planted;

pub struct Counted {
    pub value: u64,
    id: u64,
    census: Arc<Census>,
}

impl Clone for Counted {
    fn clone(&self) -> Self {
        self.census.enter(Method::Clone);
        self.census.key(self.value)
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        if !self.census.live.lock().unwrap().remove(&self.id) {
            self.census.double_drops.fetch_add(1, Relaxed);
        }
        self.census.enter(Method::Drop);
    }
}

impl Ord for Counted {
    fn cmp(&self, other: &Self) -> Ordering {
        self.census.enter(Method::Ord);
        self.value.cmp(&other.value)
    }
}

impl PartialOrd for Counted {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Counted {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Counted {}
