//! The steps of the paper's pseudocode, as the queues report them.

use crate::End;

/// A line of the pseudocode that has just run. Most come with a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PaperStep {
    /// An insert draws its serial number, which orders its item among those with an equal key.
    NewItem,
    /// `MinPQ.Insert` or `MaxPQ.Insert`.
    BaseInsert(End),
    /// `MinPQ.ExtractMin` or `MaxPQ.ExtractMin`, with no key for nil.
    BaseExtract(End),
    /// `MinPQ.Delete` or `MaxPQ.Delete`, and whether it found the item.
    BaseDelete(End, bool),
    /// `TestAndSet` on a `reserved` bit, and whether it succeeded.
    TestAndSet(bool),
    /// The successful CAS of `SL-Insert`.
    Link(End),
    /// The fetch-and-or of `SL-Extract`, or with no key its read of nil.
    Mark(End),
    /// The write of `SL-UpdateHead`.
    UpdateHead(End),
    /// `TestAndSet` on a node's second bit, and whether the node is now retired.
    Unlink(End, bool),
    /// An end's lock is taken.
    Lock(End),
    /// A request joins an end's CC-Synch list.
    Announce(End),
    /// Its thread becomes the combiner.
    Combine(End),
    /// The combiner passes its role on.
    HandOver(End),
    /// A node is linked into this level above a list.
    LinkAbove(End, u8),
    /// The other end's combiner cuts a dead node out of this list.
    Cut(End),
    /// A skip list's node loses its last holder.
    Retire,
}

impl PaperStep {
    /// Reports a step that concerns no key.
    #[inline]
    pub(crate) fn note<R: super::Runtime>(self) {
        R::note::<()>(self, None);
    }
}
