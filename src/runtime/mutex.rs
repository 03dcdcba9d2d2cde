//! A mutex that the engines can schedule.

use std::ops::{Deref, DerefMut};
use std::sync::PoisonError;

use super::primitives::Lock;
use super::{Native, Runtime};

/// As [`std::sync::Mutex`], without poisoning.
pub struct Mutex<T, R: Runtime = Native> {
    lock: R::Lock,
    data: std::sync::Mutex<T>,
}

/// Holds a [`Mutex`] until it is dropped.
pub struct MutexGuard<'a, T, R: Runtime = Native> {
    // Dropped first: an engine runs all its threads on one real thread, which must never block.
    data: std::sync::MutexGuard<'a, T>,
    _held: <R::Lock as Lock>::Held<'a>,
}

impl<T, R: Runtime> Mutex<T, R> {
    /// An unlocked mutex around `value`.
    pub fn new(value: T) -> Self {
        Mutex {
            lock: R::Lock::default(),
            data: std::sync::Mutex::new(value),
        }
    }

    /// Waits for the mutex and takes it.
    #[inline]
    #[track_caller]
    pub fn lock(&self) -> MutexGuard<'_, T, R> {
        let _held = self.lock.acquire();
        let data = self.data.lock().unwrap_or_else(PoisonError::into_inner);
        MutexGuard { data, _held }
    }
}

impl<T: Default, R: Runtime> Default for Mutex<T, R> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T, R: Runtime> Deref for MutexGuard<'_, T, R> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.data
    }
}

impl<T, R: Runtime> DerefMut for MutexGuard<'_, T, R> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.data
    }
}
