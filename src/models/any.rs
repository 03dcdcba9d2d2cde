//! One public type for a history of any model.

use std::sync::Arc;

use super::depq::keys::KeyNames;
use super::depq::{DepqOp, NamedDepq, QueueHistory, check_depq};
use super::kv::{Kv, KvOp, Strings};
use super::opaque::{Erased, Modelled, OpaqueHistory};
use super::register::{CasRegister, RegisterOp};
use crate::check::{CheckError, Checker, Limits, Outcome};
use crate::history::History;
use crate::history::builder::{Places, Remarks};

/// A history of any built-in model.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AnyHistory {
    /// Of a double-ended priority queue whose keys are all signed 64-bit integers.
    Depq(History<DepqOp>),
    /// Of a compare-and-set register that starts as nil, and whose values are all 64-bit integers or nil.
    CasRegister(History<RegisterOp>),
    /// Of a key-value store whose keys and values are all strings.
    Kv(History<KvOp>),
    /// Of anything that the other variants cannot hold as it was written.
    Other(OpaqueHistory),
}

/// A history as a reader gives it.
pub(crate) type Parsed = (AnyHistory, Places, Remarks);

/// Gives each public type of operation its model.
macro_rules! modelled {
    ($($op:ty: $model:ty = $value:expr),*) => {$(
        impl Modelled for History<$op> {
            type Model = $model;

            fn parts(&self) -> (&$model, &Self) {
                (&$value, self)
            }
        }
    )*};
}

modelled!(DepqOp: NamedDepq = NamedDepq(None), RegisterOp: CasRegister = CasRegister::PLAIN, KvOp: Kv<Strings> = Kv(Strings));

impl AnyHistory {
    /// A queue's history, whose keys are ranks if they have `names`.
    pub(crate) fn of_queue(history: History<DepqOp>, names: Option<Arc<KeyNames>>) -> Self {
        match names {
            None => AnyHistory::Depq(history),
            Some(_) => AnyHistory::Other(OpaqueHistory::new(NamedDepq(names), history)),
        }
    }

    /// The reverse of [`Self::of_queue`].
    pub(crate) fn queue(&self) -> Option<QueueHistory<'_>> {
        let (history, names) = match self {
            AnyHistory::Depq(history) => (history, None),
            AnyHistory::Other(other) => {
                let (NamedDepq(names), history) = other.downcast::<NamedDepq>()?;
                (history, names.as_ref())
            }
            _ => return None,
        };
        Some(QueueHistory { history, names })
    }

    pub(crate) fn operations(&self) -> &dyn Erased {
        match self {
            AnyHistory::Depq(history) => history,
            AnyHistory::CasRegister(history) => history,
            AnyHistory::Kv(history) => history,
            AnyHistory::Other(history) => &*history.0,
        }
    }
}

/// Checks a history of any built-in model.
///
/// # Errors
///
/// As [`check_depq`]. [`Checker::Sweep`] applies to no other model.
pub fn check_any(
    history: &AnyHistory,
    checker: Checker,
    limits: &Limits,
) -> Result<Outcome, CheckError> {
    match history.queue() {
        Some(queue) => check_depq(queue.history, checker, limits),
        _ if checker == Checker::Sweep => Err(CheckError::SweepDoesNotApply(
            "it checks only histories of the depq model".to_owned(),
        )),
        _ => history.operations().check(limits),
    }
}
