//! Exit codes.

use std::process::ExitCode;

use crate::harness::Kind;
use crate::history::Verdict;

/// How a command ends. With several inputs, the greatest wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Exit {
    Pass,
    Undecided,
    Failure,
    Error,
}

impl Exit {
    /// For a test of a queue. A bug in the checkers is an error, and no verdict on the queue.
    pub fn of(verdict: Verdict, kind: Option<Kind>) -> Self {
        match kind {
            Some(Kind::CheckerBug) => Exit::Error,
            _ => verdict.into(),
        }
    }
}

impl From<Verdict> for Exit {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Linearizable => Exit::Pass,
            Verdict::Violation => Exit::Failure,
            Verdict::Undecided => Exit::Undecided,
        }
    }
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        ExitCode::from(match exit {
            Exit::Pass => 0,
            Exit::Failure => 1,
            Exit::Error => 2,
            Exit::Undecided => 3,
        })
    }
}
