//! The levels above one end's list. Each is a lock-free sorted list of some of its nodes, after
//! Harris (DISC 2001). As in Lindén and Jonsson (OPODIS 2013), they are only hints.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::{array, ptr};

use super::holders::MAX_HEIGHT;
use super::node::{Node, Ranked};
use crate::End;
use crate::queue::Key;
use crate::queue::sorted_list::{Link, ListNode, cut_run, is_frozen, unpack};
use crate::runtime::{Atomic, Role, Runtime};

/// A node is linked from the bottom up, and frozen from the top down before it is cut out of any
/// level. A frozen link never changes. Each level is sorted, except that a frozen node may follow
/// nodes whose keys come after its own.
///
/// So a search descends only from a node that it has seen unfrozen. That node was then in every
/// lower level and in the list, and what it leads to there is covered by the searcher's guard.
pub(super) struct Towers<K, R: Runtime> {
    end: End,
    /// From level 1. They are never frozen.
    heads: [Link<Node<K, R>, R>; MAX_HEIGHT],
    /// A bit for each level that has ever had a node.
    in_use: Atomic<u64, R>,
}

/// Where a key belongs in each level from 1.
pub(super) struct Place<'g, K, R: Runtime> {
    /// The last unfrozen node before it, or `None` for the head.
    preds: [Option<&'g Node<K, R>>; MAX_HEIGHT],
    /// The node at which the search stopped, or `None` for the level's end.
    succs: [Option<&'g Node<K, R>>; MAX_HEIGHT],
}

impl<'g, K, R: Runtime> Place<'g, K, R> {
    /// In front of every level.
    pub const HEADS: Self = Place {
        preds: [None; MAX_HEIGHT],
        succs: [None; MAX_HEIGHT],
    };

    #[inline]
    pub fn pred(&self, level: usize) -> Option<&'g Node<K, R>> {
        self.preds[level - 1]
    }

    /// Where a walk of the list itself can start.
    #[inline]
    pub fn hint(&self) -> Option<&'g Node<K, R>> {
        self.pred(1)
    }
}

impl<K: Key, R: Runtime> Towers<K, R> {
    pub fn new(end: End) -> Self {
        Towers {
            end,
            heads: array::from_fn(|_| Atomic::with_role(Role::Tower, ptr::null_mut())),
            in_use: Atomic::new(0),
        }
    }

    #[inline]
    fn after<'a>(&'a self, pred: Option<&'a Node<K, R>>, level: usize) -> &'a Link<Node<K, R>, R> {
        pred.map_or(&self.heads[level - 1], |pred| pred.above(self.end, level))
    }

    #[inline]
    fn read(&self, pred: Option<&Node<K, R>>, level: usize) -> *mut Node<K, R> {
        // Acquire pairs with the CASes that publish a node here, and with `freeze_tower`.
        self.after(pred, level).load(Acquire)
    }

