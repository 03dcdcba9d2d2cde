//! Plain data that threads share by a protocol of their own.

use std::cell::UnsafeCell;

use super::Runtime;
use super::primitives::Watch;

/// An `UnsafeCell` whose accesses loom checks for data races.
pub(crate) struct Cell<T, R: Runtime> {
    watch: R::Watch,
    value: UnsafeCell<T>,
}

impl<T, R: Runtime> Cell<T, R> {
    pub fn new(value: T) -> Self {
        Cell {
            watch: R::Watch::default(),
            value: UnsafeCell::new(value),
        }
    }

    /// # Safety
    /// Every write happens before this call, or after the last use of the reference.
    #[inline]
    pub unsafe fn get(&self) -> &T {
        self.watch.read();
        // SAFETY: the caller rules out concurrent writes.
        unsafe { self.peek() }
    }

    /// As `get`, unseen by the engines.
    ///
    /// # Safety
    /// As for `get`.
    #[inline]
    pub unsafe fn peek(&self) -> &T {
        // SAFETY: the caller rules out concurrent writes.
        unsafe { &*self.value.get() }
    }

    /// # Safety
    /// Every other access happens before this call, or after the last use of the reference.
    #[inline]
    #[expect(clippy::mut_from_ref, reason = "the caller promises to be alone")]
    pub unsafe fn get_mut(&self) -> &mut T {
        self.watch.write();
        // SAFETY: the caller rules out concurrent accesses.
        unsafe { &mut *self.value.get() }
    }

    /// # Safety
    /// Every other access happens before or after this call.
    #[inline]
    pub unsafe fn replace(&self, value: T) -> T {
        // SAFETY: the caller's promise.
        std::mem::replace(unsafe { self.get_mut() }, value)
    }
}
