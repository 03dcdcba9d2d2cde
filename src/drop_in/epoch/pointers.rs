//! The owned and the shared pointer to a node. Each is an address, with a tag in its low bits.

use std::alloc::Layout;
use std::borrow::{Borrow, BorrowMut};
use std::fmt;
use std::marker::PhantomData;
use std::mem::{ManuallyDrop, needs_drop};
use std::ops::{Deref, DerefMut};

use crossbeam_epoch::Pointable;
use derive_where::derive_where;

use super::guard::{Guard, Pin};
use crate::engine::Place;
use crate::engine::memory::nodes::{self, Disposal, Node};

pub(super) fn tag_bits<T: ?Sized + Pointable>() -> usize {
    T::ALIGN - 1
}

pub(super) fn untagged<T: ?Sized + Pointable>(data: usize) -> usize {
    data & !tag_bits::<T>()
}

fn tagged<T: ?Sized + Pointable>(data: usize, tag: usize) -> usize {
    untagged::<T>(data) | tag & tag_bits::<T>()
}

fn aligned<T>(raw: *const T) -> usize {
    assert!(raw.is_aligned(), "unaligned pointer");
    raw.expose_provenance()
}

pub(super) fn debug<T: ?Sized + Pointable>(
    name: &str,
    data: usize,
    f: &mut fmt::Formatter<'_>,
) -> fmt::Result {
    let mut fields = f.debug_struct(name);
    fields.field("raw", &untagged::<T>(data));
    fields.field("tag", &(data & tag_bits::<T>())).finish()
}

/// # Safety
/// `start` came from `T::init`, and its memory is still there.
unsafe fn node<T: ?Sized + Pointable>(start: usize) -> Node {
    // SAFETY: the caller's promise.
    let value = unsafe { T::deref(start) };
    let size = std::ptr::from_ref(value).addr() - start + size_of_val(value);
    // `T::drop` would drop the value a second time, if there is anything to drop.
    let release = match (needs_drop::<T>(), size_of::<&T>() == size_of::<usize>()) {
        (false, _) => Disposal::Call(T::drop),
        (true, true) => Disposal::Dealloc(Layout::for_value(value)),
        (true, false) => Disposal::Never,
    };
    Node {
        start,
        size,
        release,
    }
}

/// # Safety
/// The caller owns the value at `start`.
unsafe fn drop_contents<T: ?Sized + Pointable>(start: usize) {
    // SAFETY: the caller's promise.
    unsafe { std::ptr::drop_in_place(T::deref_mut(start)) };
}

pub trait Pointer<T: ?Sized + Pointable> {
    fn into_usize(self) -> usize;
    unsafe fn from_usize(data: usize) -> Self;
}

pub struct Owned<T: ?Sized + Pointable> {
    data: usize,
    value: PhantomData<Box<T>>,
}

#[derive_where(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shared<'g, T: 'g + ?Sized + Pointable> {
    data: usize,
    value: PhantomData<(&'g (), *const T)>,
}

impl<T: ?Sized + Pointable> Pointer<T> for Owned<T> {
    fn into_usize(self) -> usize {
        ManuallyDrop::new(self).data
    }

    unsafe fn from_usize(data: usize) -> Self {
        let value = PhantomData;
        Owned { data, value }
    }
}

impl<T: ?Sized + Pointable> Pointer<T> for Shared<'_, T> {
    fn into_usize(self) -> usize {
        self.data
    }

    unsafe fn from_usize(data: usize) -> Self {
        Self::at(data)
    }
}

impl<T> Owned<T> {
    #[track_caller]
    pub fn new(init: T) -> Self {
        Self::init(init)
    }

    #[track_caller]
    pub unsafe fn from_raw(raw: *mut T) -> Self {
        // SAFETY: the caller's promise is the original's.
        unsafe { Shared::at(aligned(raw)).into_owned() }
    }

    /// The node is no longer checked, since the standard library frees it unseen.
    pub fn into_box(self) -> Box<T> {
        let start = untagged::<T>(self.into_usize());
        nodes::forget(start);
        // SAFETY: a sized value is in a box, which we owned.
        unsafe { Box::from_raw(std::ptr::with_exposed_provenance_mut(start)) }
    }
}

impl<T: ?Sized + Pointable> Owned<T> {
    #[track_caller]
    pub fn init(init: T::Init) -> Self {
        // SAFETY: the node is fresh, and ours.
        unsafe { Self::adopt(T::init(init)) }
    }

    #[track_caller]
    unsafe fn adopt(start: usize) -> Self {
        // SAFETY: the caller owns the node.
        unsafe {
            nodes::adopt(node::<T>(start), Place::caller());
            Self::from_usize(start)
        }
    }

    pub fn into_shared<'g>(self, _: &'g Guard) -> Shared<'g, T> {
        Shared::at(self.into_usize())
    }

    pub fn tag(&self) -> usize {
        self.data & tag_bits::<T>()
    }

    pub fn with_tag(mut self, tag: usize) -> Self {
        self.data = tagged::<T>(self.data, tag);
        self
    }
}

