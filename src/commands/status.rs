//! How a command, or one of the gate's checks, ends.

use crate::harness::Kind;
use crate::harness::checked::Judgement;

/// An error is why a command could not do its job at all. It is printed as one message.
pub(crate) type CommandResult<T = Status> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

named! {
    /// With several inputs, the greatest wins.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
    #[serde(rename_all = "lowercase")]
    pub(crate) enum Status {
        Passed = "passed",
        /// A limit ran out, or the test was too weak for its pass to count.
        Undecided = "undecided",
        /// A violation; or, where a verdict is expected, the opposite one.
        Failed = "failed",
        /// Bad input, or a bug in depq-check.
        Error = "error",
    }
}

impl Status {
    /// A bug in the checkers is an error, and no verdict on the queue.
    pub fn of(verdict: Judgement, kind: Option<Kind>) -> Self {
        match verdict {
            _ if kind == Some(Kind::CheckerBug) => Status::Error,
            Judgement::Linearizable | Judgement::WithinBound => Status::Passed,
            Judgement::Violation => Status::Failed,
            Judgement::Undecided => Status::Undecided,
        }
    }
}
