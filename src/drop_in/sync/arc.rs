//! A shared pointer whose count of references an engine sees.

use std::borrow::Borrow;
use std::fmt;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::ops::Deref;
use std::pin::Pin;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{self as real};

use crate::engine::memory::{count_at, nodes};
use crate::engine::search::tracking;
use crate::engine::{self, Place};

/// Under an engine, one to which a raw pointer has been made is a node, whose uses are checked.
///
/// Only the standard library's can be coerced to `Arc<dyn Trait>`, or be the type of `self`.
/// Coerce one of those, and give it to [`Arc::from_std`].
#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct Arc<T: ?Sized>(ManuallyDrop<real::Arc<T>>);

#[repr(transparent)]
pub struct Weak<T: ?Sized>(ManuallyDrop<real::Weak<T>>);

impl<T> Arc<T> {
    pub fn new(data: T) -> Self {
        Self::from_std(real::Arc::new(data))
    }

    pub fn new_cyclic<F: FnOnce(&Weak<T>) -> T>(data_fn: F) -> Self {
        Self::from_std(real::Arc::new_cyclic(|weak| {
            data_fn(&Weak::from_std(weak.clone()))
        }))
    }

    pub fn new_uninit() -> Arc<MaybeUninit<T>> {
        Arc::new(MaybeUninit::uninit())
    }

    pub fn pin(data: T) -> Pin<Self> {
        // SAFETY: as for the original, since the value can be moved only through an owned `Arc`.
        unsafe { Pin::new_unchecked(Self::new(data)) }
    }

    #[track_caller]
    pub fn try_unwrap(this: Self) -> Result<T, Self> {
        count(this.node(), ("Arc::try_unwrap", Relaxed), || {
            let result = give_up(this.into_std(), real::Arc::try_unwrap).map_err(Self::from_std);
            let last = result.is_ok();
            (result, last)
        })
    }

    #[track_caller]
    pub fn into_inner(this: Self) -> Option<T> {
        count(this.node(), ("Arc::into_inner", Release), || {
            let value = give_up(this.into_std(), real::Arc::into_inner);
            let last = value.is_some();
            (value, last)
        })
    }

    #[track_caller]
    pub fn unwrap_or_clone(this: Self) -> T
    where
        T: Clone,
    {
        Self::try_unwrap(this).unwrap_or_else(|shared| T::clone(&shared))
    }

    #[track_caller]
    pub fn make_mut(this: &mut Self) -> &mut T
    where
        T: Clone,
    {
        let shared = || (real::Arc::strong_count(&this.0) > 1, false);
        if count(this.node(), ("Arc::make_mut", Acquire), shared) {
            *this = Self::new(T::clone(this));
        } else if nodes::is_shared(this.node().start) && real::Arc::weak_count(&this.0) > 0 {
            // The value moves away from its weak references, which ends the node.
            let moved = |mut arc| {
                real::Arc::make_mut(&mut arc);
                arc
            };
            // SAFETY: the field is put back at once, and moving a value that has one owner runs
            // none of its code.
            this.0 = ManuallyDrop::new(give_up(unsafe { ManuallyDrop::take(&mut this.0) }, moved));
        }
        real::Arc::make_mut(&mut this.0)
    }
}

impl<T> Arc<MaybeUninit<T>> {
    pub unsafe fn assume_init(self) -> Arc<T> {
        // SAFETY: the caller's promise is the original's.
        Arc::from_std(unsafe { self.into_std().assume_init() })
    }
}

impl<T: ?Sized> Arc<T> {
    /// Wraps the standard library's, of which there must be no other clone.
    pub fn from_std(arc: real::Arc<T>) -> Self {
        Arc(ManuallyDrop::new(arc))
    }

    fn into_std(self) -> real::Arc<T> {
        // SAFETY: `self` is never dropped, so the field is taken once.
        unsafe { ManuallyDrop::take(&mut ManuallyDrop::new(self).0) }
    }

    fn node(&self) -> Node {
        Node::of(&self.0)
    }

    /// Under an engine, makes the value a node, so that each later use of it is checked.
    #[track_caller]
    fn register_as_node(this: &Self) {
        if engine::is_running() {
            let Node { start, size, .. } = this.node();
            nodes::share(start, size, Place::caller());
        }
    }

    #[track_caller]
    pub fn as_ptr(this: &Self) -> *const T {
        Self::register_as_node(this);
        real::Arc::as_ptr(&this.0)
    }

