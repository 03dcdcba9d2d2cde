//! An operation on a priority queue that is yet to be performed.

use std::fmt;
use std::str::FromStr;

use super::traits::{Depq, Handle};
use crate::End;
use crate::harness::driver::action::Action;
use crate::history::spelling::whole_number;
use crate::models::depq::{Answer, DepqOp, operation_named};
use crate::words::suggestion;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Request {
    Insert(i64),
    Extract(End),
    Peek(End),
}

/// Performs `$request` by the methods that [`Depq`] and [`Handle`] both have.
macro_rules! perform {
    ($request:expr, $queue:expr) => {
        $request.answered(Answer::from(match $request {
            Request::Insert(key) => {
                $queue.insert(key);
                None
            }
            Request::Extract(End::Min) => $queue.extract_min(),
            Request::Extract(End::Max) => $queue.extract_max(),
            Request::Peek(End::Min) => $queue.peek_min(),
            Request::Peek(End::Max) => $queue.peek_max(),
        }))
    };
}

impl Request {
    /// The request that a queue's `action` answers.
    pub fn of(action: &Action) -> Self {
        match action.on_queue() {
            DepqOp::Insert(key) => Request::Insert(key),
            DepqOp::Extract(end, _) => Request::Extract(end),
            DepqOp::Peek(end, _) => Request::Peek(end),
        }
    }

    pub fn action(&self) -> Action {
        Action::Queue(self.answered(Answer::Unknown))
    }

    #[inline]
    pub fn perform(self, queue: &dyn Depq) -> DepqOp {
        perform!(self, queue)
    }

    pub fn perform_through(self, handle: &mut dyn Handle) -> DepqOp {
        perform!(self, handle)
    }

    /// The request as a history holds it. An insert ignores `answer`.
    pub fn answered(self, answer: Answer) -> DepqOp {
        match self {
            Request::Insert(key) => DepqOp::Insert(key),
            Request::Extract(end) => DepqOp::Extract(end, answer),
            Request::Peek(end) => DepqOp::Peek(end, answer),
        }
    }

    /// The key of an insert.
    pub fn key(&self) -> Option<i64> {
        self.answered(Answer::Unknown).key()
    }

    /// The end of an extract or a peek.
    pub fn end(&self) -> Option<End> {
        match *self {
            Request::Insert(_) => None,
            Request::Extract(end) | Request::Peek(end) => Some(end),
        }
    }
}

impl fmt::Display for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.answered(Answer::Unknown).fmt(f)
    }
}

/// Reads `insert 3`, `ExtractMin`, `insert(3)` and the like.
impl FromStr for Request {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        const NAMES: [&str; 5] = [
            "insert",
            "extract_min",
            "extract_max",
            "peek_min",
            "peek_max",
        ];
        let words = text.replace(['(', ')'], " ");
        let words: Vec<_> = words.split_whitespace().collect();
        let named = |words: &[&str]| operation_named(&words.join("_"));
        match (named(&words), words.split_first()) {
            (Some(DepqOp::Extract(end, _)), _) => Ok(Request::Extract(end)),
            (Some(DepqOp::Peek(end, _)), _) => Ok(Request::Peek(end)),
            (Some(DepqOp::Insert(_)), _) => {
                Err(format!("{text:?} needs a key, as in \"insert 3\""))
            }
            (None, Some((name, [key]))) if matches!(named(&[name]), Some(DepqOp::Insert(_))) => {
                let key = whole_number(key).map_err(|why| format!("bad key in {text:?}: {why}"))?;
                Ok(Request::Insert(key))
            }
            (None, _) => Err(format!(
                "unknown operation {text:?}{} (the operations are \"insert KEY\", {})",
                suggestion(text, NAMES),
                "\"extract_min\", \"extract_max\", \"peek_min\" and \"peek_max\"",
            )),
        }
    }
}
