//! One public type for a history of any model.

use std::any::Any;
use std::sync::Arc;

use super::container::keys::KeyNames;
use super::container::rank_error::{self, RankOutcome};
use super::container::{self, Container, ContainerHistory, Op};
use super::depq::Depq;
use super::describe::Contents;
#[cfg(feature = "harness")]
use super::describe::Explain;
use super::kv::{Kv, KvOp, Strings};
use super::opaque::{Erased, Modelled, OpaqueHistory};
use super::register::{CasRegister, RegisterOp};
use crate::check::{CheckError, Checker, Limits, Outcome};
use crate::history::builder::{Places, Remarks};
use crate::history::{History, Operation};

/// A history of any built-in model.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AnyHistory {
    /// Of a double-ended priority queue whose keys are all signed 64-bit integers.
    Depq(History<Op>),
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

modelled!(RegisterOp: CasRegister = CasRegister::PLAIN, KvOp: Kv<Strings> = Kv(Strings));

/// A history of a container that has no public variant.
struct OfContainer(&'static dyn Container, History<Op>, Option<Arc<KeyNames>>);

/// Gives a type that holds a container's history what reports need.
macro_rules! erased {
    ($type:ty, |$own:ident| $container:expr, $history:expr, $names:expr) => {
        impl $type {
            fn view(&self) -> ContainerHistory<'_> {
                let $own = self;
                ContainerHistory {
                    container: $container,
                    history: $history,
                    names: $names,
                }
            }
        }

        impl Erased for $type {
            fn len(&self) -> usize {
                self.view().history.operations().len()
            }

            fn span(&self, position: usize) -> Operation<()> {
                self.view().history.operations()[position].with(())
            }

            fn action(&self, position: usize) -> String {
                self.view().action(position)
            }

            fn writes(&self, position: usize) -> bool {
                self.view().history.operations()[position].action.inserts()
            }

            fn along(&self, order: &[usize], shown: &dyn Fn(usize) -> bool) -> Contents {
                self.explainer()
                    .map(|it| it.along(order, shown))
                    .unwrap_or_default()
            }

            #[cfg(feature = "harness")]
            fn explainer(&self) -> Option<Box<dyn Explain + '_>> {
                Some(Box::new(self.view()))
            }

            fn check(&self, checker: Checker, limits: &Limits) -> Result<Outcome, CheckError> {
                container::check(self.view().container, self.view().history, checker, limits)
            }
        }
    };
}

erased!(History<Op>, |own| &Depq, own, None);
erased!(OfContainer, |own| own.0, &own.1, own.2.as_ref());

impl AnyHistory {
    /// A container's history, whose keys are ranks if they have `names`.
    pub(crate) fn of_container(
        container: &'static dyn Container,
        history: History<Op>,
        names: Option<Arc<KeyNames>>,
    ) -> Self {
        match names {
            None if container == &Depq as &dyn Container => AnyHistory::Depq(history),
            _ => AnyHistory::Other(OpaqueHistory(Arc::new(OfContainer(
                container, history, names,
            )))),
        }
    }

    /// The reverse of [`Self::of_container`].
    pub(crate) fn container(&self) -> Option<ContainerHistory<'_>> {
        match self {
            AnyHistory::Depq(history) => Some(history.view()),
            AnyHistory::Other(other) => {
                Some(<dyn Any>::downcast_ref::<OfContainer>(&*other.0)?.view())
            }
            _ => None,
        }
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
/// As [`check_depq`](crate::check::check_depq). [`Checker::Sweep`] applies only to queues, stacks and sets.
pub fn check_any(
    history: &AnyHistory,
    checker: Checker,
    limits: &Limits,
) -> Result<Outcome, CheckError> {
    history.operations().check(checker, limits)
}

/// Checks a history of a relaxed priority queue, FIFO queue or stack, which need not be linearizable.
///
/// No key may be invented, repeated or returned before its insert. No result may pass over more than
/// `bound` keys that were surely present throughout its call, where `None` allows any number. If the
/// history `is_drained`, which means that it ends by taking out all that there is, no key may be left.
///
/// ```
/// use depq_check::check::{Limits, check_rank_error};
/// use depq_check::history::HistoryFile;
///
/// let rows = "thread,op,key,result,call,return\n0,insert,1,,0,1\n0,insert,2,,2,3\n0,extract_min,,2,4,5\n";
/// let history = HistoryFile::from_bytes("rows", rows.as_bytes())?.history;
/// let outcome = check_rank_error(&history, Some(1), false, &Limits::default())?;
/// assert_eq!((outcome.finding, outcome.errors.max()), (None, 1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// If the history is of any other model, or an operation has a result but no return.
pub fn check_rank_error(
    history: &AnyHistory,
    bound: Option<usize>,
    is_drained: bool,
    limits: &Limits,
) -> Result<RankOutcome, CheckError> {
    let ordered = history
        .container()
        .filter(|it| it.container.terms().order.is_some());
    rank_error::check(
        ordered.ok_or(CheckError::NoOrder)?,
        bound,
        is_drained,
        limits,
    )
}
