//! What a test found wrong with a queue.

use crate::check::{Checker, Exhausted, Finding, Limits, Outcome, check_depq};
use crate::history::{AnyHistory, DepqOp, Header, History, HistoryFile, Operation, Verdict};

/// The ways in which a queue fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// No order of the operations explains their results.
    NotLinearizable,
    /// Under an engine, every unfinished thread waits for another.
    Deadlock,
    /// No operation returned for a long time, or for a great many steps.
    Hang,
    /// An operation panicked.
    Panic,
    /// Loom saw two accesses to plain data with no order between them.
    DataRace,
    /// A node was used after it could have been freed.
    UseAfterReclaim,
    /// A node was retired twice.
    DoubleRetire,
    /// A node outlived its queue.
    Leak,
    /// The checkers contradict each other on the history: a bug in depq-check, not in the queue.
    CheckerBug,
}

impl Kind {
    /// The `kind` field in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Kind::NotLinearizable => "not-linearizable",
            Kind::Deadlock => "deadlock",
            Kind::Hang => "hang",
            Kind::Panic => "panic",
            Kind::DataRace => "data-race",
            Kind::UseAfterReclaim => "use-after-reclaim",
            Kind::DoubleRetire => "double-retire",
            Kind::Leak => "leak",
            Kind::CheckerBug => "checker-bug",
        }
    }
}

/// A history that a test produced, with the checker's finding.
#[derive(Clone, Debug)]
pub(crate) struct Checked {
    pub file: HistoryFile,
    pub outcome: Outcome,
    /// What went wrong other than the results, in a sentence.
    pub mishap: Option<(Kind, String)>,
}

impl Checked {
    /// Checks `history`. An error means that the chosen checker does not apply to it.
    pub fn new(
        header: Header,
        history: History<DepqOp>,
        mut mishap: Option<(Kind, String)>,
        checker: Checker,
        limits: &Limits,
    ) -> Result<Self, super::Error> {
        let outcome = match check_depq(&history, checker, limits) {
            Ok(outcome) => outcome,
            Err(error) if error.is_bug() => {
                mishap = Some((Kind::CheckerBug, error.to_string()));
                let finding = Finding::Undecided(Exhausted::Interrupted);
                Outcome { checker, finding }
            }
            Err(error) => return Err(super::Error(error.to_string())),
        };
        Ok(Checked {
            file: HistoryFile::new(header, history),
            outcome,
            mishap,
        })
    }

    pub fn operations(&self) -> &[Operation<DepqOp>] {
        match &self.file.history {
            AnyHistory::Depq(history) => history.operations(),
            _ => &[],
        }
    }

    /// The part of a violation that fails by itself.
    #[cfg(feature = "cli")]
    pub fn core(&self) -> Option<HistoryFile> {
        match &self.outcome.finding {
            Finding::Violation(crate::check::Violation::Core { positions, .. }) => {
                self.file.core(positions)
            }
            _ => None,
        }
    }

    /// How the queue failed, if it did.
    pub fn kind(&self) -> Option<Kind> {
        let wrong = self.outcome.verdict() == Verdict::Violation;
        let mishap = self.mishap.as_ref().map(|(kind, _)| *kind);
        mishap.or(wrong.then_some(Kind::NotLinearizable))
    }

    pub fn exhausted(&self) -> Option<Exhausted> {
        match self.outcome.finding {
            Finding::Undecided(limit) if self.mishap.is_none() => Some(limit),
            _ => None,
        }
    }
}

/// The verdict of a test that found `kind`, or was cut short by `exhausted`.
pub(super) fn verdict(kind: Option<Kind>, exhausted: Option<Exhausted>) -> Verdict {
    match (kind, exhausted) {
        (Some(Kind::CheckerBug), _) | (None, Some(_)) => Verdict::Undecided,
        (Some(_), _) => Verdict::Violation,
        (None, None) => Verdict::Linearizable,
    }
}
