//! As `loom::cell`: plain data, a race on which either engine reports.

pub use std::cell::*;

use derive_where::derive_where;

use crate::engine::Jitter;
use crate::engine::memory::cell::{Open, Watch};

#[derive_where(Debug)]
#[derive_where(skip_inner)]
pub struct UnsafeCell<T: ?Sized> {
    watch: Watch,
    data: std::cell::UnsafeCell<T>,
}

/// A read that lasts until this is dropped.
#[derive_where(Debug)]
#[derive_where(skip_inner)]
pub struct ConstPtr<T: ?Sized> {
    _open: Option<Open>,
    pointer: *const T,
}

/// A write that lasts until this is dropped.
#[derive_where(Debug)]
#[derive_where(skip_inner)]
pub struct MutPtr<T: ?Sized> {
    _open: Option<Open>,
    pointer: *mut T,
}

impl<T> UnsafeCell<T> {
    /// As in loom this counts as a write, and so is not `const`.
    #[track_caller]
    pub fn new(data: T) -> Self {
        UnsafeCell {
            watch: Watch::default(),
            data: data.into(),
        }
    }

    pub fn into_inner(self) -> T {
        self.data.into_inner()
    }
}

impl<T: ?Sized> UnsafeCell<T> {
    #[track_caller]
    pub fn with<F: FnOnce(*const T) -> R, R>(&self, f: F) -> R {
        self.get().with(f)
    }

    #[track_caller]
    pub fn with_mut<F: FnOnce(*mut T) -> R, R>(&self, f: F) -> R {
        self.get_mut().with(f)
    }

    #[track_caller]
    pub fn get(&self) -> ConstPtr<T> {
        Jitter::step();
        ConstPtr {
            _open: self.watch.open(false),
            pointer: self.data.get(),
        }
    }

    #[track_caller]
    pub fn get_mut(&self) -> MutPtr<T> {
        Jitter::step();
        MutPtr {
            _open: self.watch.open(true),
            pointer: self.data.get(),
        }
    }
}

impl<T: ?Sized> ConstPtr<T> {
    pub unsafe fn deref(&self) -> &T {
        // SAFETY: the caller rules out a concurrent write, and keeps the cell alive.
        unsafe { &*self.pointer }
    }

    pub fn with<F: FnOnce(*const T) -> R, R>(&self, f: F) -> R {
        f(self.pointer)
    }
}

impl<T: ?Sized> MutPtr<T> {
    #[expect(clippy::mut_from_ref, reason = "loom's signature")]
    pub unsafe fn deref(&self) -> &mut T {
        // SAFETY: the caller rules out any other access, and keeps the cell alive.
        unsafe { &mut *self.pointer }
    }

    pub fn with<F: FnOnce(*mut T) -> R, R>(&self, f: F) -> R {
        f(self.pointer)
    }
}

impl<T: Default> Default for UnsafeCell<T> {
    #[track_caller]
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> From<T> for UnsafeCell<T> {
    #[track_caller]
    fn from(data: T) -> Self {
        Self::new(data)
    }
}
