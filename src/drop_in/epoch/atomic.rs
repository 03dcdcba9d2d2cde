//! The atomic pointer to a node.

use std::fmt;
use std::marker::PhantomData;
use std::sync::atomic::{AtomicUsize, Ordering};

use crossbeam_epoch::Pointable;

use super::guard::Guard;
use super::pointers::{Owned, Pointer, Shared, debug, tag_bits};
use crate::engine::memory::{Word, nodes};

pub struct Atomic<T: ?Sized + Pointable> {
    link: Link,
    value: PhantomData<*mut T>,
}

// SAFETY: as for the original: any thread may use and free the node.
unsafe impl<T: ?Sized + Pointable + Send + Sync> Send for Atomic<T> {}
// SAFETY: as above.
unsafe impl<T: ?Sized + Pointable + Send + Sync> Sync for Atomic<T> {}

/// It knows no `T`, so that its destructor puts no demand on the lifetimes in one.
struct Link(Word<AtomicUsize>);

impl Link {
    fn word(&self) -> &Word<AtomicUsize> {
        nodes::link_used(self.0.address());
        &self.0
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        nodes::link_dropped(self.0.address());
    }
}

pub struct CompareExchangeError<'g, T: ?Sized + Pointable, P: Pointer<T>> {
    pub current: Shared<'g, T>,
    pub new: P,
}

impl<T, P: Pointer<T> + fmt::Debug> fmt::Debug for CompareExchangeError<'_, T, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("CompareExchangeError");
        fields.field("current", &self.current);
        fields.field("new", &self.new).finish()
    }
}

macro_rules! exchanges {
    ($($method:ident),*) => {$(
        #[track_caller]
        pub fn $method<'g, P: Pointer<T>>(
            &self,
            current: Shared<'_, T>,
            new: P,
            success: Ordering,
            failure: Ordering,
            _: &'g Guard,
        ) -> Result<Shared<'g, T>, CompareExchangeError<'g, T, P>> {
            let new = new.into_usize();
            match self.link.word().$method(current.into_usize(), new, [success, failure]) {
                Ok(_) => Ok(Shared::at(new)),
                Err(current) => Err(CompareExchangeError {
                    current: Shared::at(current),
                    // SAFETY: it came from `into_usize`, and was not stored.
                    new: unsafe { P::from_usize(new) },
                }),
            }
        }
    )*};
}

macro_rules! tag_updates {
    ($($method:ident: $operand:expr,)*) => {$(
        #[track_caller]
        pub fn $method<'g>(&self, val: usize, ord: Ordering, _: &'g Guard) -> Shared<'g, T> {
            let (shown, operand) = ((stringify!($method), val as u64), $operand(val, tag_bits::<T>()));
            Shared::at(self.link.word().update(shown, ord, |it| it.$method(operand, ord)))
        }
    )*};
}

impl<T> Atomic<T> {
    #[track_caller]
    pub fn new(init: T) -> Self {
        Self::init(init)
    }
}

impl<T: ?Sized + Pointable> Atomic<T> {
    const fn at(data: usize) -> Self {
        Atomic {
            link: Link(Word::new(AtomicUsize::new(data))),
            value: PhantomData,
        }
    }

    #[track_caller]
    pub fn init(init: T::Init) -> Self {
        Self::from(Owned::init(init))
    }

    pub const fn null() -> Self {
        Self::at(0)
    }

    #[track_caller]
    pub fn load<'g>(&self, ord: Ordering, _: &'g Guard) -> Shared<'g, T> {
        Shared::at(self.link.word().load(ord))
    }

    #[track_caller]
    pub fn load_consume<'g>(&self, guard: &'g Guard) -> Shared<'g, T> {
        self.load(Ordering::Acquire, guard)
    }

    #[track_caller]
    pub fn store<P: Pointer<T>>(&self, new: P, ord: Ordering) {
        self.link.word().store(new.into_usize(), ord);
    }

    #[track_caller]
    pub fn swap<'g, P: Pointer<T>>(&self, new: P, ord: Ordering, _: &'g Guard) -> Shared<'g, T> {
        let (word, new) = (self.link.word(), new.into_usize());
        Shared::at(word.update(("swap", new as u64), ord, |it| it.swap(new, ord)))
    }

    exchanges!(compare_exchange, compare_exchange_weak);

    tag_updates! {
        fetch_and: |val: usize, bits: usize| val | !bits,
        fetch_or: |val: usize, bits: usize| val & bits,
        fetch_xor: |val: usize, bits: usize| val & bits,
    }

    #[track_caller]
    pub fn fetch_update<'g, F: FnMut(Shared<'g, T>) -> Option<Shared<'g, T>>>(
        &self,
        set_order: Ordering,
        fail_order: Ordering,
        guard: &'g Guard,
        mut func: F,
    ) -> Result<Shared<'g, T>, Shared<'g, T>> {
        let mut old = self.load(fail_order, guard);
        while let Some(new) = func(old) {
            match self.compare_exchange(old, new, set_order, fail_order, guard) {
                Ok(_) => return Ok(old),
                Err(failed) => old = failed.current,
            }
        }
        Err(old)
    }

    fn newest(&self) -> Shared<'_, T> {
        Shared::at(self.link.0.peek())
    }

    #[track_caller]
    pub unsafe fn into_owned(self) -> Owned<T> {
        // SAFETY: the caller's promise is the original's.
        unsafe { self.newest().into_owned() }
    }

    #[track_caller]
    pub unsafe fn try_into_owned(self) -> Option<Owned<T>> {
        // SAFETY: the caller's promise is the original's.
        unsafe { self.newest().try_into_owned() }
    }
}

impl<T: ?Sized + Pointable> Clone for Atomic<T> {
    #[track_caller]
    fn clone(&self) -> Self {
        Self::at(self.link.word().load(Ordering::Relaxed))
    }
}

impl<T: ?Sized + Pointable> Default for Atomic<T> {
    fn default() -> Self {
        Self::null()
    }
}

impl<T: ?Sized + Pointable> From<Owned<T>> for Atomic<T> {
    fn from(owned: Owned<T>) -> Self {
        Self::at(owned.into_usize())
    }
}

impl<T: ?Sized + Pointable> From<Shared<'_, T>> for Atomic<T> {
    fn from(shared: Shared<'_, T>) -> Self {
        Self::at(shared.into_usize())
    }
}

impl<T> From<Box<T>> for Atomic<T> {
    #[track_caller]
    fn from(value: Box<T>) -> Self {
        Self::from(Owned::<T>::from(value))
    }
}

impl<T> From<T> for Atomic<T> {
    #[track_caller]
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T> From<*const T> for Atomic<T> {
    fn from(raw: *const T) -> Self {
        Self::at(raw.expose_provenance())
    }
}

impl<T: ?Sized + Pointable> fmt::Debug for Atomic<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        debug::<T>("Atomic", self.link.0.peek(), f)
    }
}

impl<T: ?Sized + Pointable> fmt::Pointer for Atomic<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Pointer::fmt(&self.newest(), f)
    }
}
