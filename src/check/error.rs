//! Why a check gave no verdict at all.

use super::outcome::{Exhausted, Finding};
use super::verify::Rejection;

/// A check that was refused, or that caught itself or its model in a mistake.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CheckError {
    /// [`Checker::Sweep`](super::Checker::Sweep) was asked for a history outside its limits.
    #[error("the sweep does not apply, because {0}; the checkers auto and wing-gong do")]
    SweepDoesNotApply(String),
    /// The extract or peek at this position has a result but no return, or the reverse.
    #[error("operation {0} must have both a result and a return, or neither")]
    MismatchedResult(usize),
    /// The [`Model`](super::Model) given to [`check`](super::check) contradicted itself.
    #[error(
        "the model is faulty: {0}. Its `apply` must be deterministic, its `undo` must reverse \
         that, and its `partition` and its hints must keep their promises"
    )]
    FaultyModel(String),
    /// Two checkers disagree, or a certificate did not hold up.
    #[error("bug in depq-check: {0}; please report it, with the history")]
    Bug(String),
    /// A rank error was asked of a history whose model has no order.
    #[error("only a priority queue, a FIFO queue or a stack has a rank error")]
    NoOrder,
}

impl CheckError {
    /// Whether the fault lies with the checker and not with its input.
    pub fn is_bug(&self) -> bool {
        matches!(self, CheckError::Bug(_))
    }

    /// The model has given two answers for the operation at `position`.
    pub(super) fn inconsistent(position: u32) -> Self {
        CheckError::Bug(format!(
            "operation {position} was both legal and illegal after the same operations"
        ))
    }
}

impl From<Rejection> for CheckError {
    fn from(rejection: Rejection) -> Self {
        CheckError::Bug(format!("the verifier rejected a witness: {rejection}"))
    }
}

/// Why a check ends without a verdict.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub(crate) enum Stop {
    Exhausted(#[from] Exhausted),
    Error(#[from] CheckError),
}

impl Stop {
    /// A limit that ran out is a finding, and no error.
    pub fn finding(self) -> Result<Finding, CheckError> {
        match self {
            Stop::Exhausted(limit) => Ok(Finding::Undecided(limit)),
            Stop::Error(error) => Err(error),
        }
    }
}
