//! What an execution under an engine leaves behind.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Range;
use std::panic::Location;
use std::sync::Arc;

use crate::runtime::Step;

/// A line of the subject's source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Rust(&'static Location<'static>),
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "for libraries"))]
    Foreign(&'static Line),
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Line {
    pub file: &'static str,
    pub line: u32,
}

impl Place {
    #[track_caller]
    pub const fn caller() -> Self {
        Place::Rust(Location::caller())
    }

    pub fn file(self) -> &'static str {
        match self {
            Place::Rust(at) => at.file(),
            Place::Foreign(at) => at.file,
        }
    }

    pub fn line(self) -> u32 {
        match self {
            Place::Rust(at) => at.line(),
            Place::Foreign(at) => at.line,
        }
    }

    /// Tells apart the calls on one line too.
    pub(super) fn id(self) -> usize {
        match self {
            Place::Rust(at) => std::ptr::from_ref(at).addr(),
            Place::Foreign(at) => std::ptr::from_ref(at).addr(),
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file(), self.line())
    }
}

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
    Access(Access, Place),
    /// What the last access meant in the paper's terms.
    Step(Step, Option<i64>),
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

/// Something that a thread did to a node or a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Act {
    pub thread: usize,
    /// Such as "frees".
    pub verb: &'static str,
    pub place: Place,
}

/// Two acts on one node or cell that must not both happen, or not in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Conflict {
    /// The node's address. There is none for a cell.
    pub node: Option<usize>,
    pub earlier: Act,
    pub later: Act,
}

/// Why an execution ended early. Those up to `StepLimit` are findings about the subject; the rest
/// say nothing about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Abort {
    Deadlock,
    /// No thread can run but these, which have spun at these places for as long as they may.
    Livelock(Vec<(usize, Place)>),
    Panic(String),
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "for libraries"))]
    Crash(Act),
    DataRace(Option<Conflict>),
    UseAfterReclaim(Conflict),
    /// Under loom, nothing orders a node's last use before its freeing.
    UnorderedFree(Conflict),
    DoubleRetire(Conflict),
    /// How many nodes were never freed, and the address and the allocation of the first.
    Leak(usize, usize, Act),
    /// The step limit was passed.
    StepLimit,
    /// The engine's thread has taken no step for a long time, and is left behind.
    Blocked,
    /// The threads did not do what they did before under the same choices.
    Diverged,
    /// The subject does something that the engine cannot model, for this reason.
    Unsupported(String),
    /// A pruned search has found that the threads share something which it cannot see.
    UnseenSharing,
    /// The search must begin again, with [`Log::new_races`] as steps.
    NewRaces,
    /// It has found out that a loop is a spin loop, and must be run again.
    Again,
    /// Loom's search must begin again with more spare words.
    OutOfWords,
    /// The log outgrew its share of the memory limit.
    OutOfMemory,
    /// Nobody wants the result any longer.
    Cancelled,
}

/// Why an execution that has [`Log::used_leftovers`] cannot be trusted.
pub(crate) const LEFTOVERS: &str = "it uses an atomic, a lock or a cell that outlives an \
    execution, such as one in the standard library's thread-locals, which all of an engine's \
    threads share. Make them all in the function that builds the subject, or keep them in \
    `drop_in`'s statics and thread-locals";

#[derive(Clone, Debug, Default)]
pub(crate) struct Log {
    /// Each event with its thread.
    pub events: Vec<(usize, Event)>,
    /// The accesses before the first worker started. They race with nothing and can be very many,
    /// so they are counted and not logged.
    pub setup_steps: usize,
    /// The addresses of the subject's nodes, in order of allocation.
    pub nodes: Vec<Range<usize>>,
    /// Whether it used a word or a lock that it had not made.
    pub used_leftovers: bool,
    /// Whether the search has seen all that this execution can show, so that it was not drained.
    pub redundant: bool,
    /// Whether its steps are to be looked at even so, since the last before that point was new.
    pub watched: bool,
    /// The sites that were known to race, and those that this execution has found to.
    pub racy: Arc<Racy>,
    pub new_races: Vec<u64>,
    /// How many of loom's spare words it took.
    pub spare_words: usize,
    /// Under shuttle, the thread that ran at each point where there was a choice, and 1 or 0 where
    /// a rare event could happen.
    pub choices: Vec<usize>,
    /// What ended the execution early, and in which thread.
    pub abort: Option<(usize, Abort)>,
}

impl Log {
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
