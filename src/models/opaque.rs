//! A history together with its model, behind one type for all models.

use std::any::Any;
use std::fmt::{self, Debug};
use std::panic::{AssertUnwindSafe, RefUnwindSafe};
use std::sync::Arc;

use super::describe::{Contents, Describe, Explain, Listing, clipped};
use crate::check::{CheckError, Checker, Limits, Model, Outcome};
use crate::history::{History, Operation};

/// A history that comes with its model.
pub(super) trait Modelled: Any + Send + Sync + RefUnwindSafe {
    type Model: Describe;

    fn parts(&self) -> (&Self::Model, &History<<Self::Model as Model>::Op>);

    fn op(&self, position: usize) -> &Operation<<Self::Model as Model>::Op> {
        &self.parts().1.operations()[position]
    }
}

// The public types that hold a history promise to be unwind safe, which a user's model need not.
impl<M: Describe> Modelled for AssertUnwindSafe<(M, History<M::Op>)> {
    type Model = M;

    fn parts(&self) -> (&M, &History<M::Op>) {
        (&self.0.0, &self.0.1)
    }
}

/// A history and its model, with their types erased. Numbers are positions in the history.
#[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "for reports"))]
pub(crate) trait Erased: Any + Send + Sync + RefUnwindSafe {
    fn len(&self) -> usize;

    /// The operation without its action.
    fn span(&self, position: usize) -> Operation<()>;

    /// What the operation did, in words.
    fn action(&self, position: usize) -> String;

    fn writes(&self, position: usize) -> bool;

    /// Whether two operations are on one key, or `None` if the model has no keys.
    fn same_key(&self, _: usize, _: usize) -> Option<bool> {
        None
    }

    /// The state before and after each `shown` operation of a legal `order`.
    fn along(&self, order: &[usize], shown: &dyn Fn(usize) -> bool) -> Contents;

    /// What the model can say of the history beyond the above, if anything.
    fn explainer(&self) -> Option<Box<dyn Explain + '_>> {
        None
    }

    /// As [`Describe::key`].
    fn key(&self, _: usize) -> Option<String> {
        None
    }

    /// As [`Describe::better_start`].
    fn better_start(&self, _stuck: usize, _: &Limits) -> Option<String> {
        None
    }

    fn check(&self, checker: Checker, limits: &Limits) -> Result<Outcome, CheckError>;
}

impl<H: Modelled> Erased for H {
    fn len(&self) -> usize {
        self.parts().1.operations().len()
    }

    fn span(&self, position: usize) -> Operation<()> {
        self.op(position).with(())
    }

    fn action(&self, position: usize) -> String {
        self.parts().0.operation(&self.op(position).action)
    }

    fn writes(&self, position: usize) -> bool {
        self.parts().0.writes(&self.op(position).action)
    }

    fn same_key(&self, a: usize, b: usize) -> Option<bool> {
        let key = |position| self.parts().0.partition(&self.op(position).action);
        H::Model::KEYED.then(|| key(a) == key(b))
    }

    fn along(&self, order: &[usize], shown: &dyn Fn(usize) -> bool) -> Contents {
        let model = self.parts().0;
        let mut state = model.init();
        states_along(order, &mut |position| {
            let op = &self.op(position).action;
            let before = shown(position).then(|| model.state(&state, op));
            model.apply(&mut state, op);
            Some([before?, model.state(&state, op)])
        })
    }

    fn key(&self, position: usize) -> Option<String> {
        self.parts().0.key(&self.op(position).action)
    }

    fn better_start(&self, stuck: usize, limits: &Limits) -> Option<String> {
        let (model, history) = self.parts();
        model.better_start(history, stuck, limits)
    }

    fn check(&self, checker: Checker, limits: &Limits) -> Result<Outcome, CheckError> {
        if checker == Checker::Sweep {
            let why =
                "it checks only the depq, fifo, stack and set models, and no read of a whole set";
            return Err(CheckError::SweepDoesNotApply(why.to_owned()));
        }
        let (model, history) = self.parts();
        model.check(history, limits)
    }
}

/// `step` performs an operation, and gives the states before and after it if it is shown.
fn states_along(order: &[usize], step: &mut dyn FnMut(usize) -> Option<[String; 2]>) -> Contents {
    let listing = |label: &str, state: String| Listing {
        label: label.to_owned(),
        items: vec![clipped(&state).into_owned()],
        unsure: false,
    };
    let listings = |&position: &usize| {
        let [before, after] = step(position)?;
        Some((
            position,
            vec![listing("Before", before), listing("After", after)],
        ))
    };
    order.iter().filter_map(listings).collect()
}

/// A history whose operations have no public type, such as that of a register or a
/// queue which holds strings. [`check_any`](crate::check::check_any) checks it.
#[derive(Clone)]
pub struct OpaqueHistory(pub(super) Arc<dyn Erased>);

impl OpaqueHistory {
    pub(crate) fn new<M: Describe>(model: M, history: History<M::Op>) -> Self {
        OpaqueHistory(Arc::new(AssertUnwindSafe((model, history))))
    }

    /// The operations, each with its action in words. Witnesses are positions in this sequence.
    pub fn operations(&self) -> impl ExactSizeIterator<Item = Operation<String>> {
        let all = &*self.0;
        (0..all.len()).map(|position| all.span(position).with(all.action(position)))
    }
}

impl Debug for OpaqueHistory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.operations()).finish()
    }
}

/// Models need not be comparable, so it is their types and their words that are compared.
impl PartialEq for OpaqueHistory {
    fn eq(&self, other: &Self) -> bool {
        let model = |history: &Self| <dyn Any>::type_id(&*history.0);
        model(self) == model(other) && self.operations().eq(other.operations())
    }
}

impl Eq for OpaqueHistory {}
