//! The bytes that one access touches.

use std::sync::atomic::Ordering;

/// Memory is followed in aligned pieces of this many bytes.
pub(super) const GRANULE: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum AccessKind {
    Read,
    Write,
    /// It races with any other access to the block.
    Free,
    /// An atomic load.
    Load(Ordering),
    /// Any other atomic access. What it has done is told afterwards.
    Atomic,
}

/// An access, and the instruction that makes it.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    pub address: usize,
    pub size: usize,
    pub site: u64,
}

impl Span {
    pub(super) fn granules(self) -> std::ops::Range<usize> {
        self.address / GRANULE..self.address.saturating_add(self.size).div_ceil(GRANULE)
    }
}
