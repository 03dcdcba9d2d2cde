//! A history together with its model, behind one type for all models.

use std::any::Any;
use std::fmt::{self, Debug, Display};
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use crate::check::{CheckError, Limits, Model, Outcome};
use crate::history::{History, Operation};

/// What the public types that hold a history promise of it.
pub(crate) trait Data: Any + Debug + Send + Sync + RefUnwindSafe {}

impl<T: Any + Debug + Send + Sync + RefUnwindSafe> Data for T {}

/// A model that can put its operations and its state into words, which is all that reports need.
pub(crate) trait Describe: Model<Op: Data> + Data + Eq + Sized {
    /// Such as `read → "red"`.
    fn operation(&self, op: &Self::Op) -> String;

    /// As much of `state` as `op` touches.
    fn state(&self, state: &Self::State, op: &Self::Op) -> String;

    /// Whether [`Model::partition`] tells keys apart.
    const KEYED: bool = false;

    /// Checks a history, by a faster search if the model has one.
    fn check(&self, history: &History<Self::Op>, limits: &Limits) -> Result<Outcome, CheckError>;
}

/// The operations of a history of any model, by position.
pub(crate) trait Operations {
    fn len(&self) -> usize;

    /// The operation without its action.
    fn span(&self, position: usize) -> Operation<()>;

    /// What the operation did, in words.
    fn action(&self, position: usize) -> String;
}

impl<A: Display> Operations for History<A> {
    fn len(&self) -> usize {
        self.operations().len()
    }

    fn span(&self, position: usize) -> Operation<()> {
        self.operations()[position].span()
    }

    fn action(&self, position: usize) -> String {
        self.operations()[position].action.to_string()
    }
}

/// A history and its model, with their types erased.
pub(crate) trait Erased: Operations + Data {
    fn check(&self, limits: &Limits) -> Result<Outcome, CheckError>;

    /// Whether two operations are on one key, or `None` if the model has no keys.
    fn same_key(&self, a: usize, b: usize) -> Option<bool>;

    /// The state in words before and after each operation of a legal `order` that is `wanted`.
    fn states(&self, order: &[usize], wanted: &dyn Fn(usize) -> bool) -> Vec<(usize, [String; 2])>;

    fn equals(&self, other: &dyn Any) -> bool;
}

#[derive(Debug, PartialEq)]
struct Modelled<M: Describe> {
    model: M,
    history: History<M::Op>,
}

impl<M: Describe> Modelled<M> {
    fn op(&self, position: usize) -> &M::Op {
        &self.history.operations()[position].action
    }
}

impl<M: Describe> Operations for Modelled<M> {
    fn len(&self) -> usize {
        self.history.operations().len()
    }

    fn span(&self, position: usize) -> Operation<()> {
        self.history.operations()[position].span()
    }

    fn action(&self, position: usize) -> String {
        self.model.operation(self.op(position))
    }
}

impl<M: Describe> Erased for Modelled<M> {
    fn check(&self, limits: &Limits) -> Result<Outcome, CheckError> {
        self.model.check(&self.history, limits)
    }

    fn same_key(&self, a: usize, b: usize) -> Option<bool> {
        M::KEYED.then(|| self.model.partition(self.op(a)) == self.model.partition(self.op(b)))
    }

    fn states(&self, order: &[usize], wanted: &dyn Fn(usize) -> bool) -> Vec<(usize, [String; 2])> {
        let mut state = self.model.init();
        let step = |&position: &usize| {
            let op = self.op(position);
            let before = wanted(position).then(|| self.model.state(&state, op));
            self.model.apply(&mut state, op);
            Some((position, [before?, self.model.state(&state, op)]))
        };
        order.iter().filter_map(step).collect()
    }

    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }
}

/// A history whose operations have no public type, such as that of a register which holds
/// strings. [`check_any`](crate::check::check_any) checks it.
#[derive(Clone)]
pub struct OpaqueHistory(pub(crate) Arc<dyn Erased>);

impl OpaqueHistory {
    pub(crate) fn new<M: Describe>(model: M, history: History<M::Op>) -> Self {
        OpaqueHistory(Arc::new(Modelled { model, history }))
    }

    /// The operations, each with its action in words. Witnesses are positions in this sequence.
    pub fn operations(&self) -> impl ExactSizeIterator<Item = Operation<String>> {
        (0..self.0.len()).map(|position| {
            let Operation {
                thread, call, ret, ..
            } = self.0.span(position);
            Operation {
                thread,
                action: self.0.action(position),
                call,
                ret,
            }
        })
    }
}

impl Debug for OpaqueHistory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.operations()).finish()
    }
}

impl PartialEq for OpaqueHistory {
    fn eq(&self, other: &Self) -> bool {
        self.0.equals(&*other.0)
    }
}

impl Eq for OpaqueHistory {}