    pub fn ptr_eq(this: &Self, other: &Self) -> bool {
        real::Arc::ptr_eq(&this.0, &other.0)
    }

    #[track_caller]
    pub fn into_raw(this: Self) -> *const T {
        Self::register_as_node(&this);
        real::Arc::into_raw(this.into_std())
    }

    #[track_caller]
    pub unsafe fn from_raw(ptr: *const T) -> Self {
        // SAFETY: the caller's promise is the original's.
        let this = Self::from_std(unsafe { real::Arc::from_raw(ptr) });
        Self::register_as_node(&this);
        this
    }

    #[track_caller]
    pub unsafe fn increment_strong_count(ptr: *const T) {
        // SAFETY: the caller's promise is the original's.
        let lent = ManuallyDrop::new(unsafe { Self::from_raw(ptr) });
        std::mem::forget(Self::clone(&lent));
    }

    #[track_caller]
    pub unsafe fn decrement_strong_count(ptr: *const T) {
        // SAFETY: the caller's promise is the original's.
        drop(unsafe { Self::from_raw(ptr) });
    }

    #[track_caller]
    pub fn downgrade(this: &Self) -> Weak<T> {
        let weak = || (Weak::from_std(real::Arc::downgrade(&this.0)), false);
        count(this.node(), ("Arc::downgrade", Acquire), weak)
    }

    #[track_caller]
    pub fn strong_count(this: &Self) -> usize {
        let read = || (real::Arc::strong_count(&this.0), false);
        count(this.node(), ("Arc::strong_count", Relaxed), read)
    }

    #[track_caller]
    pub fn weak_count(this: &Self) -> usize {
        let read = || (real::Arc::weak_count(&this.0), false);
        count(this.node(), ("Arc::weak_count", Relaxed), read)
    }

    #[track_caller]
    pub fn get_mut(this: &mut Self) -> Option<&mut T> {
        count(this.node(), ("Arc::get_mut", Acquire), || {
            (real::Arc::get_mut(&mut this.0), false)
        })
    }
}

impl<T: ?Sized> Clone for Arc<T> {
    #[track_caller]
    fn clone(&self) -> Self {
        let clone = || (Self::from_std(real::Arc::clone(&self.0)), false);
        count(self.node(), ("Arc::clone", Relaxed), clone)
    }
}

impl<T: ?Sized> Drop for Arc<T> {
    fn drop(&mut self) {
        let node = self.node();
        // SAFETY: the field is not used again.
        let arc = unsafe { ManuallyDrop::take(&mut self.0) };
        // The value's destructor may take steps of its own, so it must run after this one.
        let last = count(node, ("drops an Arc", Release), || {
            let last = real::Arc::strong_count(&arc) == 1;
            (last.then_some(arc), last)
        });
        if let Some(arc) = last {
            give_up(arc, drop);
        }
    }
}

/// Where the value of an `Arc` lies.
#[derive(Clone, Copy)]
struct Node {
    address: usize,
    /// A value of no size is represented by the last byte of the counts before it.
    start: usize,
    size: usize,
}

impl Node {
    fn of<T: ?Sized>(arc: &real::Arc<T>) -> Self {
        let (address, size) = (real::Arc::as_ptr(arc).addr(), size_of_val::<T>(arc));
        Node {
            address,
            start: address - usize::from(size == 0),
            size: size.max(1),
        }
    }
}

