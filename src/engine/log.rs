//! What an execution under an engine leaves behind.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::abort::{Abort, Restart};
use super::place::Place;
use crate::runtime::PaperStep;

/// The instructions of a library whose plain accesses race, and so are steps.
#[derive(Clone, Debug, Default)]
pub(crate) struct Racy {
    pub sites: BTreeSet<u64>,
    /// Whether a search that finds more begins again with them. One that replays does not.
    pub grows: bool,
}

/// One entry in the log of an execution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Event {
    /// The operation at this position in the history is called.
    Call(usize),
    /// It returns.
    Return(usize),
    /// A shared-memory step.
    Access(Access, Place, On),
    Fence(Ordering, Place),
    /// What the last access meant in the paper's terms.
    Step(PaperStep, Option<i64>),
    /// What is done to the node at this address, such as "frees".
    Node(&'static str, usize, Place),
    /// Something else that a reader of the trace must know, such as "wakes spuriously".
    Remark(&'static str, Place),
    /// The thread cannot go on until another one does.
    Blocked,
    /// The thread has done all its operations.
    Finished,
}

/// A shared-memory step with its operands, and then its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Load(u64),
    Store(u64),
    /// A read-modify-write that cannot fail, by the name of its method.
    Update(&'static str, u64, u64),
    CompareExchange(u64, u64, bool),
    /// One with no values to show, such as "lock".
    Named(&'static str),
}

/// What a step is taken on, and how.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct On {
    pub variable: u32,
    pub writes: bool,
    /// Whether it is a load that has missed the newest write.
    pub stale: bool,
    /// Only an atomic access has one.
    pub order: Option<Ordering>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Log {
    /// Each event with its thread.
    pub events: Vec<(usize, Event)>,
    /// The accesses before the first worker started. They race with nothing and can be very many,
    /// so they are counted and not logged.
    pub setup_steps: usize,
    /// The addresses of the subject's nodes, in order of allocation.
    pub nodes: Vec<Range<usize>>,
    /// The halves of each value of 128 bits, by the 64 that stand for it in an access.
    pub wide_values: BTreeMap<u64, [u64; 2]>,
    /// Whether it used a word or a lock that it had not made.
    pub used_leftovers: bool,
    /// Whether the search has seen all that this execution can show, so that it was not drained.
    pub redundant: bool,
    /// Whether its steps are to be looked at even so, since the last before that point was new.
    pub watched: bool,
    /// The sites that were known to race, and those that this execution has found to.
    pub racy: Arc<Racy>,
    pub new_races: Vec<u64>,
    /// Of a library, whose accesses are seen even when they are not steps.
    pub plain_accesses: u64,
    /// Whether it has freed anything, which those accesses could then use.
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "for libraries"))]
    pub has_freed: bool,
    /// Whether something rare, such as a spurious wake-up, has happened.
    pub had_rare_event: bool,
    /// Under shuttle, the thread that ran at each point where there was a choice, and 1 or 0 where
    /// a rare event could happen.
    pub choices: Vec<usize>,
    /// What ended the execution early, and in which thread.
    pub abort: Option<(usize, Abort)>,
}

impl Log {
    /// What ended the execution early.
    pub fn why(&self) -> Option<&Abort> {
        self.abort.as_ref().map(|(_, why)| why)
    }

    /// Whether the backend is to run the execution again. One that is unwinding cannot be left.
    pub(super) fn runs_again(&self) -> bool {
        use Restart::{MoreWords, SpinLoop};
        matches!(self.why(), Some(Abort::Restart(SpinLoop | MoreWords)))
            && !std::thread::panicking()
    }

    /// Whether nobody need look at the execution.
    pub fn shows_nothing_new(&self) -> bool {
        self.redundant && !self.watched && self.abort.is_none()
    }

    pub fn bytes(&self) -> usize {
        self.events.capacity() * size_of::<(usize, Event)>()
            + size_of_val(&*self.choices)
            + size_of_val(&*self.nodes)
    }
}
