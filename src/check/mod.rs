//! Linearizability checkers, and the certificates that back their verdicts.
//!
//! [`check_depq`] decides a history of a double-ended priority queue, and [`check`] a history of
//! any [`Model`]. A pass comes with an order that a separate verifier has accepted; a DEPQ
//! violation comes with a small part of the history that fails by itself.
//!
//! ```
//! use depq_check::End;
//! use depq_check::check::{Checker, Limits, check_depq};
//! use depq_check::history::{Answer, DepqOp, History, Operation, Verdict};
//!
//! let op = |thread, action, call, ret| Operation { thread, action, call, ret: Some(ret) };
//! let history = History::new(vec![
//!     op(0, DepqOp::Insert(1), 0, 10),
//!     op(1, DepqOp::Extract(End::Min, Answer::Empty), 20, 30),
//! ])?;
//! let outcome = check_depq(&history, Checker::Auto, &Limits::default())?;
//! assert_eq!(outcome.verdict(), Verdict::Violation);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod depq;
mod error;
mod limits;
mod model;
pub(crate) mod models;
mod outcome;
mod partition;
mod search;
mod timeline;
mod verify;

pub use depq::check_depq;
pub use error::CheckError;
pub use limits::Limits;
pub use model::Model;
pub use models::Depq;
pub use outcome::{Checker, Exhausted, Finding, Outcome, Stuck, Violation};

use crate::history::{AnyHistory, DepqOp, History};
use models::{CasRegister, Kv};
use search::ModelGuide;

/// Checks a history of any model by Wing–Gong. See [`Model`] for an example.
///
/// # Errors
///
/// Only if the verifier rejects the order that the search found, which means that the model
/// breaks one of its promises or that depq-check has a bug.
pub fn check<M: Model>(
    model: &M,
    history: &History<M::Op>,
    limits: &Limits,
) -> Result<Outcome, CheckError> {
    partition::check(model, history, limits, |part| {
        ModelGuide::<M, _, _>::new(model, part.actions(history).collect())
    })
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
    match history {
        AnyHistory::Depq(history) => check_depq(history, checker, limits),
        _ if checker == Checker::Sweep => Err(CheckError::SweepDoesNotApply(
            "it checks only histories of the depq model".to_owned(),
        )),
        AnyHistory::CasRegister(history) => check(&CasRegister, history, limits),
        AnyHistory::Kv(history) => partition::check(&Kv, history, limits, |part| {
            Kv::guide_for_one_key(part.actions(history).collect())
        }),
        AnyHistory::Other(history) => history.0.check(limits),
    }
}

/// Whether `order` is a linearization of `history`, by the verifier that shares nothing with the
/// checkers.
pub(crate) fn verify_depq(
    history: &History<DepqOp>,
    order: &[usize],
) -> Result<(), verify::Rejection> {
    verify::verify(&Depq, history, order)
}
