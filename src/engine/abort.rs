//! Why an execution ends early.

use super::place::Place;

/// Something that a thread did to a node or a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Act {
    pub thread: usize,
    /// Such as "frees".
    pub verb: &'static str,
    pub place: Place,
}

impl Act {
    /// The conflict in which this comes after `earlier`.
    pub(super) fn after(self, earlier: Act, node: Option<usize>) -> Conflict {
        Conflict {
            node,
            earlier,
            later: self,
        }
    }
}

/// Two acts on one node or cell that must not both happen, or not in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Conflict {
    /// The node's address. There is none for a cell.
    pub node: Option<usize>,
    pub earlier: Act,
    pub later: Act,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Abort {
    Failure(Failure),
    Limit(Limit),
    Restart(Restart),
}

/// A finding about the subject.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    Deadlock,
    /// No thread can run but these, which have spun at these places for as long as they may.
    Livelock(Vec<(usize, Place)>),
    /// A subject that never spins has passed the step limit.
    Endless,
    Panic(String),
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "for libraries"))]
    Crash(Act),
    DataRace(Option<Conflict>),
    UseAfterReclaim(Conflict),
    /// Nothing orders a node's last use before its freeing.
    UnorderedFree(Conflict),
    DoubleRetire(Conflict),
    /// How many nodes were never freed, and the address and the allocation of the first.
    Leak(usize, usize, Act),
}

impl Failure {
    /// The address of the node that it concerns.
    pub fn node(&self) -> Option<usize> {
        match *self {
            Failure::DataRace(Some(it))
            | Failure::UseAfterReclaim(it)
            | Failure::UnorderedFree(it)
            | Failure::DoubleRetire(it) => it.node,
            Failure::Leak(_, address, _) => Some(address),
            _ => None,
        }
    }
}

/// The engine cannot go on, which says nothing about the subject.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Limit {
    Steps,
    /// The engine's thread has taken no step for a long time, and is left behind.
    Blocked,
    /// The threads did not do what they did before under the same choices.
    Diverged,
    /// The subject does something that the engine cannot model, for this reason.
    Unsupported(String),
    /// The log outgrew its share of the memory limit.
    Memory,
    /// Nobody wants the result any longer.
    Cancelled,
}

/// The engine has learnt something, with which it must begin again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Restart {
    /// A loop is a spin loop. The backend runs the execution again.
    SpinLoop,
    /// Loom needs more spare words. It runs the execution again.
    MoreWords,
    /// The log's `new_races` must be steps, in a new search.
    NewRaces,
}

macro_rules! aborts {
    ($($kind:ident),*) => {$(
        impl From<$kind> for Abort {
            fn from(why: $kind) -> Self {
                Abort::$kind(why)
            }
        }
    )*};
}
aborts!(Failure, Limit, Restart);

/// Why an execution that has used leftovers cannot be trusted.
pub(crate) const LEFTOVERS: &str = "it uses an atomic, a lock or a cell that outlives an \
    execution, such as one in the standard library's thread-locals, which all of an engine's \
    threads share. Make them all in the function that builds the subject, or keep them in \
    `drop_in`'s statics and thread-locals";
