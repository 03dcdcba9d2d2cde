//! A node of both skip lists: its tower, and the record of what still leads to it.

use std::mem::offset_of;
use std::num::NonZeroU32;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};
use std::{array, ptr};

use crate::End;
use crate::queue::Key;
use crate::queue::item::Reserved;
use crate::queue::sorted_list::{FROZEN, Link, ListNode, new_link};
use crate::runtime::{Atomic, Cell, Role, Runtime, Step};

/// The most levels above the list. They keep a search logarithmic up to a billion keys.
pub(super) const MAX_HEIGHT: usize = 15;

/// The links that lead to a node or may come to, and its insert while that runs: the paper's second
/// bit, for many levels. Whoever removes the last holder retires the node.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Holders(u64);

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

/// A key, and a number that orders it among its equals. The two lists then mirror each other, so
/// what one end extracts lies at the far end of the other list even if all keys are equal.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Ranked<K>(K, NonZeroU32);

/// It is allocated as a [`Tall`], so that a search finds its tower on the same cache lines.
pub(super) struct Node<K, R: Runtime> {
    /// Never written after creation. Only the dummy has none.
    key: Cell<Option<Ranked<K>>, R>,
    next: [Link<Self, R>; 2],
    pub reserved: Reserved<R>,
    holders: Atomic<u64, R>,
    /// How many upper levels it can be in.
    pub height: usize,
}

// SAFETY: the only field that is not `Sync` is `key`, which is only ever read.
unsafe impl<K: Sync, R: Runtime> Sync for Node<K, R> {}

/// A node with room for `LEVELS` upper levels of both ends.
#[repr(C)]
struct Tall<K, R: Runtime, const LEVELS: usize> {
    node: Node<K, R>,
    tower: [[Link<Node<K, R>, R>; 2]; LEVELS],
}

/// Evaluates `$body` with `$levels` as the room that a node of this `$height` has.
macro_rules! with_room {
    ($height:expr, $levels:ident => $body:expr) => {
        with_room!($height, $levels => $body, 0 1 2 4 8)
    };
    ($height:expr, $levels:ident => $body:expr, $($room:literal)*) => {
        match $height {
            $(..=$room => {
                const $levels: usize = $room;
                $body
            })*
            _ => {
                const $levels: usize = MAX_HEIGHT;
                $body
            }
        }
    };
}

impl<K: Key, R: Runtime> Node<K, R> {
    /// `key` comes with its rank among equal keys.
    #[inline]
    pub fn alloc(key: Option<(K, u32)>, height: usize, holders: Holders) -> *mut Self {
        assert!(height <= MAX_HEIGHT);
        let ranked = |(key, rank)| Ranked(key, NonZeroU32::new(rank).unwrap_or(NonZeroU32::MIN));
        let node = Node {
            key: Cell::new(key.map(ranked)),
            next: [new_link(), new_link()],
            reserved: Reserved::new(),
            holders: Atomic::new(holders.0),
            height,
        };
        let level = |_| End::BOTH.map(|_| Atomic::with_role(Role::Tower, ptr::null_mut()));
        let block = with_room!(height, LEVELS => {
            let tower = array::from_fn(level);
            R::alloc(Tall::<K, R, LEVELS> { node, tower }).cast::<Self>()
        });
        // For `above`, since a reference to the node does not cover its tower.
        block.expose_provenance();
        block
    }

    /// # Safety
    /// As for [`Primitives::free`](crate::runtime::primitives::Primitives::free), of a node from `alloc`.
    pub unsafe fn free(node: *mut Self) {
        // SAFETY: the caller's promise, and `alloc` chose the type by the same height.
        unsafe { with_room!((*node).height, LEVELS => R::free(node.cast::<Tall<K, R, LEVELS>>())) }
    }

    /// # Safety
    /// [`Self::release`] has returned true for each of `nodes`.
    pub unsafe fn retire(nodes: Vec<*mut Self>) {
        // SAFETY: no link leads to a node without holders, but from nodes that are gone too.
        unsafe { R::retire_all(nodes, Self::free) };
    }

    /// The pointer that `alloc` gave, which covers the tower too.
    #[inline]
    pub fn pointer(&self) -> *mut Self {
        ptr::with_exposed_provenance_mut(ptr::from_ref(self).addr())
    }

    /// Its link at `level` of `end`, from 1 to its height.
    #[inline]
    pub fn above(&self, end: End, level: usize) -> &Link<Self, R> {
        assert!(level.wrapping_sub(1) < self.height);
        let tower = offset_of!(Tall<K, R, 1>, tower);
        // SAFETY: every node starts a `Tall` with room for its height, and with `repr(C)` the
        // tower's offset does not depend on that room.
        let levels = unsafe { self.pointer().byte_add(tower) }.cast::<[Link<Self, R>; 2]>();
        // SAFETY: as above. The tower lives as long as the node.
        unsafe { &(*levels.add(level - 1))[end as usize] }
    }

    /// Freezes its links above the list of `end`. It goes from the top down, so that a node which
    /// is seen unfrozen at one level had not been cut out of any lower one.
    #[inline]
    pub fn freeze_tower(&self, end: End) {
        for level in (1..=self.height).rev() {
            // Release pairs with the loads in `Towers`, and orders each freeze after those above it.
            self.above(end, level).fetch_or(FROZEN as u64, Release);
        }
    }

    /// Never called on the dummy.
    #[inline]
    pub fn value(&self) -> &K {
        &self.key().0
    }

    #[inline]
    pub fn ranked(&self) -> Option<&Ranked<K>> {
        // SAFETY: `key` is never written.
        unsafe { self.key.get() }.as_ref()
    }

    /// Its key, unseen by any engine.
    #[cfg(feature = "cli")]
    pub fn peek_value(&self) -> Option<&K> {
        // SAFETY: `key` is never written.
        unsafe { self.key.peek() }.as_ref().map(|key| &key.0)
    }

    #[inline]
    pub fn holders(&self) -> Holders {
        // Acquire pairs with `release`: an insert that has let go has made all its links.
        Holders(self.holders.load(Acquire))
    }

    /// Removes some holders, and returns whether they were the last.
    ///
    /// # Safety
    /// They are the caller's to remove. After a `false` the node may be gone at once.
    #[inline]
    pub unsafe fn release(node: *mut Self, holders: Holders) -> bool {
        // SAFETY: the node is not retired while it has these holders.
        let word = unsafe { &(*node).holders };
        // AcqRel pairs with the other releases: all uses of the node precede its retirement.
        let was_last = word.fetch_add(holders.0.wrapping_neg(), AcqRel) == holders.0;
        if was_last {
            // SAFETY: the node is now ours alone.
            R::note(Step::Retire, unsafe { (*node).ranked() }.map(|key| &key.0));
        }
        was_last
    }
}

impl<K: Key, R: Runtime> ListNode<R> for Node<K, R> {
    type Key = Ranked<K>;

    #[inline]
    fn key(&self) -> &Ranked<K> {
        self.ranked().expect("no pointer leads to the dummy")
    }

    #[inline]
    fn next(&self, end: End) -> &Link<Self, R> {
        &self.next[end as usize]
    }
}
