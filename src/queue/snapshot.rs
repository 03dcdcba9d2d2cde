//! The shape of a DEPQ's two lists between two steps, for checking the paper's invariants.

use super::ListDepq;
use super::sorted_list::{ListNode, SortedList, is_frozen, unpack};
use crate::End;
use crate::runtime::Runtime;

/// One list, from its head.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ListShape {
    /// Each node's key (none for the dummy), and whether the pointer *to* it is marked. Nothing
    /// points to the head, which is given as unmarked. A node on its way to be cut out is left out.
    pub nodes: Vec<(Option<i64>, bool)>,
    /// The index of `LastDeleted`, if the head leads to it.
    pub last_deleted: Option<usize>,
    /// False if the pointers run in a circle.
    pub finite: bool,
}

impl<R: Runtime> ListDepq<i64, R> {
    /// Reads L_min and L_max without taking a step.
    pub(crate) fn shapes(&self) -> [ListShape; 2] {
        // SAFETY: the key is never written.
        shapes(&self.lists, |node| unsafe { *node.key.peek() })
    }
}

pub(super) fn shapes<N: ListNode<R>, R: Runtime>(
    lists: &[SortedList<N, R>; 2],
    key: impl Fn(&N) -> Option<i64>,
) -> [ListShape; 2] {
    assert!(
        R::is_under_engine(),
        "only an engine holds the other threads still"
    );
    End::BOTH.map(|end| {
        let list = &lists[end as usize];
        let mut seen = Vec::new();
        let mut nodes = Vec::new();
        let (mut at, mut marked) = (list.head.peek(), false);
        while !at.is_null() && !seen.contains(&at) {
            // SAFETY: under an engine no other thread runs now, and no node has been freed.
            let node = unsafe { &*at };
            let link = node.next(end).peek();
            if marked || seen.is_empty() || !is_frozen(link) {
                nodes.push((key(node), marked));
            }
            seen.push(at);
            (at, marked) = unpack(link);
        }
        // SAFETY: no other thread runs now.
        let last_deleted = unsafe { list.last_deleted.peek() };
        ListShape {
            nodes,
            last_deleted: seen.iter().position(|node| node == last_deleted),
            finite: at.is_null(),
        }
    })
}
