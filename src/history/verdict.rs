//! The words for what a check finds, shared by reports and by the `expect` of a file.

use std::fmt;

use serde::{Deserialize, Serialize};

/// What a check found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Some order of the operations explains every result.
    Linearizable,
    /// No order does.
    Violation,
    /// Time or memory ran out first.
    Undecided,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Verdict::Linearizable => "linearizable",
            Verdict::Violation => "violation",
            Verdict::Undecided => "undecided",
        })
    }
}
