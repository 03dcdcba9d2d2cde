//! As `loom::cell`: plain data, a race on which either engine reports.
//!
//! Code that was written for the standard library's `UnsafeCell` mostly compiles too, since what `get` and
//! `get_mut` return can be dereferenced. The compiler asks for no `unsafe` there, but the rules are those of
//! a raw pointer.

pub use std::cell::*;
use std::ops::{Deref, DerefMut};
use std::panic::AssertUnwindSafe;

use derive_where::derive_where;

use crate::engine::Jitter;
use crate::engine::memory::cell::{Open, Watch};

#[derive_where(Debug)]
#[derive_where(skip_inner)]
pub struct UnsafeCell<T: ?Sized> {
    watch: Watch,
    data: std::cell::UnsafeCell<T>,
}

/// An access that is under way, if an engine runs, and the cell's watch.
struct Access(AssertUnwindSafe<(Cell<Option<Open>>, *const Watch)>);

impl Access {
    #[track_caller]
    fn to(watch: &Watch, writes: bool) -> Self {
        Access(AssertUnwindSafe((watch.open(writes).into(), watch)))
    }

    /// A raw pointer has no destructor, so one that is used as such may well outlive its lock. Its first
    /// use therefore ends the access, and each later one is an access of its own.
    #[track_caller]
    fn end(&self, writes: bool) {
        let (open, watch) = &*self.0;
        match open.take() {
            Some(open) if writes => open.end_as_a_write(),
            Some(_) => {}
            // SAFETY: the cell is alive, since its data is about to be used.
            None => drop(unsafe { &**watch }.open(writes)),
        }
    }
}

/// A read that lasts until this is dropped.
#[derive_where(Debug)]
#[derive_where(skip_inner)]
pub struct ConstPtr<T: ?Sized> {
    open: Access,
    pointer: *const T,
}

/// A write that lasts until this is dropped.
#[derive_where(Debug)]
#[derive_where(skip_inner)]
pub struct MutPtr<T: ?Sized> {
    open: Access,
    pointer: *mut T,
}

impl<T> UnsafeCell<T> {
    /// Unlike `default` and `from`, and unlike loom's, this does not count as a write.
    pub const fn new(data: T) -> Self {
        UnsafeCell {
            watch: Watch::unseen(),
            data: std::cell::UnsafeCell::new(data),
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
            open: Access::to(&self.watch, false),
            pointer: self.data.get(),
        }
    }

    #[track_caller]
    pub fn get_mut(&self) -> MutPtr<T> {
        Jitter::step();
        MutPtr {
            open: Access::to(&self.watch, true),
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

macro_rules! as_a_raw_pointer {
    ($($name:ident),*) => {$(
        impl<T> $name<T> {
            #[track_caller]
            pub unsafe fn read(self) -> T {
                self.open.end(false);
                // SAFETY: the caller's promise is that of a raw pointer's `read`.
                unsafe { self.pointer.read() }
            }

            #[track_caller]
            pub unsafe fn write(self, value: T) {
                self.open.end(true);
                // SAFETY: as in `read`. The pointer came from an `UnsafeCell`.
                unsafe { (self.pointer as *mut T).write(value) }
            }
        }

        impl<T: ?Sized> Deref for $name<T> {
            type Target = T;

            #[track_caller]
            fn deref(&self) -> &T {
                self.open.end(false);
                // SAFETY: the user keeps to the rules of a raw pointer, as the module's docs say.
                unsafe { &*self.pointer }
            }
        }

        impl<T: ?Sized> DerefMut for $name<T> {
            #[track_caller]
            fn deref_mut(&mut self) -> &mut T {
                self.open.end(true);
                // SAFETY: as in `deref`. The pointer came from an `UnsafeCell`.
                unsafe { &mut *(self.pointer as *mut T) }
            }
        }
    )*};
}

as_a_raw_pointer!(ConstPtr, MutPtr);

impl<T: Default> Default for UnsafeCell<T> {
    #[track_caller]
    fn default() -> Self {
        Self::from(T::default())
    }
}

impl<T> From<T> for UnsafeCell<T> {
    #[track_caller]
    fn from(data: T) -> Self {
        UnsafeCell {
            watch: Watch::default(),
            data: data.into(),
        }
    }
}
