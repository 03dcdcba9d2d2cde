//! A read-write lock.

use std::sync::{LockResult, Mutex, MutexGuard, PoisonError, TryLockError, TryLockResult};

use super::guarded::{self, guard, lock};
use crate::engine::memory::Variable;
use crate::engine::wait::lock::{Held, Lock, Mode};

/// Under an engine, a writer that waits does not hold back new readers.
pub struct RwLock<T: ?Sized> {
    seen: Lock,
    /// On real threads a writer holds this too, so that none can slip into a downgrade. The
    /// standard library's lock has one only since Rust 1.92.
    writer: Mutex<()>,
    real: Variable<std::sync::RwLock<T>>,
}

// In both guards the real one is dropped first, as in a mutex's.

#[must_use = "if unused the RwLock will immediately unlock"]
pub struct RwLockReadGuard<'a, T: ?Sized + 'a> {
    real: std::sync::RwLockReadGuard<'a, T>,
    _held: Option<Held<'a>>,
}

#[must_use = "if unused the RwLock will immediately unlock"]
pub struct RwLockWriteGuard<'a, T: ?Sized + 'a> {
    real: std::sync::RwLockWriteGuard<'a, T>,
    held: Option<Held<'a>>,
    _writer: Option<MutexGuard<'a, ()>>,
    lock: &'a RwLock<T>,
}

// SAFETY: a shared guard gives only `&T`.
unsafe impl<T: ?Sized + Sync> Sync for RwLockWriteGuard<'_, T> {}

lock!(RwLock);
guard!(RwLockReadGuard);
guard!(RwLockWriteGuard, mut);

impl<T> RwLock<T> {
    pub const fn new(t: T) -> Self {
        RwLock {
            seen: Lock::new(),
            writer: Mutex::new(()),
            real: Variable::new(std::sync::RwLock::new(t)),
        }
    }
}

impl<T: ?Sized> RwLock<T> {
    #[track_caller]
    pub fn read(&self) -> LockResult<RwLockReadGuard<'_, T>> {
        let _held = guarded::take(&self.seen, Mode::Read);
        guarded::map(self.real.get().read(), |real| RwLockReadGuard {
            real,
            _held,
        })
    }

    #[track_caller]
    pub fn try_read(&self) -> TryLockResult<RwLockReadGuard<'_, T>> {
        let _held = guarded::try_take(&self.seen, Mode::Read)?;
        guarded::try_map(self.real.get().try_read(), |real| RwLockReadGuard {
            real,
            _held,
        })
    }

    #[track_caller]
    pub fn write(&self) -> LockResult<RwLockWriteGuard<'_, T>> {
        let held = guarded::take(&self.seen, Mode::Write);
        let lock_writer = || self.writer.lock().unwrap_or_else(PoisonError::into_inner);
        let _writer = held.is_none().then(lock_writer);
        guarded::map(self.real.get().write(), |real| RwLockWriteGuard {
            real,
            held,
            _writer,
            lock: self,
        })
    }

    #[track_caller]
    pub fn try_write(&self) -> TryLockResult<RwLockWriteGuard<'_, T>> {
        let held = guarded::try_take(&self.seen, Mode::Write)?;
        let _writer = match held.is_none().then(|| self.writer.try_lock()) {
            None => None,
            Some(Ok(writer)) => Some(writer),
            Some(Err(TryLockError::Poisoned(writer))) => Some(writer.into_inner()),
            Some(Err(TryLockError::WouldBlock)) => return Err(TryLockError::WouldBlock),
        };
        guarded::try_map(self.real.get().try_write(), |real| RwLockWriteGuard {
            real,
            held,
            _writer,
            lock: self,
        })
    }
}

impl<'a, T: ?Sized> RwLockWriteGuard<'a, T> {
    #[track_caller]
    pub fn downgrade(s: Self) -> RwLockReadGuard<'a, T> {
        let RwLockWriteGuard {
            real,
            mut held,
            _writer,
            lock,
        } = s;
        drop(real);
        let real = (lock.real.get().read()).unwrap_or_else(PoisonError::into_inner);
        if let Some(held) = &mut held {
            held.downgrade();
        }
        RwLockReadGuard { real, _held: held }
    }
}
