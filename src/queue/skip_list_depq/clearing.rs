//! Clears out the nodes that one end has deleted, so that memory follows the keys that are present.
//!
//! What one end deletes lies at the far end of the other list, among nothing but keys that were
//! inserted since. So one search finds where to start, and those inserts pay for the walk.

use super::SkipListDepq;
use super::node::{Holders, MAX_HEIGHT, Node};
use crate::End;
use crate::queue::Key;
use crate::runtime::{Runtime, Step};

/// The nodes that have left an end's list, and may still be in its towers or in the other end's.
/// Each keeps the hold that it had in the list.
pub(super) struct Backlog<K, R: Runtime> {
    pub nodes: Vec<*mut Node<K, R>>,
    /// How many of them the last clearing had to leave for the next.
    left: usize,
}

impl<K, R: Runtime> Default for Backlog<K, R> {
    fn default() -> Self {
        Backlog {
            nodes: Vec::new(),
            left: 0,
        }
    }
}

impl<K: Key, R: Runtime> SkipListDepq<K, R> {
    /// `SL-UpdateHead`, and a clearing if the backlog is full or the queue `ran_empty`.
    ///
    /// # Safety
    /// The caller is the combiner of `end`.
    #[inline]
    pub(super) unsafe fn close_batch(&self, end: End, ran_empty: bool) {
        // SAFETY: the combiner is the list's one consumer, and the backlog's one user.
        unsafe {
            let backlog = self.backlogs[end as usize].get_mut();
            if let Some(unlinked) = self.lists[end as usize].update_head() {
                Step::UpdateHead(end).note::<R>();
                backlog.nodes.extend(unlinked);
            }
            let is_full = backlog.nodes.len() - backlog.left >= self.tuning.backlog;
            if is_full || ran_empty && !backlog.nodes.is_empty() {
                self.clear(end, backlog);
            }
        }
    }

    /// A comparison that panics leaves everything as it was.
    ///
    /// # Safety
    /// The caller is the combiner of `end`, and this is its backlog.
    #[inline(never)]
    unsafe fn clear(&self, end: End, backlog: &mut Backlog<K, R>) {
        let (pinned, other) = (R::pin(), end.opposite());
        // SAFETY: the backlog holds its nodes until the end of this function.
        let nodes = backlog.nodes.iter().map(|&node| unsafe { &*node });
        let nodes: Vec<_> = nodes.map(|node| (node, node.holders())).collect();
        // An insert that still runs may yet link its node somewhere, so that node must wait.
        let settled = || nodes.iter().filter(|it| !it.1.has(Holders::INSERT));
        let held = settled().fold(Holders::default(), |all, it| all.with(it.1));
        let in_other = settled().filter(|it| it.1.has_any_of(other));
        let keys = in_other.filter_map(|it| it.0.ranked());
        let innermost = keys.reduce(|a, b| if other.before(b, a) { b } else { a });
        let preds = innermost.map(|key| self.towers[other as usize].search(key, &pinned));

        let mut gone = Vec::with_capacity(nodes.len());
        let mut release = |node, end, level| {
            // SAFETY: we have just cut the node out of this level, or take it from the backlog.
            if unsafe { Node::release(node, Holders::link(end, level)) } {
                gone.push(node);
            }
        };
        let levels =
            |end| (1..=MAX_HEIGHT).filter(move |&level| held.has(Holders::link(end, level)));
        let mut spared = None;
        if let Some(preds) = preds {
            let is_dead = |node: &Node<K, R>| {
                let is_dead = node.reserved.is_set();
                if is_dead {
                    node.freeze_tower(other);
                }
                is_dead
            };
            let cut = |node: &Node<K, R>| {
                R::note(Step::Cut(other), Some(node.value()));
                release(node.pointer(), other, 0);
            };
            // SAFETY: we are the other list's one cutter, and the search gave `preds` under our guard.
            unsafe {
                spared = self.lists[other as usize].cut_after(preds.hint(), is_dead, cut, &pinned);
                for level in levels(other) {
                    let cut = |node| release(node, other, level);
                    self.towers[other as usize].clear(preds.at(level), level, || false, cut);
                }
            }
        }
        for level in levels(end) {
            // Newer keys may stand before ours, but only ours are worth a walk past those.
            let link = Holders::link(end, level);
            let is_done = || !settled().any(|it| it.1.has(link) && it.0.holders().has(link));
            // SAFETY: we are pinned, and start from the head.
            unsafe {
                self.towers[end as usize]
                    .clear(None, level, is_done, |node| release(node, end, level))
            };
        }

        backlog.nodes.clear();
        for (node, holders) in nodes {
            let node = node.pointer();
            match holders.has(Holders::INSERT) || Some(node) == spared {
                true => backlog.nodes.push(node),
                false => release(node, end, 0),
            }
        }
        backlog.left = backlog.nodes.len();
        if !gone.is_empty() {
            // SAFETY: each has lost its last holder.
            unsafe { Node::retire(gone) };
        }
    }
}
