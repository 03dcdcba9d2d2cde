//! As [`std::sync::atomic`].
//!
//! Under an engine, `compare_exchange_weak` can fail spuriously. `as_ptr` and `from_ptr` are not
//! `const` here, and an access through the pointer is not a step.

use std::fmt;
use std::sync::atomic::{self as real, Ordering::*};
pub use std::sync::atomic::{Ordering, compiler_fence};

use crate::engine::Instrumented;
use crate::engine::memory::{Memory, Word};
use crate::runtime::primitives::Primitives;

#[inline]
pub fn fence(order: Ordering) {
    Instrumented::fence(order);
}

#[deprecated = "use `hint::spin_loop`"]
#[track_caller]
pub fn spin_loop_hint() {
    crate::drop_in::hint::spin_loop();
}

/// Methods that take a value and cannot fail.
macro_rules! updates {
    ($real:ty, $value:ty: $($method:ident),*) => {$(
        #[inline]
        #[track_caller]
        pub fn $method(&self, val: $value, order: Ordering) -> $value {
            let shown = (stringify!($method), <$real>::encode(val));
            self.0.update(shown, order, |memory| memory.$method(val, order))
        }
    )*};
}

macro_rules! exchanges {
    ($value:ty: $($method:ident),*) => {$(
        #[inline]
        #[track_caller]
        pub fn $method(
            &self,
            current: $value,
            new: $value,
            success: Ordering,
            failure: Ordering,
        ) -> Result<$value, $value> {
            self.0.$method(current, new, [success, failure])
        }
    )*};
}

/// What all the atomic types have.
macro_rules! atomic {
    ($name:ident $(<$generic:ident>)?, $value:ty) => {
        #[repr(transparent)]
        pub struct $name$(<$generic>)?(Word<real::$name$(<$generic>)?>);

        impl$(<$generic>)? $name$(<$generic>)? {
            #[inline]
            pub const fn new(v: $value) -> Self {
                Self(Word::new(real::$name::new(v)))
            }

            pub unsafe fn from_ptr<'a>(ptr: *mut $value) -> &'a Self {
                // SAFETY: the caller's promise is the original's, and `Self` is transparent.
                unsafe {
                    let word = Word::<real::$name$(<$generic>)?>::from_ptr(ptr.cast());
                    &*std::ptr::from_ref(word).cast()
                }
            }

            pub fn as_ptr(&self) -> *mut $value {
                self.0.memory().as_ptr()
            }

            pub fn get_mut(&mut self) -> &mut $value {
                self.0.get_mut().get_mut()
            }

            /// As in loom.
            pub fn with_mut<R>(&mut self, f: impl FnOnce(&mut $value) -> R) -> R {
                f(self.get_mut())
            }

            /// As in loom, but only a `Relaxed` load: a race with a write is not reported.
            #[track_caller]
            pub unsafe fn unsync_load(&self) -> $value {
                self.load(Relaxed)
            }

            pub const fn into_inner(self) -> $value {
                self.0.into_inner().into_inner()
            }

            #[inline]
            #[track_caller]
            pub fn load(&self, order: Ordering) -> $value {
                self.0.load(order)
            }

            #[inline]
            #[track_caller]
            pub fn store(&self, val: $value, order: Ordering) {
                self.0.store(val, order);
            }

            updates!(real::$name$(<$generic>)?, $value: swap);

            #[deprecated = "use `compare_exchange`"]
            #[track_caller]
            pub fn compare_and_swap(&self, current: $value, new: $value, order: Ordering) -> $value {
                let orders = [order, without_release(order)];
                let (Ok(old) | Err(old)) = self.0.compare_exchange(current, new, orders);
                old
            }

            exchanges!($value: compare_exchange, compare_exchange_weak);

            #[track_caller]
            pub fn fetch_update<F: FnMut($value) -> Option<$value>>(
                &self,
                set_order: Ordering,
                fetch_order: Ordering,
                f: F,
            ) -> Result<$value, $value> {
                self.try_update(set_order, fetch_order, f)
            }

            #[track_caller]
            pub fn try_update(
                &self,
                set_order: Ordering,
                fetch_order: Ordering,
                mut f: impl FnMut($value) -> Option<$value>,
            ) -> Result<$value, $value> {
                let mut old = self.load(fetch_order);
                while let Some(new) = f(old) {
                    match self.compare_exchange(old, new, set_order, fetch_order) {
                        Ok(_) => return Ok(old),
                        Err(seen) => old = seen,
                    }
                }
                Err(old)
            }

            #[track_caller]
            pub fn update(
                &self,
                set_order: Ordering,
                fetch_order: Ordering,
                mut f: impl FnMut($value) -> $value,
            ) -> $value {
                let (Ok(old) | Err(old)) = self.try_update(set_order, fetch_order, |old| Some(f(old)));
                old
            }
        }

        impl<$($generic)?> Default for $name$(<$generic>)? {
            fn default() -> Self {
                Self(Word::new(Default::default()))
            }
        }

        impl<$($generic)?> From<$value> for $name$(<$generic>)? {
            fn from(value: $value) -> Self {
                Self::new(value)
            }
        }

        impl<$($generic)?> fmt::Debug for $name$(<$generic>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.peek().fmt(f)
            }
        }
    };
}

fn without_release(order: Ordering) -> Ordering {
    match order {
        Release => Relaxed,
        AcqRel => Acquire,
        other => other,
    }
}

macro_rules! integers {
    ($($name:ident $integer:ty),*) => {$(
        atomic!($name, $integer);

        impl $name {
            updates!(real::$name, $integer: fetch_add, fetch_sub, fetch_max, fetch_min);
            updates!(real::$name, $integer: fetch_and, fetch_nand, fetch_or, fetch_xor);
        }
    )*};
}

integers!(AtomicI8 i8, AtomicI16 i16, AtomicI32 i32, AtomicI64 i64, AtomicIsize isize);
integers!(AtomicU8 u8, AtomicU16 u16, AtomicU32 u32, AtomicU64 u64, AtomicUsize usize);
atomic!(AtomicBool, bool);
atomic!(AtomicPtr<T>, *mut T);

impl AtomicBool {
    updates!(real::AtomicBool, bool: fetch_and, fetch_nand, fetch_or, fetch_xor);

    #[track_caller]
    pub fn fetch_not(&self, order: Ordering) -> bool {
        self.fetch_xor(true, order)
    }
}

/// Methods that change a pointer's address. The standard library has them only since Rust 1.91.
macro_rules! pointer_updates {
    ($($method:ident: $change:expr,)*) => {$(
        #[track_caller]
        pub fn $method(&self, val: usize, order: Ordering) -> *mut T {
            let change: fn(*mut T, usize) -> *mut T = $change;
            self.0.update((stringify!($method), val as u64), order, |memory| {
                let (Ok(old) | Err(old)) = memory.fetch_update(order, Relaxed, |old| Some(change(old, val)));
                old
            })
        }
    )*};
}

impl<T> AtomicPtr<T> {
    pointer_updates! {
        fetch_ptr_add: <*mut T>::wrapping_add,
        fetch_ptr_sub: <*mut T>::wrapping_sub,
        fetch_byte_add: <*mut T>::wrapping_byte_add,
        fetch_byte_sub: <*mut T>::wrapping_byte_sub,
        fetch_or: |old, val| old.map_addr(|bits| bits | val),
        fetch_and: |old, val| old.map_addr(|bits| bits & val),
        fetch_xor: |old, val| old.map_addr(|bits| bits ^ val),
    }
}

impl<T> fmt::Pointer for AtomicPtr<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Pointer::fmt(&self.0.peek(), f)
    }
}
