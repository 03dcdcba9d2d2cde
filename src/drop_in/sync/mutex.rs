//! A mutex.

use std::sync::{LockResult, TryLockResult};

use super::guarded::{self, guard, lock};
use crate::engine::memory::Variable;
use crate::engine::wait::lock::{Held, Lock, Mode};

pub struct Mutex<T: ?Sized> {
    seen: Lock,
    real: Variable<std::sync::Mutex<T>>,
}

#[must_use = "if unused the Mutex will immediately unlock"]
pub struct MutexGuard<'a, T: ?Sized + 'a> {
    // Dropped first: an engine runs all its threads on one real thread, which must never block.
    pub(super) real: std::sync::MutexGuard<'a, T>,
    pub(super) held: Option<Held<'a>>,
    pub(super) mutex: &'a Mutex<T>,
}

// SAFETY: a shared guard gives only `&T`.
unsafe impl<T: ?Sized + Sync> Sync for MutexGuard<'_, T> {}

lock!(Mutex);
guard!(MutexGuard, mut);

impl<T> Mutex<T> {
    pub const fn new(t: T) -> Self {
        Mutex {
            seen: Lock::new(),
            real: Variable::new(std::sync::Mutex::new(t)),
        }
    }
}

impl<T: ?Sized> Mutex<T> {
    #[track_caller]
    pub fn lock(&self) -> LockResult<MutexGuard<'_, T>> {
        let (held, mutex) = (guarded::take(&self.seen, Mode::Mutex), self);
        guarded::map(self.real.get().lock(), |real| MutexGuard {
            real,
            held,
            mutex,
        })
    }

    #[track_caller]
    pub fn try_lock(&self) -> TryLockResult<MutexGuard<'_, T>> {
        let (held, mutex) = (guarded::try_take(&self.seen, Mode::Mutex)?, self);
        guarded::try_map(self.real.get().try_lock(), |real| MutexGuard {
            real,
            held,
            mutex,
        })
    }
}
