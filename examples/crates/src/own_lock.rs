//! A heap in an `UnsafeCell`, under a lock of its own.

use std::cell::UnsafeCell;
use std::collections::BinaryHeap;
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Default)]
struct Locked {
    is_held: AtomicBool,
    heap: UnsafeCell<BinaryHeap<i64>>,
}

// SAFETY: only the thread that holds the lock uses the heap.
unsafe impl Sync for Locked {}

/// This lock has a bug, which only loom finds: it orders nothing.
#[cfg(feature = "relaxed-lock")]
impl Locked {
    fn lock(&self) {
        while self.is_held.swap(true, Ordering::Relaxed) {
            std::hint::spin_loop();
        }
    }

    fn unlock(&self) {
        self.is_held.store(false, Ordering::Relaxed);
    }
}

/// This one is right. Its waiters sleep in parking_lot's table.
#[cfg(feature = "parked-lock")]
impl Locked {
    fn lock(&self) {
        let (key, token) = (
            std::ptr::from_ref(self).addr(),
            parking_lot_core::DEFAULT_PARK_TOKEN,
        );
        let is_held = || self.is_held.load(Ordering::SeqCst);
        while self.is_held.swap(true, Ordering::SeqCst) {
            // SAFETY: the key is our own address, and no callback panics or parks.
            unsafe { parking_lot_core::park(key, is_held, || (), |_, _| (), token, None) };
        }
    }

    fn unlock(&self) {
        let (key, token) = (
            std::ptr::from_ref(self).addr(),
            parking_lot_core::DEFAULT_UNPARK_TOKEN,
        );
        self.is_held.store(false, Ordering::SeqCst);
        // SAFETY: the key is our own address.
        unsafe { parking_lot_core::unpark_all(key, token) };
    }
}

impl Locked {
    fn with<R>(&self, work: impl FnOnce(&mut BinaryHeap<i64>) -> R) -> R {
        self.lock();
        // SAFETY: the lock is held.
        let result = work(unsafe { &mut *self.heap.get() });
        self.unlock();
        result
    }
}

depq_check::export! {
    for Locked;
    new = |_threads| Locked::default();
    insert = |queue, _thread, key| queue.with(|heap| heap.push(key));
    extract_max = |queue, _thread| queue.with(BinaryHeap::pop);
}
