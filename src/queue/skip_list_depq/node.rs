//! A node of both skip lists: its tower, and the record of what still leads to it.

use std::mem::offset_of;
use std::num::NonZeroU32;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::{array, ptr};

use super::holders::{Gathered, Holders, MAX_HEIGHT};
use crate::End;
use crate::queue::Key;
use crate::queue::item::Reserved;
use crate::queue::sorted_list::{FROZEN, Link, ListNode, is_frozen, new_link};
use crate::runtime::{Atomic, Cell, PaperStep, Role, Runtime};

/// A key, and a number that orders it among its equals. The two lists then mirror each other, so
/// what one end extracts lies at the far end of the other list even if all keys are equal.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Ranked<K>(K, NonZeroU32);

/// It is allocated as a [`Tall`], so that a search finds its tower right after its key.
#[repr(C)]
pub(super) struct Node<K, R: Runtime> {
    holders: Atomic<u64, R>,
    pub reserved: Reserved<R>,
    /// How many upper levels it can be in.
    height: u8,
    /// Each end's clearer alone touches its own.
    gathered: [Cell<Gathered, R>; 2],
    next: [Link<Self, R>; 2],
    /// Never written after creation. Only the dummy has none.
    key: Cell<Option<Ranked<K>>, R>,
}

// SAFETY: `key` is only ever read, and each of `gathered` has one user at a time.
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
            height: height as u8,
            gathered: End::BOTH.map(|_| Cell::new(Gathered::default())),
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
        unsafe {
            with_room!((*node).height(), LEVELS => R::free(node.cast::<Tall<K, R, LEVELS>>()))
        }
    }

    /// # Safety
    /// [`Self::release`] has returned true for each of `nodes`.
    pub unsafe fn retire(nodes: Vec<*mut Self>) {
        // SAFETY: a link to a node without holders may remain, but only in a node that has left
        // that level. A thread that pins from now on finds that one frozen or reserved, if at all.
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
        assert!(level.wrapping_sub(1) < self.height());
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
        for level in (1..=self.height()).rev() {
            // Release pairs with the loads in `Towers`, and orders each freeze after those above it.
            // No check needs it: that shows only with a consumer, a clearer and a search at once.
            self.above(end, level).fetch_or(FROZEN as u64, Release);
        }
    }

    #[inline]
    pub fn height(&self) -> usize {
        self.height.into()
    }

    /// # Safety
    /// The caller is the clearer of `end`, and has no other such reference.
    #[inline]
    #[expect(clippy::mut_from_ref, reason = "the caller promises to be alone")]
    pub unsafe fn gathered(&self, end: End) -> &mut Gathered {
        // SAFETY: the caller's promise.
        unsafe { self.gathered[end as usize].get_mut() }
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
        // No check needs it: a stale link would cost a retry, or leave a dead node in for longer.
        Holders(self.holders.load(Acquire))
    }

    /// Whether it is in `level` of `end` and all below, for a thread that has found it elsewhere.
    #[inline]
    pub fn is_safe_hint(&self, end: End, level: usize) -> bool {
        let holders = self.holders();
        let was_linked = !holders.has(Holders::INSERT) && holders.has(Holders::link(end, level));
        // It is frozen before it leaves a level above the list, and reserved before it leaves that.
        was_linked
            && match level {
                0 => !self.reserved.is_set(),
                // Relaxed: the walk reads it again.
                _ => !is_frozen(self.above(end, level).load(Relaxed)),
            }
    }

    /// Removes some holders, and returns whether they were the last.
    ///
    /// # Safety
    /// They are the caller's to remove, and it has another if they are none. After a `false` the node may be gone at once.
    #[inline]
    pub unsafe fn release(node: *mut Self, holders: Holders) -> bool {
        // SAFETY: the node is not retired while it has these holders.
        let word = unsafe { &(*node).holders };
        // Acquire pairs with the other releases, so that all uses of the node precede its retirement.
        // No check needs it, since every holder is pinned and the epoch orders the same.
        let is_alone = word.load(Acquire) == holders.0;
        // Release pairs with those loads and with `holders`, and Acquire is as above.
        // No check needs either, for the reasons given there.
        let was_last = is_alone || word.fetch_add(holders.0.wrapping_neg(), AcqRel) == holders.0;
        if was_last {
            // SAFETY: the node is now ours alone.
            R::note(
                PaperStep::Retire,
                unsafe { (*node).ranked() }.map(|key| &key.0),
            );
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
