//! The record of what still leads to a node.

use crate::End;

/// The most levels above the list. They keep a search logarithmic up to a billion keys.
pub(super) const MAX_HEIGHT: usize = 15;

/// A bit for each link that leads to a node or may come to, and one for its insert while that runs:
/// the paper's second bit, for many levels. Whoever removes the last holder retires the node.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Holders(pub u64);

impl Holders {
    pub const INSERT: Self = Holders(1 << (2 * (MAX_HEIGHT + 1)));

    /// Level 0 is the list itself, and after that its end's backlog.
    #[inline]
    pub fn link(end: End, level: usize) -> Self {
        Holders(1 << (2 * level + end as usize))
    }

    /// Those of both ends, up to and with level `height`.
    #[inline]
    pub fn all_links(height: usize) -> Self {
        Holders((1 << (2 * (height + 1))) - 1)
    }

    #[inline]
    pub fn with(self, other: Self) -> Self {
        Holders(self.0 | other.0)
    }

    #[inline]
    pub fn remove(&mut self, other: Self) {
        self.0 &= !other.0;
    }

    #[inline]
    pub fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// Whether any is a link of `end`.
    #[inline]
    pub fn has_any_of(self, end: End) -> bool {
        self.0 & 0x5555_5555 << end as usize != 0
    }
}

/// The holds that a clearing has cut from one of its own nodes. It gives them up in one step,
/// which is mostly no more than a load.
#[derive(Clone, Copy, Default)]
pub(super) struct Gathered(u16);

impl Gathered {
    /// Set while the node is one of the clearing's own. The other bits are those of the low levels.
    const OPEN: u16 = 1 << 15;

    #[inline]
    pub fn open(&mut self) {
        self.0 = Self::OPEN;
    }

    /// False if the caller must give up `link` itself.
    #[inline]
    pub fn add(&mut self, link: Holders) -> bool {
        let fits = self.0 != 0 && link.0 < Self::OPEN.into();
        if fits {
            self.0 |= link.0 as u16;
        }
        fits
    }

    #[inline]
    pub fn has(self, link: Holders) -> bool {
        self.holders().has(link)
    }

    #[inline]
    pub fn close(&mut self) -> Holders {
        std::mem::take(self).holders()
    }

    #[inline]
    fn holders(self) -> Holders {
        Holders((self.0 & !Self::OPEN).into())
    }
}
