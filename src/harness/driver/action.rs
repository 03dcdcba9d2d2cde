//! An operation on an object of any type.

use std::any::Any;
use std::fmt::Debug;
use std::hash::{Hash, Hasher};
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use crate::models::container::{Answer, Container, Op, Verb};

/// A request together with its result. Until it has one, it is just the request.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Action {
    Container(&'static dyn Container, Op),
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
    /// For code that has been given a container.
    fn parts(&self) -> (&'static dyn Container, Op) {
        match *self {
            Action::Container(container, op) => (container, op),
            Action::Object(_) => unreachable!("a scenario has the type of its subject"),
        }
    }

    pub fn container(&self) -> &'static dyn Container {
        self.parts().0
    }

    pub fn op(&self) -> Op {
        self.parts().1
    }

    /// The `result` of this request to a container.
    pub fn answered(&self, result: Op) -> Action {
        Action::Container(self.container(), result)
    }

    /// A request as a TOML value, among the `initial` ones or in a thread.
    pub fn spell(&self, initial: bool) -> toml::Value {
        match *self {
            Action::Container(_, Op::Insert(key) | Op::Keyed(Verb::Add, key, _)) if initial => {
                key.into()
            }
            _ => self.words().whole.into(),
        }
    }

    pub fn words(&self) -> Words {
        let (name, whole, call, result) = match self {
            Action::Container(container, op) => {
                let (name, whole) = (
                    container.terms().name(*op),
                    container.terms().words(*op, |key| key.to_string()),
                );
                // A trace speaks as the paper does: `ExtractMin` returns `nil`.
                let capitalised = |word: &str| word[..1].to_uppercase() + &word[1..];
                let mut call: String = name.split('_').map(capitalised).collect();
                let result = match *op {
                    Op::Extract(_, Answer::Empty) | Op::Peek(_, Answer::Empty) => Some("nil"),
                    _ => whole.split_once(" → ").map(|it| it.1),
                };
                if let Op::Insert(key) | Op::Keyed(_, key, _) = op {
                    call += &format!("({key})");
                }
                let result = result.map(str::to_owned);
                (name.to_owned(), whole, call, result)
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