    #[inline]
    pub fn search<'g>(&self, key: &Ranked<K>, place: &mut Place<'g, K, R>, _pinned: &'g R::Guard) {
        // Relaxed: a search that misses a level only takes longer.
        let top = (self.in_use.load(Relaxed) | 1).ilog2() as usize;
        // SAFETY: the guard lives for `'g`.
        unsafe { self.descend(None, top, key, place) }
    }

    /// Turns the `place` of `key` in the other end's towers into its place in these, for the lowest
    /// `levels` alone. The two mirror each other, so a successor there is a predecessor here.
    #[inline]
    pub fn mirror<'g>(&self, key: &Ranked<K>, levels: usize, place: &mut Place<'g, K, R>) {
        let is_start = |&level: &usize| {
            place.succs[level - 1].is_none_or(|node| node.is_safe_hint(self.end, level))
        };
        let start = (levels..=MAX_HEIGHT).find(is_start);
        let pred = start.and_then(|level| place.succs[level - 1]);
        // SAFETY: the guard that `place` borrows lives for `'g`, and `pred` was seen unfrozen.
        unsafe { self.descend(pred, start.unwrap_or(MAX_HEIGHT), key, place) }
    }

    /// # Safety
    /// As for `advance`, at the level `top`.
    #[inline]
    unsafe fn descend<'g>(
        &self,
        mut pred: Option<&'g Node<K, R>>,
        top: usize,
        key: &Ranked<K>,
        place: &mut Place<'g, K, R>,
    ) {
        for level in (1..=top).rev() {
            // SAFETY: the caller's promise, and below `top` we have seen `pred` in the level above.
            (pred, _, place.succs[level - 1]) = unsafe { self.advance(pred, level, key) };
            place.preds[level - 1] = pred;
        }
    }

    /// The last unfrozen node from `pred` on whose key comes before `key`, the value of its link,
    /// and the first node whose key does not.
    ///
    /// # Safety
    /// A guard lives for `'g`, under which `pred` was seen unfrozen in this level or a higher one.
    #[inline(always)]
    #[expect(clippy::type_complexity, reason = "two nodes and a link")]
    unsafe fn advance<'g>(
        &self,
        mut pred: Option<&'g Node<K, R>>,
        level: usize,
        key: &Ranked<K>,
    ) -> (
        Option<&'g Node<K, R>>,
        *mut Node<K, R>,
        Option<&'g Node<K, R>>,
    ) {
        let mut link = self.read(pred, level);
        let mut next = link;
        loop {
            // SAFETY: each node that we are led to was in this level at some time under the guard.
            let curr = unsafe { unpack(next).0.as_ref() };
            if !curr.is_some_and(|curr| self.end.before(curr.key(), key)) {
                return (pred, link, curr);
            }
            next = self.read(curr, level);
            if !is_frozen(next) {
                (pred, link) = (curr, next);
            }
        }
    }

    /// Links `new` into `level`. It gives up if `new` or its predecessor is on its way out.
    ///
    /// # Safety
    /// `new` is in the list and in each lower level, and has a hold for this one. `place` is that
    /// of its key in this level.
    pub unsafe fn link(&self, new: &Node<K, R>, level: usize, place: &Place<'_, K, R>) -> bool {
        // Relaxed, as in `search`.
        if self.in_use.load(Relaxed) & 1 << level == 0 {
            self.in_use.fetch_or(1 << level, Relaxed);
        }
        let (own, mut pred, mut old) = (
            new.above(self.end, level),
            place.pred(level),
            ptr::null_mut(),
        );
        loop {
            let succ;
            // SAFETY: `pred` comes from a search, under the guard that `place` borrows.
            (pred, succ, _) = unsafe { self.advance(pred, level, new.key()) };
            // Relaxed: the next CAS publishes it. This one fails only on a freeze.
            if is_frozen(succ) || own.compare_exchange(old, succ, Relaxed, Relaxed).is_err() {
                return false;
            }
            let link = self.after(pred, level);
            // Release pairs with `read`.
            let linked = link.compare_exchange(succ, new.pointer(), Release, Relaxed);
            if linked.is_ok() {
                return true;
            }
            old = succ;
        }
    }

    /// Cuts the frozen nodes after `pred` out of `level`, and gives each to `cut`. It ends with the
    /// level, or at an unfrozen node if it `is_done`.
    ///
    /// # Safety
    /// A guard lives, under which `pred` was seen unfrozen in this level or a higher one.
    pub unsafe fn clear(
        &self,
        mut pred: Option<&Node<K, R>>,
        level: usize,
        is_done: impl Fn() -> bool,
        mut cut: impl FnMut(&Node<K, R>),
    ) {
        loop {
            let link = self.read(pred, level);
            if is_frozen(link) {
                // It was extracted since, and so was all that is older and stands before it.
                pred = None;
                continue;
            }
            // A run of frozen nodes goes in one step.
            let mut end = link;
            // SAFETY: each node that we are led to was in this level at some time under the guard.
            while let Some(curr) = unsafe { end.as_ref() }
                && let next = self.read(Some(curr), level)
                && is_frozen(next)
            {
                (end, _) = unpack(next);
            }
            let own = |node| Node::above(node, self.end, level);
            // SAFETY: we have seen the run frozen, and the guard covers its nodes.
            if end != link && !unsafe { cut_run(self.after(pred, level), link, end, own, &mut cut) }
            {
                continue;
            }
            if end.is_null() || is_done() {
                return;
            }
            // SAFETY: as above, and we have seen it unfrozen.
            pred = unsafe { end.as_ref() };
        }
    }

    /// Links `nodes`, which are in order, into all their levels.
    ///
    /// # Safety
    /// The levels are empty, and no other thread can reach them or the nodes.
    pub unsafe fn build(&self, nodes: &[*mut Node<K, R>]) {
        let (mut preds, mut in_use) = ([None; MAX_HEIGHT], 0);
        for &pointer in nodes {
            // SAFETY: the nodes are the caller's.
            let node = unsafe { &*pointer };
            for level in 1..=node.height() {
                // Relaxed: whatever shares the queue publishes the nodes with it.
                (self.after(preds[level - 1].replace(node), level)).store(pointer, Relaxed);
                in_use |= 1 << level;
            }
        }
        if in_use != 0 {
            self.in_use.store(in_use, Relaxed);
        }
    }

    /// Gives each node of each level to `release`, which may free it.
    ///
    /// # Safety
    /// The levels are never used again.
    pub unsafe fn dismantle(&mut self, release: impl Fn(*mut Node<K, R>, usize)) {
        for level in 1..=MAX_HEIGHT {
            let mut at = self.heads[level - 1].peek();
            // SAFETY: the level holds a node until we release it.
            while let Some(node) = unsafe { at.as_ref() } {
                let (next, _) = unpack(node.above(self.end, level).peek());
                release(std::mem::replace(&mut at, next), level);
            }
        }
    }
}
