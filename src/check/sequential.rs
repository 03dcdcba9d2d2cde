//! A model made from a plain sequential structure.

use std::fmt::Debug;
use std::hash::Hash;

use super::Model;

type Transition<S, Q, R> = dyn Fn(&mut S, &Q) -> R + Send + Sync;

/// The [`Model`] of a plain structure `S`, which answers each request `Q` with a response `R`.
///
/// An operation is a request with its response. The structure is cloned at every step of the
/// search, so this suits short histories.
///
/// ```
/// use depq_check::check::{Limits, Sequential, check};
/// use depq_check::history::{History, Operation, Verdict};
///
/// // A counter. Each request adds to it, and gets the sum.
/// let counter = Sequential::new(0, |sum: &mut u32, amount: &u32| {
///     *sum += amount;
///     *sum
/// });
/// let op = |thread, action, call, ret| Operation { thread, action, call, ret: Some(ret) };
/// let history = History::new(vec![op(0, (1, 1), 0, 10), op(1, (2, 2), 5, 15)])?;
/// assert_eq!(check(&counter, &history, &Limits::default())?.verdict(), Verdict::Violation);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Sequential<S, Q, R> {
    initial: S,
    step: Box<Transition<S, Q, R>>,
}

impl<S, Q, R> Sequential<S, Q, R> {
    /// The model that starts as `initial`, and performs each request by `step`.
    pub fn new(initial: S, step: impl Fn(&mut S, &Q) -> R + Send + Sync + 'static) -> Self {
        let step = Box::new(step);
        Sequential { initial, step }
    }
}

impl<S, Q, R> Model for Sequential<S, Q, R>
where
    S: Clone + Eq + Hash + Send + Sync,
    Q: Eq + Hash + Sync,
    R: Debug + Eq + Hash + Sync,
{
    type Op = (Q, R);
    type State = S;
    type Undo = S;

    fn init(&self) -> S {
        self.initial.clone()
    }

    fn apply(&self, state: &mut S, (request, response): &(Q, R)) -> Option<S> {
        let mut next = state.clone();
        ((self.step)(&mut next, request) == *response).then(|| std::mem::replace(state, next))
    }

    fn undo(&self, state: &mut S, old: S) {
        *state = old;
    }

    fn allowed(&self, state: &S, (request, response): &(Q, R)) -> Vec<String> {
        // Where the response itself was legal, something else failed, and naming it would confuse.
        let other = Some((self.step)(&mut state.clone(), request)).filter(|it| it != response);
        other.iter().map(|other| format!("{other:?}")).collect()
    }
}
