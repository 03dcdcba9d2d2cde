//! As [`std::alloc`]. Under an engine, each block is a node whose uses and freeing are checked.

pub use std::alloc::*;

use super::boxed::Box;
use crate::engine::memory::nodes::{self, Disposal, Node};
use crate::engine::{self, Place};

fn node(start: *mut u8, layout: Layout) -> Node {
    Node {
        start: start.expose_provenance(),
        size: layout.size(),
        release: Disposal::Dealloc(layout),
    }
}

/// The block is zeroed, so that an atomic in it may be given its first value by a store.
#[track_caller]
pub unsafe fn alloc(layout: Layout) -> *mut u8 {
    // SAFETY: the caller's promise is the original's.
    unsafe { alloc_zeroed(layout) }
}

#[track_caller]
pub unsafe fn alloc_zeroed(layout: Layout) -> *mut u8 {
    // SAFETY: the caller's promise is the original's, and reused memory has this layout.
    unsafe {
        let reused = nodes::reuse(layout).inspect(|start| start.write_bytes(0, layout.size()));
        let start = reused.unwrap_or_else(|| std::alloc::alloc_zeroed(layout));
        if !start.is_null() {
            nodes::adopt(node(start, layout), Place::caller());
        }
        start
    }
}

#[track_caller]
pub unsafe fn dealloc(ptr: *mut u8, layout: Layout) {
    // SAFETY: the caller's promise is the original's.
    unsafe {
        if !engine::is_running() {
            return std::alloc::dealloc(ptr, layout);
        }
        nodes::claim(ptr.addr(), || node(ptr, layout), Place::caller());
    }
    nodes::free(ptr.addr(), || ());
}

/// The block always moves.
#[track_caller]
pub unsafe fn realloc(ptr: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
    // SAFETY: the caller's promise is the original's, and the two blocks are distinct.
    unsafe {
        let new = alloc(Layout::from_size_align_unchecked(new_size, layout.align()));
        if !new.is_null() {
            new.copy_from_nonoverlapping(ptr, new_size.min(layout.size()));
            dealloc(ptr, layout);
        }
        new
    }
}

/// As loom's: a value that is reported as a leak unless it is dropped.
#[derive(Debug)]
pub struct Track<T> {
    value: T,
    _node: Box<u8>,
}

impl<T> Track<T> {
    #[track_caller]
    pub fn new(value: T) -> Self {
        let _node = Box::new(0);
        Track { value, _node }
    }

    pub fn get_ref(&self) -> &T {
        &self.value
    }

    pub fn get_mut(&mut self) -> &mut T {
        &mut self.value
    }

    pub fn into_inner(self) -> T {
        self.value
    }
}
