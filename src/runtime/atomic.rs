//! One atomic type for flags, integers and pointers.

use std::fmt;
use std::marker::PhantomData;
use std::sync::atomic::Ordering;

use super::primitives::{Role, Update, Word};
use super::{Native, Runtime};

/// What an [`Atomic`] can hold: `bool`, `i64`, `u64`, `usize` or `*mut T`. This trait is sealed.
pub trait Value: Copy + bits::Bits {}

mod bits {
    pub trait Bits {
        fn into_bits(self) -> u64;
        fn from_bits(bits: u64) -> Self;
    }
}

macro_rules! integer_values {
    ($($integer:ty),*) => {$(
        impl Value for $integer {}

        impl bits::Bits for $integer {
            #[inline]
            fn into_bits(self) -> u64 {
                self as u64
            }

            #[inline]
            fn from_bits(bits: u64) -> Self {
                bits as Self
            }
        }

        impl<R: Runtime> Atomic<$integer, R> {
            /// Adds, wrapping on overflow, and returns the previous value.
            #[inline]
            #[track_caller]
            pub fn fetch_add(&self, amount: $integer, order: Ordering) -> $integer {
                self.word.update(Update::Add, amount as u64, order) as $integer
            }
        }
    )*};
}

integer_values!(i64, u64, usize);

impl Value for bool {}

impl bits::Bits for bool {
    #[inline]
    fn into_bits(self) -> u64 {
        self.into()
    }

    #[inline]
    fn from_bits(bits: u64) -> Self {
        bits != 0
    }
}

impl<T> Value for *mut T {}

impl<T> bits::Bits for *mut T {
    #[inline]
    fn into_bits(self) -> u64 {
        self.expose_provenance() as u64
    }

    #[inline]
    fn from_bits(bits: u64) -> Self {
        std::ptr::with_exposed_provenance_mut(bits as usize)
    }
}

/// A word of shared memory. Its methods mean what they do on [`std::sync::atomic`]'s types.
pub struct Atomic<T: Value, R: Runtime = Native> {
    word: R::Word,
    // Invariant in `T`, and `Send` and `Sync` whatever `T` is, as `AtomicPtr` is.
    value: PhantomData<fn(T) -> T>,
}

impl<T: Value, R: Runtime> Atomic<T, R> {
    /// A word that holds `value`.
    #[inline]
    pub fn new(value: T) -> Self {
        Self::with_role(Role::Other, value)
    }

    #[inline]
    pub(crate) fn with_role(role: Role, value: T) -> Self {
        Atomic {
            word: Word::new(value.into_bits(), role),
            value: PhantomData,
        }
    }

    /// Reads the value.
    #[inline]
    #[track_caller]
    pub fn load(&self, order: Ordering) -> T {
        T::from_bits(self.word.load(order))
    }

    /// Writes `value`.
    #[inline]
    #[track_caller]
    pub fn store(&self, value: T, order: Ordering) {
        self.word.store(value.into_bits(), order);
    }

    /// Writes `value` and returns the previous one.
    #[inline]
    #[track_caller]
    pub fn swap(&self, value: T, order: Ordering) -> T {
        T::from_bits(self.word.update(Update::Swap, value.into_bits(), order))
    }

    /// Sets `bits`, such as the mark of a pointer, and returns the previous value.
    #[inline]
    #[track_caller]
    pub fn fetch_or(&self, bits: u64, order: Ordering) -> T {
        T::from_bits(self.word.update(Update::Or, bits, order))
    }

    /// Writes `new` if the word holds `current`. Either way, returns what it held.
    #[inline]
    #[track_caller]
    pub fn compare_exchange(
        &self,
        current: T,
        new: T,
        success: Ordering,
        failure: Ordering,
    ) -> Result<T, T> {
        self.word
            .compare_exchange(current.into_bits(), new.into_bits(), success, failure)
            .map(T::from_bits)
            .map_err(T::from_bits)
    }

    /// Waits until a load gives something other than `value`, and returns that.
    ///
    /// Use this in place of a spin loop, which an exhaustive search would never leave.
    #[inline]
    #[track_caller]
    pub fn wait_while(&self, value: T, order: Ordering) -> T {
        T::from_bits(self.word.wait_while(value.into_bits(), order))
    }

    /// The latest value, for an owner or an observer. No engine counts this as a step.
    #[inline]
    pub(crate) fn peek(&self) -> T {
        T::from_bits(self.word.peek())
    }
}

impl<T: Value + Default, R: Runtime> Default for Atomic<T, R> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: Value + fmt::Debug, R: Runtime> fmt::Debug for Atomic<T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.peek().fmt(f)
    }
}
