//! The nodes that have left an end's list, on their way from its combiner to its clearer.

use crossbeam_utils::CachePadded;

use super::node::Node;
use super::spin_lock::{Held, SpinLock};
use crate::runtime::{Cell, Runtime};

type Nodes<K, R> = Vec<*mut Node<K, R>>;

/// Its nodes may still be in this end's towers, or anywhere at the other end. Each keeps the hold
/// that it had in the list.
///
/// A combiner that finds it full takes its nodes along. Once it has handed over, so that extracts
/// go on, it waits to be the end's one *clearer*.
pub(super) struct Backlog<K, R: Runtime> {
    /// The combiner's.
    fresh: CachePadded<Cell<Nodes<K, R>, R>>,
    /// The clearer's. It is flagged if it has nodes that a clearing could take out by now.
    taken: SpinLock<Nodes<K, R>, R>,
}

impl<K, R: Runtime> Backlog<K, R> {
    pub fn new() -> Self {
        Backlog {
            fresh: Cell::new(Vec::new()).into(),
            taken: SpinLock::new(Vec::new()),
        }
    }

    /// Adds `nodes`. The caller must clear if there are then `limit`, or if the queue `ran_empty`
    /// and there are any.
    ///
    /// # Safety
    /// The caller is the end's combiner.
    #[inline]
    pub unsafe fn add(
        &self,
        nodes: impl Iterator<Item = *mut Node<K, R>>,
        limit: usize,
        ran_empty: bool,
    ) -> Option<Batch<'_, K, R>> {
        // SAFETY: the caller's promise.
        let fresh = unsafe { self.fresh.get_mut() };
        nodes.for_each(|node| fresh.push(node));
        // A stale flag only puts a clearing off.
        let has_any = || !fresh.is_empty() || self.taken.is_flagged();
        (fresh.len() >= limit || ran_empty && has_any()).then(|| Batch {
            backlog: self,
            nodes: std::mem::replace(fresh, Vec::with_capacity(fresh.len())),
        })
    }

    /// Takes all its nodes.
    pub fn dismantle(&mut self) -> impl Iterator<Item = *mut Node<K, R>> + use<K, R> {
        // SAFETY: `&mut` means that there is no combiner.
        let fresh = unsafe { self.fresh.replace(Vec::new()) };
        fresh
            .into_iter()
            .chain(std::mem::take(self.taken.get_mut()))
    }
}

/// Nodes that an extract is to clear. If it panics first, they are left to the next clearer.
pub(super) struct Batch<'a, K, R: Runtime> {
    backlog: &'a Backlog<K, R>,
    nodes: Nodes<K, R>,
}

impl<'a, K, R: Runtime> Batch<'a, K, R> {
    /// Waits for the role, and adds these nodes to those that the last clearer has left. A clearer
    /// that does not lower the flag leaves its work to the next.
    pub fn clearer(&mut self) -> Held<'a, Nodes<K, R>, R> {
        let taken = &self.backlog.taken;
        let mut clearer = taken.try_lock().unwrap_or_else(|| taken.lock());
        clearer.flag = true;
        clearer.value().append(&mut self.nodes);
        clearer
    }
}

impl<K, R: Runtime> Drop for Batch<'_, K, R> {
    fn drop(&mut self) {
        if !self.nodes.is_empty() {
            self.clearer();
        }
    }
}
