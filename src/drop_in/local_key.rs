//! Thread-locals, of which each of an engine's threads has its own.

use std::cell::{Cell, OnceCell, RefCell};

use derive_where::derive_where;

use crate::engine::{self, execution};

/// As [`std::thread_local!`]. Under an engine, each thread of each execution has a fresh value.
#[doc(hidden)]
#[macro_export]
macro_rules! __drop_in_thread_local {
    () => {};
    ($(#[$attribute:meta])* $vis:vis static $name:ident: $t:ty = const $init:block $(; $($rest:tt)*)?) => {
        $crate::drop_in::thread_local!($(#[$attribute])* $vis static $name: $t = (const $init) $(; $($rest)*)?);
    };
    ($(#[$attribute:meta])* $vis:vis static $name:ident: $t:ty = $init:expr $(; $($rest:tt)*)?) => {
        $(#[$attribute])*
        $vis static $name: $crate::drop_in::thread::LocalKey<$t> = {
            #[allow(unused_parens)]
            fn __init() -> $t {
                $init
            }
            ::std::thread_local! {
                static __REAL: ::std::cell::OnceCell<$t> = const { ::std::cell::OnceCell::new() };
            }
            $crate::drop_in::thread::LocalKey::new(&__REAL, __init)
        };
        $($crate::drop_in::thread_local!($($rest)*);)?
    };
}

#[derive_where(Debug)]
#[derive_where(skip_inner)]
pub struct LocalKey<T: 'static> {
    real: &'static std::thread::LocalKey<OnceCell<T>>,
    init: fn() -> T,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("already destroyed")]
#[non_exhaustive]
pub struct AccessError;

const DESTROYED: &str = "cannot access a thread-local during or after its destruction";

impl<T> LocalKey<T> {
    #[doc(hidden)]
    pub const fn new(real: &'static std::thread::LocalKey<OnceCell<T>>, init: fn() -> T) -> Self {
        LocalKey { real, init }
    }

    fn slot<R>(&'static self, f: impl FnOnce(&OnceCell<T>) -> R) -> Result<R, AccessError> {
        let result = match engine::is_running() {
            false => self.real.try_with(f).ok(),
            true => {
                execution::local(std::ptr::from_ref(self).addr(), OnceCell::new).map(|it| f(&it))
            }
        };
        result.ok_or(AccessError)
    }

    /// Gives the local a value without running its initialiser.
    fn put(&'static self, value: T, overwrite: impl FnOnce(&T, T)) {
        let put = |slot: &OnceCell<T>| match slot.get() {
            Some(old) => overwrite(old, value),
            None => _ = slot.set(value),
        };
        self.slot(put).expect(DESTROYED);
    }

    pub fn try_with<F: FnOnce(&T) -> R, R>(&'static self, f: F) -> Result<R, AccessError> {
        self.slot(|slot| f(slot.get_or_init(self.init)))
    }

    #[track_caller]
    pub fn with<F: FnOnce(&T) -> R, R>(&'static self, f: F) -> R {
        self.try_with(f).expect(DESTROYED)
    }
}

impl<T> LocalKey<Cell<T>> {
    pub fn set(&'static self, value: T) {
        self.put(Cell::new(value), |old, new| old.set(new.into_inner()));
    }

    pub fn get(&'static self) -> T
    where
        T: Copy,
    {
        self.with(Cell::get)
    }

    pub fn take(&'static self) -> T
    where
        T: Default,
    {
        self.with(Cell::take)
    }

    pub fn replace(&'static self, value: T) -> T {
        self.with(|cell| cell.replace(value))
    }
}

impl<T> LocalKey<RefCell<T>> {
    pub fn with_borrow<F: FnOnce(&T) -> R, R>(&'static self, f: F) -> R {
        self.with(|cell| f(&cell.borrow()))
    }

    pub fn with_borrow_mut<F: FnOnce(&mut T) -> R, R>(&'static self, f: F) -> R {
        self.with(|cell| f(&mut cell.borrow_mut()))
    }

    pub fn set(&'static self, value: T) {
        self.put(RefCell::new(value), |old, new| {
            _ = old.replace(new.into_inner())
        });
    }

    pub fn take(&'static self) -> T
    where
        T: Default,
    {
        self.with(RefCell::take)
    }

    pub fn replace(&'static self, value: T) -> T {
        self.with(|cell| cell.replace(value))
    }
}
