//! What an execution under an engine leaves behind.

use std::panic::Location;

use crate::runtime::Step;

/// One entry in the log of an execution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Event {
    /// The operation at this position in the history is called.
    Call(usize),
    /// It returns.
    Return(usize),
    /// A shared-memory step, and the line of source that took it.
    Access(Access, &'static Location<'static>),
    /// What the last access meant in the paper's terms.
    Step(Step, Option<i64>),
    /// The thread cannot go on until another one does.
    Blocked,
    /// The thread has done all its operations.
    Finished,
    /// The scheduler had frozen this thread, and no other can run any longer.
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "for `claims`"))]
    Thawed,
}

/// A shared-memory step with its operands, and then its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Load(u64),
    Store(u64),
    Swap(u64, u64),
    FetchAdd(u64, u64),
    FetchOr(u64, u64),
    CompareExchange(u64, u64, bool),
    Lock,
}

/// Why an execution ended early. Those up to `StepLimit` are findings about the subject; the rest
/// say nothing about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Abort {
    Deadlock,
    Panic(String),
    DataRace,
    UseAfterReclaim,
    DoubleRetire,
    Leak(usize),
    /// The step limit was passed, most likely by a spin loop.
    StepLimit,
    /// The threads did not do what they did before under the same choices.
    Diverged,
    /// The subject does something that the engine cannot model, for this reason.
    Unsupported(String),
    /// The log outgrew its share of the memory limit.
    OutOfMemory,
    /// Nobody wants the result any longer.
    Cancelled,
}

/// Why an execution that has [`Log::used_leftovers`] cannot be trusted.
pub(crate) const LEFTOVERS: &str = "it uses an `Atomic` or a `Mutex` that outlives an execution, \
    such as one in a static or a thread-local, which all of an engine's threads share. Make them \
    all in the function that builds the subject";

#[derive(Clone, Debug, Default)]
pub(crate) struct Log {
    /// Each event with its thread.
    pub events: Vec<(usize, Event)>,
    /// The accesses before the first worker started. They race with nothing and can be very many,
    /// so they are counted and not logged.
    pub setup_steps: usize,
    /// Whether it used a word or a lock that it had not made.
    pub used_leftovers: bool,
    /// Under shuttle, the thread that ran at each point where there was a choice.
    pub choices: Vec<usize>,
    /// What ended the execution early, and in which thread.
    pub abort: Option<(usize, Abort)>,
}

impl Log {
    pub fn bytes(&self) -> usize {
        self.events.capacity() * size_of::<(usize, Event)>() + size_of_val(&*self.choices)
    }
}
