//! The queue as a report sees it.

use super::{Depq, DepqOp, check_depq};
use crate::check::{CheckError, Checker, Limits, Outcome};
use crate::history::History;
use crate::models::Describe;

impl Describe for Depq {
    fn operation(&self, op: &DepqOp) -> String {
        op.to_string()
    }

    fn state(&self, copies: &Self::State, _: &DepqOp) -> String {
        format!("{copies:?}")
    }

    fn writes(&self, op: &DepqOp) -> bool {
        matches!(op, DepqOp::Insert(_))
    }

    fn check(&self, history: &History<DepqOp>, limits: &Limits) -> Result<Outcome, CheckError> {
        check_depq(history, Checker::Auto, limits)
    }

    #[cfg(feature = "harness")]
    fn explainer(history: &History<DepqOp>) -> Option<&dyn crate::models::describe::Explain> {
        Some(history)
    }
}
