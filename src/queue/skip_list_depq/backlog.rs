//! The nodes that have left an end's list, on their way from its combiner to its clearer.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;

use super::node::Node;
use crate::runtime::{Atomic, Cell, Runtime};

// The values of `Backlog::state`.
const IDLE: u64 = 0;
const CLEARING: u64 = 1;
/// Idle, with nodes that a clearing could take out by now.
const UNFINISHED: u64 = 2;

type Nodes<K, R> = Vec<*mut Node<K, R>>;

/// Its nodes may still be in this end's towers, or anywhere at the other end. Each keeps the hold
/// that it had in the list.
///
/// A combiner that finds it full takes its nodes along. Once it has handed over, so that extracts
/// go on, it waits to be the end's one *clearer*.
pub(super) struct Backlog<K, R: Runtime> {
    /// The combiner's.
    fresh: CachePadded<Cell<Nodes<K, R>, R>>,
    /// The clearer's.
    taken: Cell<Nodes<K, R>, R>,
    state: Atomic<u64, R>,
}

impl<K, R: Runtime> Backlog<K, R> {
    pub fn new() -> Self {
        Backlog {
            fresh: Cell::new(Vec::new()).into(),
            taken: Cell::new(Vec::new()),
            state: Atomic::new(IDLE),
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
        // Relaxed: a stale value only puts a clearing off.
        let has_any = || !fresh.is_empty() || self.state.load(Relaxed) == UNFINISHED;
        (fresh.len() >= limit || ran_empty && has_any()).then(|| Batch {
            backlog: self,
            nodes: std::mem::replace(fresh, Vec::with_capacity(fresh.len())),
        })
    }

    /// Takes all its nodes.
    pub fn dismantle(&mut self) -> impl Iterator<Item = *mut Node<K, R>> + use<K, R> {
        // SAFETY: `&mut` means that there is no combiner and no clearer.
        let both = [&*self.fresh, &self.taken].map(|nodes| unsafe { nodes.replace(Vec::new()) });
        both.into_iter().flatten()
    }
}

/// Nodes that an extract is to clear. If it panics first, they are left to the next clearer.
pub(super) struct Batch<'a, K, R: Runtime> {
    backlog: &'a Backlog<K, R>,
    nodes: Nodes<K, R>,
}

impl<'a, K, R: Runtime> Batch<'a, K, R> {
    /// Waits for the role, and adds these nodes to those that the last clearer has left.
    pub fn clearer(&mut self) -> Clearer<'a, K, R> {
        let state = &self.backlog.state;
        // Acquire pairs with the last clearer's store.
        while state.swap(CLEARING, Acquire) == CLEARING {
            // Relaxed: the swap reads it again.
            state.wait_while(CLEARING, Relaxed);
        }
        let mut clearer = Clearer {
            backlog: self.backlog,
            leaves: UNFINISHED,
        };
        clearer.nodes().append(&mut self.nodes);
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

/// The role of an end's clearer.
pub(super) struct Clearer<'a, K, R: Runtime> {
    backlog: &'a Backlog<K, R>,
    leaves: u64,
}

impl<K, R: Runtime> Clearer<'_, K, R> {
    pub fn nodes(&mut self) -> &mut Nodes<K, R> {
        // SAFETY: there is one clearer at a time, and each happens before the next.
        unsafe { self.backlog.taken.get_mut() }
    }

    /// Gives up the role. A clearer that is just dropped leaves its work to the next.
    pub fn finish(mut self, has_more: bool) {
        self.leaves = if has_more { UNFINISHED } else { IDLE };
    }
}

impl<K, R: Runtime> Drop for Clearer<'_, K, R> {
    fn drop(&mut self) {
        // Release pairs with the swap in `clearer`.
        self.backlog.state.store(self.leaves, Release);
    }
}
