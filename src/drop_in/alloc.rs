//! As [`std::alloc`]. Under an engine, each block is a node whose uses and freeing are checked.

pub use std::alloc::*;

use crate::runtime::instrumented::execution;
use crate::runtime::instrumented::nodes::{self, Node, Release};

fn node(start: *mut u8, layout: Layout) -> Node {
    Node {
        start: start.expose_provenance(),
        size: layout.size(),
        release: Release::Dealloc(layout),
    }
}

#[track_caller]
unsafe fn checked(start: *mut u8, layout: Layout) -> *mut u8 {
    if execution::engine().is_some() && !start.is_null() {
        // SAFETY: the caller has just allocated it with this layout.
        unsafe { nodes::adopt(node(start, layout)) };
    }
    start
}

#[track_caller]
pub unsafe fn alloc(layout: Layout) -> *mut u8 {
    // SAFETY: the caller's promise is the original's.
    unsafe { checked(std::alloc::alloc(layout), layout) }
}

#[track_caller]
pub unsafe fn alloc_zeroed(layout: Layout) -> *mut u8 {
    // SAFETY: the caller's promise is the original's.
    unsafe { checked(std::alloc::alloc_zeroed(layout), layout) }
}

#[track_caller]
pub unsafe fn dealloc(ptr: *mut u8, layout: Layout) {
    // SAFETY: the caller's promise is the original's.
    unsafe {
        if execution::engine().is_none() {
            return std::alloc::dealloc(ptr, layout);
        }
        nodes::claim(ptr.addr(), || node(ptr, layout));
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
