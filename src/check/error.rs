//! Why a check gave no verdict at all.

use super::verify::Rejection;

/// A check that was refused, or that caught itself in a mistake.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CheckError {
    /// [`Checker::Sweep`](super::Checker::Sweep) was asked for a history outside its limits.
    #[error("the sweep does not apply, because {0}; the checkers auto and wing-gong do")]
    SweepDoesNotApply(String),
    /// The extract or peek at this position has a result but no return, or the reverse.
    #[error("operation {0} must have both a result and a return, or neither")]
    MismatchedResult(usize),
    /// Two checkers disagree, or a certificate did not hold up.
    #[error("bug in depq-check: {0}; please report it, with the history")]
    Bug(String),
}

impl CheckError {
    /// Whether the fault lies with the checker and not with its input.
    pub fn is_bug(&self) -> bool {
        matches!(self, CheckError::Bug(_))
    }
}

impl From<Rejection> for CheckError {
    fn from(rejection: Rejection) -> Self {
        CheckError::Bug(format!("the verifier rejected a witness: {rejection}"))
    }
}
