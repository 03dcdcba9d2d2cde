//! What the locks share. Each is the standard library's, behind a lock that an engine sees.

use std::sync::{LockResult, PoisonError, TryLockError, TryLockResult};

use crate::engine::wait::lock::{Held, Lock, Mode};
use crate::engine::{self, Jitter, Place};

/// Under an engine, takes `lock`, after which the real one is free.
#[track_caller]
pub(super) fn take(lock: &Lock, mode: Mode) -> Option<Held<'_>> {
    if !engine::is_running() {
        Jitter::step();
        return None;
    }
    Some(lock.take(mode, Place::caller()))
}

#[track_caller]
pub(super) fn try_take<G>(lock: &Lock, mode: Mode) -> Result<Option<Held<'_>>, TryLockError<G>> {
    if !engine::is_running() {
        Jitter::step();
        return Ok(None);
    }
    lock.try_take(mode, Place::caller())
        .map(Some)
        .ok_or(TryLockError::WouldBlock)
}

pub(super) fn map<A, B>(result: LockResult<A>, wrap: impl FnOnce(A) -> B) -> LockResult<B> {
    match result {
        Ok(guard) => Ok(wrap(guard)),
        Err(poisoned) => Err(PoisonError::new(wrap(poisoned.into_inner()))),
    }
}

pub(super) fn try_map<A, B>(
    result: TryLockResult<A>,
    wrap: impl FnOnce(A) -> B,
) -> TryLockResult<B> {
    match result {
        Ok(guard) => Ok(wrap(guard)),
        Err(TryLockError::Poisoned(poisoned)) => Ok(map(Err(poisoned), wrap)?),
        Err(TryLockError::WouldBlock) => Err(TryLockError::WouldBlock),
    }
}

/// The methods and traits of a lock whose field `real` is the standard library's.
macro_rules! lock {
    ($name:ident) => {
        impl<T: ?Sized> $name<T> {
            pub fn is_poisoned(&self) -> bool {
                self.real.get().is_poisoned()
            }

            pub fn clear_poison(&self) {
                self.real.get().clear_poison();
            }

            pub fn into_inner(self) -> LockResult<T>
            where
                T: Sized,
            {
                self.real.into_inner().into_inner()
            }

            pub fn get_mut(&mut self) -> LockResult<&mut T> {
                self.real.get_mut().get_mut()
            }
        }

        impl<T: Default> Default for $name<T> {
            fn default() -> Self {
                Self::new(T::default())
            }
        }

        impl<T> From<T> for $name<T> {
            fn from(value: T) -> Self {
                Self::new(value)
            }
        }

        impl<T: ?Sized + std::fmt::Debug> std::fmt::Debug for $name<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.real.get().fmt(f)
            }
        }
    };
}

/// The traits of a guard whose field `real` is the standard library's.
macro_rules! guard {
    ($name:ident, mut) => {
        guard!($name);

        impl<T: ?Sized> std::ops::DerefMut for $name<'_, T> {
            fn deref_mut(&mut self) -> &mut T {
                &mut self.real
            }
        }
    };
    ($name:ident) => {
        impl<T: ?Sized> std::ops::Deref for $name<'_, T> {
            type Target = T;

            fn deref(&self) -> &T {
                &self.real
            }
        }

        impl<T: ?Sized + std::fmt::Debug> std::fmt::Debug for $name<'_, T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                T::fmt(self, f)
            }
        }

        impl<T: ?Sized + std::fmt::Display> std::fmt::Display for $name<'_, T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                T::fmt(self, f)
            }
        }
    };
}

pub(super) use {guard, lock};
