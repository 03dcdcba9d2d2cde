//! A `Box` for the nodes of a structure that is linked by raw pointers.

use std::alloc::Layout;
use std::fmt;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use crate::engine::Place;
use crate::engine::memory::nodes::{self, Disposal, Node};

/// As [`std::boxed::Box`]. Under an engine, it is a node whose freeing is checked, as is each use
/// of an atomic, a lock or a cell in it.
///
/// Only the standard library's box can be moved out of with `*`. Use [`Box::into_inner`].
pub struct Box<T>(NonNull<T>, PhantomData<T>);

// SAFETY: it owns its value, as the standard library's does.
unsafe impl<T: Send> Send for Box<T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Box<T> {}

fn node<T>(raw: *mut T) -> Node {
    Node {
        start: raw.expose_provenance(),
        size: size_of::<T>(),
        release: Disposal::Dealloc(Layout::new::<T>()),
    }
}

impl<T> Box<T> {
    #[track_caller]
    pub fn new(x: T) -> Self {
        let raw = match nodes::reuse(Layout::new::<T>()).and_then(NonNull::new) {
            Some(memory) => {
                // SAFETY: the memory is ours now, and has this layout.
                unsafe { memory.cast().write(x) };
                memory.cast()
            }
            None => NonNull::from(std::boxed::Box::leak(std::boxed::Box::new(x))),
        };
        // SAFETY: a box has the layout of its value.
        unsafe { nodes::adopt(node(raw.as_ptr()), Place::caller()) };
        Box(raw, PhantomData)
    }

    pub fn into_raw(b: Self) -> *mut T {
        ManuallyDrop::new(b).0.as_ptr()
    }

    #[track_caller]
    pub unsafe fn from_raw(raw: *mut T) -> Self {
        // SAFETY: the caller promises that it came from a box.
        unsafe { nodes::claim(raw.addr(), || node(raw), Place::caller()) };
        Box(NonNull::new(raw).expect("a box is never null"), PhantomData)
    }

    /// The node is no longer checked, and so is not reported as a leak.
    pub fn leak<'a>(b: Self) -> &'a mut T {
        let raw = Self::into_raw(b);
        nodes::forget(raw.addr());
        // SAFETY: nothing else owns it.
        unsafe { &mut *raw }
    }

    /// Moves the value out, and frees the node.
    pub fn into_inner(b: Self) -> T {
        let raw = Self::into_raw(b);
        // SAFETY: we own the value, and the box that frees its memory does not drop it.
        unsafe {
            let value = raw.read();
            let memory = NonNull::new_unchecked(raw.cast::<ManuallyDrop<T>>());
            drop(Box(memory, PhantomData));
            value
        }
    }
}

impl<T> Drop for Box<T> {
    fn drop(&mut self) {
        let raw = self.0.as_ptr();
        // SAFETY: we own the value. The reclaimer frees the memory if it takes the node.
        unsafe {
            if !nodes::free(raw.addr(), || raw.drop_in_place()) {
                drop(std::boxed::Box::from_raw(raw));
            }
        }
    }
}

impl<T> Deref for Box<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: we own the value.
        unsafe { self.0.as_ref() }
    }
}

impl<T> DerefMut for Box<T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: we own the value.
        unsafe { self.0.as_mut() }
    }
}

impl<T: Clone> Clone for Box<T> {
    #[track_caller]
    fn clone(&self) -> Self {
        Self::new(T::clone(self))
    }
}

impl<T> AsRef<T> for Box<T> {
    fn as_ref(&self) -> &T {
        self
    }
}

impl<T> AsMut<T> for Box<T> {
    fn as_mut(&mut self) -> &mut T {
        self
    }
}

impl<T> From<T> for Box<T> {
    #[track_caller]
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: Default> Default for Box<T> {
    #[track_caller]
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: fmt::Debug> fmt::Debug for Box<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}
