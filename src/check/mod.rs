//! Linearizability checkers, and the certificates that back their verdicts.

mod limits;
mod outcome;

pub use limits::Limits;
pub use outcome::{Checker, Exhausted, Finding, Outcome, Stuck, Violation};
