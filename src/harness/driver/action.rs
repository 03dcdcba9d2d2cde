//! An operation on an object of any type.

use std::any::Any;
use std::fmt::Debug;
use std::hash::{Hash, Hasher};
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use crate::models::depq::{Answer, DepqOp};

/// A request together with its result. Until it has one, it is just the request.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Action {
    Queue(DepqOp),
    Object(Arc<dyn Call>),
}

/// An action on a user's own object, with its types erased.
pub(crate) trait Call: Any + Debug + Send + Sync + RefUnwindSafe {
    fn equals(&self, other: &dyn Call) -> bool;

    fn hash_into(&self, hasher: &mut dyn Hasher);

    /// The request and any response, as `Debug` shows them.
    fn shown(&self) -> (String, Option<String>);
}

impl PartialEq for dyn Call {
    fn eq(&self, other: &Self) -> bool {
        self.equals(other)
    }
}

impl Eq for dyn Call {}

impl Hash for dyn Call {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.hash_into(hasher);
    }
}

/// How reports speak of an action.
pub(crate) struct Words {
    /// Such as `extract_min`.
    pub name: String,
    /// Such as `extract_min → 2`.
    pub whole: String,
    /// Its first and last rows in a trace.
    pub call: String,
    pub result: String,
}

impl Action {
    /// For code that has been given a priority queue.
    pub fn on_queue(&self) -> DepqOp {
        match *self {
            Action::Queue(op) => op,
            Action::Object(_) => unreachable!("a scenario has the type of its subject"),
        }
    }

    /// A request as a TOML value, among the `initial` ones or in a thread.
    pub fn spell(&self, initial: bool) -> toml::Value {
        match *self {
            Action::Queue(DepqOp::Insert(key)) if initial => key.into(),
            _ => self.words().whole.into(),
        }
    }

    pub fn words(&self) -> Words {
        let (name, whole, call, result) = match self {
            // A trace speaks as the paper does.
            Action::Queue(op) => {
                let (call, answer) = match *op {
                    DepqOp::Insert(key) => (format!("Insert({key})"), Answer::Unknown),
                    DepqOp::Extract(end, answer) => (format!("Extract{end:?}"), answer),
                    DepqOp::Peek(end, answer) => (format!("Peek{end:?}"), answer),
                };
                let result = match answer {
                    Answer::Key(key) => Some(key.to_string()),
                    Answer::Empty => Some("nil".to_owned()),
                    Answer::Unknown => None,
                };
                (op.name().to_owned(), op.to_string(), call, result)
            }
            Action::Object(call) => {
                let (call, response) = call.shown();
                let result = response.filter(|it| it != "()");
                let whole = result
                    .as_ref()
                    .map_or(call.clone(), |it| format!("{call} → {it}"));
                (call.clone(), whole, call, result)
            }
        };
        let result = result.map_or("returns".to_owned(), |it| format!("returns {it}"));
        Words {
            name,
            whole,
            call,
            result,
        }
    }
}