/// One step on the counts of a value that must be alive.
#[track_caller]
fn count<R>(
    node: Node,
    how: (&'static str, real::atomic::Ordering),
    act: impl FnOnce() -> (R, bool),
) -> R {
    let place = Place::caller();
    count_at(node.address, how, || {
        if nodes::is_shared(node.start) {
            nodes::require_alive(node.start, place);
        }
        act()
    })
}

/// Gives up a reference by `end`. If it is a node's last, the memory stays for a later use to be caught.
fn give_up<T: ?Sized, R>(arc: real::Arc<T>, end: impl FnOnce(real::Arc<T>) -> R) -> R {
    let start = Node::of(&arc).start;
    if !nodes::is_shared(start) || real::Arc::strong_count(&arc) > 1 {
        return end(arc);
    }
    let (keeper, mut result) = (real::Arc::downgrade(&arc), None);
    // SAFETY: dropping a `Weak` runs none of the value's code.
    unsafe { nodes::free_shared(start, keeper, || result = Some(end(arc))) };
    result.expect("the contents were dropped")
}

impl<T> Weak<T> {
    #[must_use]
    pub const fn new() -> Self {
        Self::from_std(real::Weak::new())
    }
}

impl<T: ?Sized> Weak<T> {
    const fn from_std(weak: real::Weak<T>) -> Self {
        Weak(ManuallyDrop::new(weak))
    }

    /// Once the value has gone nothing can change, so this is a step only before that.
    #[track_caller]
    fn count<R>(&self, how: (&'static str, real::atomic::Ordering), act: impl FnOnce() -> R) -> R {
        match self.0.strong_count() {
            0 => {
                tracking::found_dead_arc();
                act()
            }
            _ => count_at(self.as_ptr().addr(), how, || (act(), false)),
        }
    }

    #[track_caller]
    pub fn upgrade(&self) -> Option<Arc<T>> {
        self.count(("Weak::upgrade", Acquire), || {
            self.0.upgrade().map(Arc::from_std)
        })
    }

    #[track_caller]
    pub fn strong_count(&self) -> usize {
        self.count(("Weak::strong_count", Relaxed), || self.0.strong_count())
    }

    #[track_caller]
    pub fn weak_count(&self) -> usize {
        self.count(("Weak::weak_count", Relaxed), || self.0.weak_count())
    }

    pub fn as_ptr(&self) -> *const T {
        self.0.as_ptr()
    }

    pub fn ptr_eq(&self, other: &Self) -> bool {
        self.0.ptr_eq(&other.0)
    }

    pub fn into_raw(self) -> *const T {
        ManuallyDrop::new(self).as_ptr()
    }

    pub unsafe fn from_raw(ptr: *const T) -> Self {
        // SAFETY: the caller's promise is the original's.
        Self::from_std(unsafe { real::Weak::from_raw(ptr) })
    }
}

impl<T: ?Sized> Clone for Weak<T> {
    #[track_caller]
    fn clone(&self) -> Self {
        self.count(("Weak::clone", Relaxed), || {
            Self::from_std((*self.0).clone())
        })
    }
}

impl<T: ?Sized> Drop for Weak<T> {
    fn drop(&mut self) {
        // SAFETY: the field is only looked at while this copy of it lives, and never dropped.
        let weak = unsafe { ManuallyDrop::take(&mut self.0) };
        self.count(("drops a Weak", Release), || drop(weak));
    }
}

impl<T: ?Sized> Deref for Arc<T> {
    type Target = T;

    #[track_caller]
    fn deref(&self) -> &T {
        let start = self.node().start;
        if nodes::is_shared(start) {
            nodes::dereference(start);
        }
        &self.0
    }
}

impl<T> FromIterator<T> for Arc<[T]> {
    fn from_iter<I: IntoIterator<Item = T>>(iter: I) -> Self {
        Self::from_std(iter.into_iter().collect())
    }
}

impl<T> Default for Weak<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: ?Sized> fmt::Debug for Weak<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (*self.0).fmt(f)
    }
}

impl<T: ?Sized> AsRef<T> for Arc<T> {
    #[track_caller]
    fn as_ref(&self) -> &T {
        self
    }
}

impl<T: ?Sized> Borrow<T> for Arc<T> {
    #[track_caller]
    fn borrow(&self) -> &T {
        self
    }
}

impl<T: Default> Default for Arc<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for Arc<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}

impl<T: ?Sized + fmt::Display> fmt::Display for Arc<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}

impl<T: ?Sized> fmt::Pointer for Arc<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Pointer::fmt(&*self.0, f)
    }
}

impl<T> From<T> for Arc<T> {
    fn from(value: T) -> Self {
        Self::from_std(value.into())
    }
}

impl<T: ?Sized> From<Box<T>> for Arc<T> {
    fn from(value: Box<T>) -> Self {
        Self::from_std(value.into())
    }
}

impl<T> From<Vec<T>> for Arc<[T]> {
    fn from(value: Vec<T>) -> Self {
        Self::from_std(value.into())
    }
}

impl<T: Clone> From<&[T]> for Arc<[T]> {
    fn from(value: &[T]) -> Self {
        Self::from_std(value.into())
    }
}

impl<T, const N: usize> From<[T; N]> for Arc<[T]> {
    fn from(value: [T; N]) -> Self {
        Self::from_std(value.into())
    }
}

impl From<String> for Arc<str> {
    fn from(value: String) -> Self {
        Self::from_std(value.into())
    }
}

impl From<&str> for Arc<str> {
    fn from(value: &str) -> Self {
        Self::from_std(value.into())
    }
}
