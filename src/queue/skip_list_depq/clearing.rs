//! Clears out the nodes that one end has deleted, so that memory follows the keys that are present.
//!
//! What one end deletes lies at the far end of the other list, among nothing but keys that were
//! inserted since. So one search finds where to start, and those inserts pay for the walk.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::SkipListDepq;
use super::backlog::Batch;
use super::holders::{Holders, MAX_HEIGHT};
use super::node::Node;
use super::towers::Place;
use crate::End;
use crate::queue::Key;
use crate::runtime::{PaperStep, Runtime};

/// The holds that one clearing gives up.
struct Releases<K: Key, R: Runtime> {
    /// Whose clearing it is.
    end: End,
    /// The nodes that have lost their last holder.
    gone: Vec<*mut Node<K, R>>,
}

impl<K: Key, R: Runtime> Releases<K, R> {
    /// Gives up a link's hold, or notes it in the node for later.
    ///
    /// # Safety
    /// The caller is the clearer of the end, and has just cut that link.
    #[inline]
    unsafe fn cut(&mut self, node: &Node<K, R>, link: Holders) {
        // SAFETY: the caller's promise.
        unsafe {
            if !node.gathered(self.end).add(link) {
                self.release(node, link);
            }
        }
    }

    /// # Safety
    /// The holds are the caller's to give up, and it is pinned.
    #[inline]
    unsafe fn release(&mut self, node: &Node<K, R>, holders: Holders) {
        // SAFETY: the caller's promise.
        if unsafe { Node::release(node.pointer(), holders) } {
            self.gone.push(node.pointer());
        }
    }
}

impl<K: Key, R: Runtime> SkipListDepq<K, R> {
    /// Takes the batch's nodes out of the towers of `end`, and out of the other end's list and
    /// towers. Some must wait for the next clearing.
    #[inline(never)]
    pub(super) fn clear(&self, end: End, mut batch: Batch<'_, K, R>) {
        // Pinning and retiring may drop keys, for which nobody else should wait.
        let (pinned, other) = (R::pin(), end.opposite());
        let mut clearer = batch.clearer();
        let mut settled = Vec::with_capacity(clearer.value().len());
        let mut held = Holders::default();
        // An insert that still runs may yet link its node somewhere, so that node must wait.
        clearer.value().retain(|&node| {
            // SAFETY: the backlog holds its nodes, and after that our guard.
            let node = unsafe { &*node };
            let holders = node.holders();
            if !holders.has(Holders::INSERT) {
                // SAFETY: we are the clearer.
                unsafe { node.gathered(end) }.open();
                settled.push((node, holders));
                held = held.with(holders);
            }
            holders.has(Holders::INSERT)
        });
        let awaits_insert = !clearer.value().is_empty();
        let mut releases = Releases {
            end,
            gone: Vec::with_capacity(settled.len()),
        };
        let levels =
            |end| (1..=MAX_HEIGHT).filter(move |&level| held.has(Holders::link(end, level)));

        // The other list keeps its last node even if that is dead.
        let mut spared = None;
        if held.has_any_of(other) {
            let in_other = settled.iter().filter(|it| it.1.has_any_of(other));
            let mut starts = Place::HEADS;
            // A key that was extracted long ago must not cost an extract its own. So if a
            // comparison panics, we walk from the heads.
            let search = catch_unwind(AssertUnwindSafe(|| {
                let keys = in_other.filter_map(|it| it.0.ranked());
                let first = keys.reduce(|a, b| if other.before(b, a) { b } else { a });
                first.map(|key| self.towers[other as usize].search(key, &mut starts, &pinned))
            }));
            if search.is_err() {
                starts = Place::HEADS;
            }
            let is_dead = |node: &Node<K, R>| {
                let is_dead = node.reserved.is_set();
                if is_dead {
                    node.freeze_tower(other);
                }
                is_dead
            };
            // SAFETY: as the clearer we are the other list's one cutter, and the search gave
            // `starts` under our guard.
            unsafe {
                // The dummy alone has no key to search for, and is never cut out.
                if !matches!(search, Ok(None)) {
                    let cut = |node: &Node<K, R>| {
                        R::note(PaperStep::Cut(other), Some(node.value()));
                        releases.cut(node, Holders::link(other, 0));
                    };
                    spared =
                        self.lists[other as usize].cut_after(starts.hint(), is_dead, cut, &pinned);
                }
                for level in levels(other) {
                    let cut = |node: &_| releases.cut(node, Holders::link(other, level));
                    self.towers[other as usize].clear(starts.pred(level), level, || false, cut);
                }
            }
        }

        for level in levels(end) {
            let link = Holders::link(end, level);
            // Newer nodes may precede ours, so the walk ends only once ours are out of the level.
            let is_in_level = |&(node, holders): &(&Node<K, R>, Holders)| {
                // SAFETY: we are the clearer.
                holders.has(link)
                    && !unsafe { node.gathered(end) }.has(link)
                    && node.holders().has(link)
            };
            let is_done = || !settled.iter().any(is_in_level);
            // SAFETY: we are the clearer, are pinned, and start from the head.
            unsafe {
                self.towers[end as usize]
                    .clear(None, level, is_done, |node| releases.cut(node, link))
            };
        }

        for (node, _) in settled {
            // SAFETY: we are the clearer.
            let mut holders = unsafe { node.gathered(end) }.close();
            match Some(node.pointer()) == spared {
                true => clearer.value().push(node.pointer()),
                false => holders = holders.with(Holders::link(end, 0)),
            }
            // SAFETY: we have cut those links, and the backlog's hold is ours.
            unsafe { releases.release(node, holders) };
        }
        clearer.flag = awaits_insert;
        drop(clearer);
        drop(pinned);
        if !releases.gone.is_empty() {
            // SAFETY: each has lost its last holder.
            unsafe { Node::retire(releases.gone) };
            R::let_freeing_catch_up();
        }
    }
}
