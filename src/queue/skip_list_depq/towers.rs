//! The levels above one end's list. Each is a lock-free sorted list of some of its nodes, after
//! Harris (DISC 2001). As in Lindén and Jonsson (OPODIS 2013), they are only hints.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::{array, ptr};

use super::node::{MAX_HEIGHT, Node, Ranked};
use crate::End;
use crate::queue::Key;
use crate::queue::sorted_list::{Link, ListNode, is_frozen, unpack};
use crate::runtime::{Atomic, Role, Runtime};

/// A node is linked from the bottom up, and frozen from the top down before it is cut out of any
/// level. A frozen link never changes. No node after a given one has a key that comes before its
/// key, unless that later node is frozen.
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

/// For each level from 1, the last unfrozen node before some key, or `None` for the head.
pub(super) struct Preds<'g, K, R: Runtime>([Option<&'g Node<K, R>>; MAX_HEIGHT]);

impl<'g, K, R: Runtime> Preds<'g, K, R> {
    #[inline]
    pub fn at(&self, level: usize) -> Option<&'g Node<K, R>> {
        self.0[level - 1]
    }

    /// Where a walk of the list itself can start.
    #[inline]
    pub fn hint(&self) -> Option<&'g Node<K, R>> {
        self.at(1)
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
    pub fn search<'g>(&self, key: &Ranked<K>, _pinned: &'g R::Guard) -> Preds<'g, K, R> {
        let (mut preds, mut pred) = (Preds([None; MAX_HEIGHT]), None);
        // Relaxed: a search that misses a level only takes longer.
        let top = (self.in_use.load(Relaxed) | 1).ilog2() as usize;
        for level in (1..=top).rev() {
            // SAFETY: the guard lives for `'g`, and `pred` was seen unfrozen in the level above.
            (pred, _) = unsafe { self.advance(pred, level, key) };
            preds.0[level - 1] = pred;
        }
        preds
    }

    /// The last unfrozen node from `pred` on whose key comes before `key`, and the value of its link.
    ///
    /// # Safety
    /// A guard lives for `'g`, under which `pred` was seen unfrozen in this level or a higher one.
    #[inline]
    unsafe fn advance<'g>(
        &self,
        mut pred: Option<&'g Node<K, R>>,
        level: usize,
        key: &Ranked<K>,
    ) -> (Option<&'g Node<K, R>>, *mut Node<K, R>) {
        let mut link = self.read(pred, level);
        let mut next = link;
        // SAFETY: each node that we are led to was in this level at some time under the guard.
        while let Some(curr) = unsafe { unpack(next).0.as_ref() }
            && self.end.before(curr.key(), key)
        {
            next = self.read(Some(curr), level);
            if !is_frozen(next) {
                (pred, link) = (Some(curr), next);
            }
        }
        (pred, link)
    }

    /// Links `new` into `level`. It gives up if `new` or its predecessor is on its way out.
    ///
    /// # Safety
    /// `new` is in the list and in each lower level, and has a hold for this one. `preds` are those
    /// of its key.
    pub unsafe fn link(&self, new: &Node<K, R>, level: usize, preds: &Preds<'_, K, R>) -> bool {
        // Relaxed, as in `search`.
        if self.in_use.load(Relaxed) & 1 << level == 0 {
            self.in_use.fetch_or(1 << level, Relaxed);
        }
        let (own, mut pred, mut old) =
            (new.above(self.end, level), preds.at(level), ptr::null_mut());
        loop {
            let succ;
            // SAFETY: a search saw `pred` unfrozen here, under the guard that `preds` borrows.
            (pred, succ) = unsafe { self.advance(pred, level, new.key()) };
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
    /// A guard lives, under which `pred` was seen unfrozen in this level.
    pub unsafe fn clear(
        &self,
        mut pred: Option<&Node<K, R>>,
        level: usize,
        is_done: impl Fn() -> bool,
        mut cut: impl FnMut(*mut Node<K, R>),
    ) {
        loop {
            let link = self.read(pred, level);
            if is_frozen(link) {
                // Its consumer has reached it, so the head is near.
                pred = None;
                continue;
            }
            // SAFETY: an unfrozen node is in the level, and so is what it leads to.
            let Some(curr) = (unsafe { link.as_ref() }) else {
                return;
            };
            let next = self.read(Some(curr), level);
            if is_frozen(next) {
                let (link_to, succ) = (self.after(pred, level), unpack(next).0);
                // Release pairs with `read`, and passes on what published `succ`.
                let result = link_to.compare_exchange(link, succ, Release, Relaxed);
                result.into_iter().for_each(&mut cut);
            } else if is_done() {
                return;
            } else {
                pred = Some(curr);
            }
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
            for level in 1..=node.height {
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
