//! Values that are made once, and so in a static once for each execution.

use std::fmt;
use std::ops::Deref;
use std::sync::PoisonError;
use std::sync::atomic::Ordering::{Acquire, Release};

use super::atomic::AtomicBool;
use super::mutex::Mutex;
use crate::engine::memory::Variable;

pub struct OnceLock<T> {
    made: AtomicBool,
    making: Mutex<()>,
    value: Variable<std::sync::OnceLock<T>>,
}

impl<T> OnceLock<T> {
    #[must_use]
    pub const fn new() -> Self {
        OnceLock {
            made: AtomicBool::new(false),
            making: Mutex::new(()),
            value: Variable::new(std::sync::OnceLock::new()),
        }
    }

    #[track_caller]
    pub fn get(&self) -> Option<&T> {
        // Acquire pairs with the store in `get_or_init`.
        self.made.load(Acquire).then(|| self.value.get().get())?
    }

    pub fn get_mut(&mut self) -> Option<&mut T> {
        self.value.get_mut().get_mut()
    }

    #[track_caller]
    pub fn get_or_init<F: FnOnce() -> T>(&self, f: F) -> &T {
        if let Some(value) = self.get() {
            return value;
        }
        let _making = self.making.lock().unwrap_or_else(PoisonError::into_inner);
        let value = self.value.get().get_or_init(f);
        self.made.store(true, Release);
        value
    }

    #[track_caller]
    pub fn set(&self, value: T) -> Result<(), T> {
        let mut value = Some(value);
        self.get_or_init(|| value.take().expect("this runs once at most"));
        value.map_or(Ok(()), Err)
    }

    #[track_caller]
    pub fn wait(&self) -> &T {
        loop {
            match self.get() {
                Some(value) => return value,
                None => crate::engine::wait::hint(std::thread::yield_now),
            }
        }
    }

    pub fn into_inner(self) -> Option<T> {
        self.value.into_inner().into_inner()
    }

    pub fn take(&mut self) -> Option<T> {
        *self.made.get_mut() = false;
        self.value.get_mut().take()
    }
}

impl<T> From<T> for OnceLock<T> {
    fn from(value: T) -> Self {
        OnceLock {
            made: true.into(),
            making: Mutex::new(()),
            value: Variable::new(value.into()),
        }
    }
}

impl<T: Clone> Clone for OnceLock<T> {
    fn clone(&self) -> Self {
        self.get().cloned().map_or_else(Self::new, Self::from)
    }
}

pub struct LazyLock<T, F = fn() -> T> {
    value: OnceLock<T>,
    make: Variable<std::sync::Mutex<Option<F>>>,
}

impl<T, F: FnOnce() -> T> LazyLock<T, F> {
    pub const fn new(f: F) -> Self {
        LazyLock {
            value: OnceLock::new(),
            make: Variable::new(std::sync::Mutex::new(Some(f))),
        }
    }

    #[track_caller]
    pub fn force(this: &Self) -> &T {
        this.value.get_or_init(|| {
            let make = this.make.get().lock().ok().and_then(|mut it| it.take());
            make.expect("LazyLock instance has previously been poisoned")()
        })
    }
}

impl<T, F: FnOnce() -> T> Deref for LazyLock<T, F> {
    type Target = T;

    #[track_caller]
    fn deref(&self) -> &T {
        Self::force(self)
    }
}

/// It is never poisoned: after a panic, the next call runs its own closure.
#[derive(Debug)]
pub struct Once(OnceLock<()>);

impl Once {
    #[must_use]
    #[expect(clippy::new_without_default, reason = "the original has none")]
    pub const fn new() -> Self {
        Once(OnceLock::new())
    }

    #[track_caller]
    pub fn call_once<F: FnOnce()>(&self, f: F) {
        self.0.get_or_init(f);
    }

    #[track_caller]
    pub fn is_completed(&self) -> bool {
        self.0.get().is_some()
    }

    #[track_caller]
    pub fn wait(&self) {
        self.0.wait();
    }
}

impl<T> Default for OnceLock<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: fmt::Debug> fmt::Debug for OnceLock<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.get().fmt(f)
    }
}

impl<T: Default> Default for LazyLock<T> {
    fn default() -> Self {
        Self::new(T::default)
    }
}

impl<T: fmt::Debug, F> fmt::Debug for LazyLock<T, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("LazyLock").field(&self.value).finish()
    }
}
