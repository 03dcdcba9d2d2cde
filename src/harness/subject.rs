//! A queue under test, and what it can be asked to do.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use crate::End;
use crate::history::{Answer, DepqOp};
use crate::runtime::instrumented::Fault;

/// A double-ended priority queue that the harness can drive.
///
/// Build it from the types of [`runtime`](crate::runtime) with
/// [`Instrumented`](crate::runtime::Instrumented). Stress works without that, but exploration
/// can interleave only the steps that it sees.
pub trait Depq: Any + Send + Sync {
    /// Adds one copy of `key`.
    fn insert(&self, key: i64);
    /// Removes a smallest key, or returns `None` if there is none.
    fn extract_min(&self) -> Option<i64>;
    /// Removes a largest key, or returns `None` if there is none.
    fn extract_max(&self) -> Option<i64>;
}

/// An operation that is yet to be performed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Request {
    Insert(i64),
    Extract(End),
}

impl Request {
    #[inline]
    pub fn perform(self, queue: &dyn Depq) -> Option<i64> {
        match self {
            Request::Insert(key) => {
                queue.insert(key);
                None
            }
            Request::Extract(End::Min) => queue.extract_min(),
            Request::Extract(End::Max) => queue.extract_max(),
        }
    }

    /// The request as a history holds it. An insert ignores `answer`.
    pub fn answered(self, answer: Answer) -> DepqOp {
        match self {
            Request::Insert(key) => DepqOp::Insert(key),
            Request::Extract(end) => DepqOp::Extract(end, answer),
        }
    }
}

impl fmt::Display for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.answered(Answer::Unknown).fmt(f)
    }
}

/// Empties a queue from alternate ends, until each has found it empty, so that a key which either
/// end has lost shows. A queue that never runs dry is left after more than `inserted` extracts.
pub(super) fn drain(inserted: usize, mut extract: impl FnMut(Request) -> Option<i64>) {
    let mut empty_in_a_row = 0;
    for end in End::BOTH.into_iter().cycle().take(inserted + 2) {
        match extract(Request::Extract(end)) {
            Some(_) => empty_in_a_row = 0,
            None if empty_in_a_row == 1 => return,
            None => empty_in_a_row = 1,
        }
    }
}

/// A named way to make fresh queues.
#[derive(Clone)]
pub struct Subject {
    pub(crate) name: String,
    pub(crate) build: Arc<dyn Fn() -> Box<dyn Depq> + Send + Sync>,
    /// The seeded fault of a built-in subject.
    pub(crate) fault: Option<Fault>,
    pub(crate) dual_consumer: bool,
    /// Whether it is known to have no spin loop, so that an endless execution is a failure.
    pub(crate) never_spins: bool,
    /// Why it must not run on real threads, if so.
    pub(crate) no_stress: Option<&'static str>,
}

impl Subject {
    /// A subject whose every round or execution starts with an empty queue from `build`.
    pub fn new<Q: Depq>(name: &str, build: impl Fn() -> Q + Send + Sync + 'static) -> Self {
        Subject {
            name: name.to_owned(),
            build: Arc::new(move || Box::new(build())),
            fault: None,
            dual_consumer: false,
            never_spins: false,
            no_stress: None,
        }
    }

    /// Declares that only one thread may extract at each end.
    #[must_use]
    pub fn dual_consumer(mut self) -> Self {
        self.dual_consumer = true;
        self
    }
}

impl fmt::Debug for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Subject").field(&self.name).finish()
    }
}