impl<T: ?Sized + Pointable> Drop for Owned<T> {
    fn drop(&mut self) {
        let start = untagged::<T>(self.data);
        // SAFETY: we own the value. The reclaimer frees the memory if it takes the node.
        unsafe {
            if !nodes::free(start, || drop_contents::<T>(start)) {
                T::drop(start);
            }
        }
    }
}

impl<T: ?Sized + Pointable> Deref for Owned<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: we own the value.
        unsafe { T::deref(untagged::<T>(self.data)) }
    }
}

impl<T: ?Sized + Pointable> DerefMut for Owned<T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: we own the value.
        unsafe { T::deref_mut(untagged::<T>(self.data)) }
    }
}

impl<T: Clone> Clone for Owned<T> {
    #[track_caller]
    fn clone(&self) -> Self {
        Self::new(T::clone(self)).with_tag(self.tag())
    }
}

impl<T> From<Box<T>> for Owned<T> {
    #[track_caller]
    fn from(value: Box<T>) -> Self {
        // SAFETY: a box is what `init` makes of a sized value.
        unsafe { Self::adopt(Box::into_raw(value).expose_provenance()) }
    }
}

impl<T> Shared<'_, T> {
    pub fn as_raw(&self) -> *const T {
        nodes::expose(self.start());
        std::ptr::with_exposed_provenance(self.start())
    }
}

impl<'g, T: ?Sized + Pointable> Shared<'g, T> {
    pub(super) const fn at(data: usize) -> Self {
        let value = PhantomData;
        Shared { data, value }
    }

    fn start(&self) -> usize {
        untagged::<T>(self.data)
    }

    pub const fn null() -> Self {
        Self::at(0)
    }

    pub fn is_null(&self) -> bool {
        self.start() == 0
    }

    /// The node's address, once it is known to be fit for use.
    #[track_caller]
    fn checked(&self) -> usize {
        assert!(!self.is_null(), "a null `Shared` is dereferenced");
        nodes::dereference(self.start());
        self.start()
    }

    #[track_caller]
    pub unsafe fn deref(&self) -> &'g T {
        // SAFETY: the caller's promise is the original's.
        unsafe { T::deref(self.checked()) }
    }

    #[track_caller]
    pub unsafe fn deref_mut(&mut self) -> &'g mut T {
        // SAFETY: the caller's promise is the original's.
        unsafe { T::deref_mut(self.checked()) }
    }

    #[track_caller]
    pub unsafe fn as_ref(&self) -> Option<&'g T> {
        if self.is_null() {
            return None;
        }
        // SAFETY: the caller's promise is the original's.
        Some(unsafe { self.deref() })
    }

    #[track_caller]
    pub unsafe fn into_owned(self) -> Owned<T> {
        assert!(!self.is_null(), "a null `Shared` is made into an `Owned`");
        // SAFETY: the caller's promise is the original's.
        unsafe {
            nodes::claim(self.start(), || node::<T>(self.start()), Place::caller());
            Owned::from_usize(self.data)
        }
    }

    #[track_caller]
    pub unsafe fn try_into_owned(self) -> Option<Owned<T>> {
        if self.is_null() {
            return None;
        }
        // SAFETY: the caller's promise is the original's.
        Some(unsafe { self.into_owned() })
    }

    pub fn tag(&self) -> usize {
        self.data & tag_bits::<T>()
    }

    pub fn with_tag(&self, tag: usize) -> Self {
        Self::at(tagged::<T>(self.data, tag))
    }
}

impl Guard {
    #[track_caller]
    pub unsafe fn defer_destroy<T: ?Sized + Pointable>(&self, ptr: Shared<'_, T>) {
        // SAFETY: the caller's promise is the original's.
        unsafe {
            match self.pin {
                Pin::Real(_) => self.defer_unchecked(move || ptr.into_owned()),
                Pin::Unprotected => drop(ptr.into_owned()),
                Pin::Checked(_) => {
                    let start = untagged::<T>(ptr.into_owned().into_usize());
                    nodes::retire(start, move || drop_contents::<T>(start));
                }
            }
        }
    }
}

impl<T> From<T> for Owned<T> {
    #[track_caller]
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: ?Sized + Pointable> fmt::Debug for Owned<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        debug::<T>("Owned", self.data, f)
    }
}

impl<T> From<*const T> for Shared<'_, T> {
    fn from(raw: *const T) -> Self {
        Self::at(aligned(raw))
    }
}

impl<T: ?Sized + Pointable> fmt::Debug for Shared<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        debug::<T>("Shared", self.data, f)
    }
}

impl<T: ?Sized + Pointable> fmt::Pointer for Shared<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Pointer::fmt(&std::ptr::without_provenance::<()>(self.start()), f)
    }
}

impl<T: ?Sized + Pointable> Borrow<T> for Owned<T> {
    fn borrow(&self) -> &T {
        self
    }
}

impl<T: ?Sized + Pointable> BorrowMut<T> for Owned<T> {
    fn borrow_mut(&mut self) -> &mut T {
        self
    }
}

impl<T: ?Sized + Pointable> AsRef<T> for Owned<T> {
    fn as_ref(&self) -> &T {
        self
    }
}

impl<T: ?Sized + Pointable> AsMut<T> for Owned<T> {
    fn as_mut(&mut self) -> &mut T {
        self
    }
}
