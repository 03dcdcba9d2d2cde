//! What was observed of an [`Object`], and its check against the object's model.

use std::any::Any;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::panic::{AssertUnwindSafe, RefUnwindSafe, catch_unwind};
use std::sync::Arc;

use derive_where::derive_where;

use super::traits::Object;
use crate::check::{CheckError, Limits, Model, Outcome, check};
use crate::engine::panics;
use crate::harness::driver::action::{Action, Call};
use crate::history::{History, Operation};
use crate::models::{AnyHistory, Describe, OpaqueHistory};

/// A request to an `O`, and its response once it has one.
pub(super) struct Exchange<O: Object>(pub O::Request, pub Option<O::Response>);

// A scenario promises to be unwind safe, which a user's request need not.
impl<O: Object> RefUnwindSafe for Exchange<O> {}

impl<O: Object> Exchange<O> {
    pub fn action(self) -> Action {
        Action::Object(Arc::new(self))
    }

    pub fn of(action: &Action) -> &Self {
        let own = match action {
            Action::Object(call) => (&**call as &dyn Any).downcast_ref(),
            Action::Container(..) => None,
        };
        own.expect("a scenario has the type of its subject")
    }
}

impl<O: Object> fmt::Debug for Exchange<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<O: Object> Call for Exchange<O> {
    fn equals(&self, other: &dyn Call) -> bool {
        let other = (other as &dyn Any).downcast_ref::<Self>();
        other.is_some_and(|other| (&self.0, &self.1) == (&other.0, &other.1))
    }

    fn hash_into(&self, mut hasher: &mut dyn Hasher) {
        (&self.0, &self.1).hash(&mut hasher);
    }

    fn shown(&self) -> (String, Option<String>) {
        let response = self.1.as_ref().map(|it| format!("{it:?}"));
        (format!("{:?}", self.0), response)
    }
}

pub(super) fn history<O: Object>(operations: Vec<Operation<Action>>) -> AnyHistory {
    let observe = |op: &Operation<Action>| {
        let Exchange(request, response) = Exchange::<O>::of(&op.action);
        op.with(Observation::<O> {
            action: op.action.clone(),
            op: response.clone().map(|it| (request.clone(), it).into()),
        })
    };
    let history = History::new(operations.iter().map(observe).collect());
    let history = history.expect("the clock only advances");
    AnyHistory::Other(OpaqueHistory::new(Observed::<O>(O::model()), history))
}

/// An action, and unless it is pending the model's operation for it.
#[derive_where(PartialEq, Eq, Hash)]
struct Observation<O: Object> {
    action: Action,
    #[derive_where(skip)]
    op: Option<<O::Model as Model>::Op>,
}

/// The object's model, over observations. A history with a pending one is shown but not checked.
struct Observed<O: Object>(O::Model);

impl<O: Object> Model for Observed<O> {
    type Op = Observation<O>;
    type State = <O::Model as Model>::State;
    type Undo = <O::Model as Model>::Undo;

    fn init(&self) -> Self::State {
        self.0.init()
    }

    fn apply(&self, state: &mut Self::State, seen: &Self::Op) -> Option<Self::Undo> {
        self.0.apply(state, seen.op.as_ref()?)
    }

    fn undo(&self, state: &mut Self::State, undo: Self::Undo) {
        self.0.undo(state, undo);
    }

    fn is_safe(&self, seen: &Self::Op) -> bool {
        seen.op.as_ref().is_some_and(|op| self.0.is_safe(op))
    }

    fn partition(&self, seen: &Self::Op) -> impl Eq + Hash {
        seen.op.as_ref().map(|op| self.0.partition(op))
    }

    fn allowed(&self, state: &Self::State, seen: &Self::Op) -> Vec<String> {
        (seen.op.as_ref()).map_or(Vec::new(), |op| self.0.allowed(state, op))
    }
}

impl<O: Object> Describe for Observed<O> {
    fn operation(&self, seen: &Self::Op) -> String {
        seen.action.words().whole
    }

    fn state(&self, state: &Self::State, _: &Self::Op) -> String {
        format!("{state:?}")
    }

    fn check(&self, history: &History<Self::Op>, limits: &Limits) -> Result<Outcome, CheckError> {
        // Further up, a panic would be taken for the object's or the harness's.
        catch_unwind(AssertUnwindSafe(|| check(self, history, limits))).unwrap_or_else(|payload| {
            let cause = format!("it panicked: {}", panics::describe(&*payload));
            Err(CheckError::FaultyModel(cause))
        })
    }
}
