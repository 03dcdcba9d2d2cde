//! The reasons that a result can be proved impossible. Numbers are positions, but for keys and counts.
//!
//! A *rival* is a key that rules the result out while it is present: one beyond the returned key at
//! that end, or any key if the result is "empty".

/// Why the result of one extract or peek, the culprit, is impossible.
pub(super) enum Cause {
    /// Its key has no insert.
    NeverInserted,
    /// It precedes every insert of its key, of which this is the first.
    TooEarly { insert: usize },
    /// By its return the key was extracted more often than inserted, last by `other`.
    TooOften {
        extracts: usize,
        inserts: usize,
        other: usize,
    },
    /// Every copy of its key was removed before its call, last by `extract`.
    Gone { copies: usize, extract: usize },
    /// A rival was present whenever it could have taken effect.
    Rival {
        key: i64,
        window: Window,
        /// Whether the pending extracts are all at the other end, behind the culprit's own key.
        shielded: bool,
    },
    /// There were more rivals than pending extracts to remove them.
    Outnumbered { rivals: usize, pending: usize },
    /// Each rival entered before the last one left.
    Relay { stays: Vec<Stay>, window: Window },
    /// The rival could leave only once `obstacle` had, which the culprit precedes or itself removes.
    Stalled { rival: Stay, obstacle: Stay },
}

/// The culprit takes effect no earlier than `from` and no later than `until`.
///
/// Both are the culprit itself, unless its key narrows them: to that key's only insert, or for a
/// peek to the extract of its only copy.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub from: usize,
    pub until: usize,
}

/// A stretch in which a key is present: from the return of `insert` to the call of `removal`.
#[derive(Clone, Copy)]
pub(super) struct Stay {
    pub key: i64,
    pub insert: usize,
    pub removal: Option<usize>,
    /// Whether no other operations could play these parts, so that a thread's own order at tied
    /// times also tells when the key is present.
    pub sole: bool,
}
