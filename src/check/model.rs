//! The sequential specification that a history is checked against.

use std::hash::Hash;

/// How an object behaves when one thread uses it.
///
/// [`init`](Model::init), [`apply`](Model::apply) and [`undo`](Model::undo) are all that a model
/// needs. The other methods make the search faster or its report clearer. Those that make a
/// promise must keep it. [`check`](super::check) gives an error when it catches a broken one. One
/// that it misses can turn a pass into a violation, though never the reverse.
///
/// ```
/// use depq_check::check::{Limits, Model, check};
/// use depq_check::history::{History, Operation, Verdict};
///
/// /// A counter. Its one operation adds 1 and returns the old value.
/// struct Counter;
///
/// impl Model for Counter {
///     type Op = u32;
///     type State = u32;
///     type Undo = u32;
///
///     fn init(&self) -> u32 {
///         0
///     }
///     fn apply(&self, count: &mut u32, &returned: &u32) -> Option<u32> {
///         (*count == returned).then(|| std::mem::replace(count, returned + 1))
///     }
///     fn undo(&self, count: &mut u32, old: u32) {
///         *count = old;
///     }
/// }
///
/// let op = |thread, action, call, ret| Operation { thread, action, call, ret: Some(ret) };
/// let history = History::new(vec![op(0, 1, 0, 10), op(1, 0, 5, 15)])?;
/// let outcome = check(&Counter, &history, &Limits::default())?;
/// assert_eq!(outcome.verdict(), Verdict::Linearizable);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Model: Sync {
    /// An operation together with its result. Equal operations must behave alike.
    type Op: Eq + Hash + Sync;
    /// What the object holds. It is cloned only where the search has failed, and to confirm a
    /// violation.
    type State: Clone + Eq + Hash + Send;
    /// What it takes to reverse one step. If the state is small, the old state will do.
    type Undo: Send;

    /// The state before any operation.
    fn init(&self) -> Self::State;

    /// Performs `op`. If it cannot have its result in this state, changes nothing and returns
    /// `None`.
    fn apply(&self, state: &mut Self::State, op: &Self::Op) -> Option<Self::Undo>;

    /// Reverses the latest step that has not been reversed.
    fn undo(&self, state: &mut Self::State, undo: Self::Undo);

    /// The *safe* hint: a promise that when `op` is legal, taking it at once loses nothing, so
    /// that the search need try nothing else. True of any operation that never changes the state.
    fn is_safe(&self, op: &Self::Op) -> bool {
        let _ = op;
        false
    }

    /// The *wait* hint: a pending operation waits until some operation needs it. `false` is a
    /// promise that wherever `pending` followed by `next` is legal, `next` alone is legal too and
    /// leaves the same state.
    fn needs(&self, next: &Self::Op, pending: &Self::Op) -> bool {
        let _ = (next, pending);
        true
    }

    /// The part of the object that `op` touches, such as its key: a promise that operations on
    /// different parts never affect one another. Parts are searched apart, and in parallel.
    fn partition(&self, op: &Self::Op) -> impl Eq + Hash {
        let _ = op;
    }

    /// In words, the results that `op` could have had in `state`, for the report of a violation.
    fn allowed(&self, state: &Self::State, op: &Self::Op) -> Vec<String> {
        let _ = (state, op);
        Vec::new()
    }
}
