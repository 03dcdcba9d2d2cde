//! A test-and-test-and-set lock, whose holder can leave a flag in the lock's word.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::runtime::{Atomic, Cell, Runtime};

// The values of `SpinLock::state`.
const FREE: u64 = 0;
const HELD: u64 = 1;
const FREE_AND_FLAGGED: u64 = 2;

pub(super) struct SpinLock<T, R: Runtime> {
    state: Atomic<u64, R>,
    value: Cell<T, R>,
}

pub(super) struct Held<'a, T, R: Runtime> {
    lock: &'a SpinLock<T, R>,
    /// Whether to leave the lock flagged.
    pub flag: bool,
}

impl<T, R: Runtime> SpinLock<T, R> {
    pub fn new(value: T) -> Self {
        SpinLock {
            state: Atomic::new(FREE),
            value: Cell::new(value),
        }
    }

    #[inline]
    pub fn try_lock(&self) -> Option<Held<'_, T, R>> {
        // Acquire pairs with the store in `drop`.
        (self.state.swap(HELD, Acquire) != HELD).then(|| Held {
            lock: self,
            flag: false,
        })
    }

    pub fn lock(&self) -> Held<'_, T, R> {
        loop {
            // Relaxed: the swap reads it again.
            self.state.wait_while(HELD, Relaxed);
            if let Some(held) = self.try_lock() {
                return held;
            }
        }
    }

    /// Whether it is free, and its last holder left the flag. The answer may be stale.
    #[inline]
    pub fn is_flagged(&self) -> bool {
        // Relaxed: a caller that acts on it takes the lock.
        self.state.load(Relaxed) == FREE_AND_FLAGGED
    }

    pub fn get_mut(&mut self) -> &mut T {
        // SAFETY: `&mut` means that nobody holds the lock.
        unsafe { self.value.get_mut() }
    }
}

impl<T, R: Runtime> Held<'_, T, R> {
    #[inline]
    pub fn value(&mut self) -> &mut T {
        // SAFETY: there is one holder at a time, and each happens before the next.
        unsafe { self.lock.value.get_mut() }
    }
}

impl<T, R: Runtime> Drop for Held<'_, T, R> {
    #[inline]
    fn drop(&mut self) {
        let state = if self.flag { FREE_AND_FLAGGED } else { FREE };
        // Release pairs with the swap in `try_lock`.
        self.lock.state.store(state, Release);
    }
}
