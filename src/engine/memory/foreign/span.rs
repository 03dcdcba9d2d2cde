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
    /// The number of each granule that it touches, with a bit for each of the bytes.
    pub(super) fn granules(self) -> impl Iterator<Item = (usize, u8)> {
        let end = self.address.saturating_add(self.size);
        (self.address / GRANULE..end.div_ceil(GRANULE)).map(move |granule| {
            let start = granule * GRANULE;
            let (from, to) = (self.address.saturating_sub(start), GRANULE.min(end - start));
            (granule, ((1_u16 << to) - (1 << from)) as u8)
        })
    }
}
