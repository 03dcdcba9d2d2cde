//! A checked history, and what was found wrong with it.

use super::driver::Action;
use super::error::{Error, refuse};
use super::relaxed::RankBound;
use super::subject::Subject;
use crate::check::{Checker, Exhausted, Finding, Limits, Outcome, RankOutcome};
use crate::formats::{Header, HistoryFile};
use crate::history::{Operation, Verdict};
use crate::models::container::Op;
use crate::models::{check_any, check_rank_error};
use crate::report::{Evidence, Ranks};

named! {
    /// The ways in which a subject fails.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    #[non_exhaustive]
    pub enum Kind {
        /// No order of the operations explains their results.
        NotLinearizable = "not-linearizable",
        /// Under an engine, every unfinished thread waits for another.
        Deadlock = "deadlock",
        /// No operation returned for a long time, or for a great many steps.
        Hang = "hang",
        /// An operation panicked.
        Panic = "panic",
        /// Loom saw two accesses to plain data with no order between them.
        DataRace = "data-race",
        /// A node was used after it could have been freed.
        UseAfterReclaim = "use-after-reclaim",
        /// A node was retired twice.
        DoubleRetire = "double-retire",
        /// A node outlived its queue, or the queue kept more than it promises to.
        Leak = "leak",
        /// The checkers contradict each other on the history: a bug in depq-check, not in the
        /// queue.
        CheckerBug = "checker-bug",
        /// The queue killed its process, by a signal or an abort. Only the command survives that.
        Crash = "crash",
    }
}

named! {
    /// A [`Verdict`], or the pass of a relaxed container, for which that type has no word.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
    #[serde(rename_all = "kebab-case")]
    pub(crate) enum Judgement {
        Linearizable = "linearizable",
        WithinBound = "within-bound",
        Violation = "violation",
        Undecided = "undecided",
    }
}

impl Judgement {
    /// Of a test that found `kind`, or was cut short by `exhausted`.
    pub fn of(
        kind: Option<Kind>,
        exhausted: Option<Exhausted>,
        relaxed: Option<RankBound>,
    ) -> Self {
        match (kind, exhausted) {
            (Some(Kind::CheckerBug), _) | (None, Some(_)) => Judgement::Undecided,
            (Some(_), _) => Judgement::Violation,
            (None, None) => relaxed.map_or(Judgement::Linearizable, |_| Judgement::WithinBound),
        }
    }

    pub fn passes(self) -> bool {
        matches!(self, Judgement::Linearizable | Judgement::WithinBound)
    }

    /// What is known of linearizability.
    pub fn verdict(self) -> Verdict {
        match self {
            Judgement::Linearizable => Verdict::Linearizable,
            Judgement::Violation => Verdict::Violation,
            Judgement::WithinBound | Judgement::Undecided => Verdict::Undecided,
        }
    }
}

impl std::fmt::Display for Judgement {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.name())
    }
}

/// A history with all that was found out about it.
#[derive(Clone, Debug)]
pub(crate) struct Checked {
    /// The file's name, or the subject's.
    pub title: String,
    pub file: HistoryFile,
    /// Whether that is on disk, so that a report may cite its lines.
    pub saved: bool,
    /// `None` if it was not checked, or the checker gave none, or it is within its bound.
    pub outcome: Option<Outcome>,
    /// What is checked in place of linearizability, and what that has found.
    pub relaxed: Option<RankBound>,
    pub ranks: Option<RankOutcome>,
    /// What went wrong other than the results, in a sentence.
    pub failure: Option<(Kind, String)>,
    /// The limits of the check, whose clock runs on while it is reported.
    pub limits: Limits,
    /// The share of operations called while another was running, if it was measured.
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "for `replay`"))]
    pub overlap: Option<f64>,
}

impl Checked {
    /// `file`, before its check.
    pub fn new(title: &str, file: HistoryFile) -> Self {
        Checked {
            title: title.to_owned(),
            file,
            saved: true,
            outcome: None,
            relaxed: None,
            ranks: None,
            failure: None,
            limits: Limits::default(),
            overlap: None,
        }
    }

    /// Stands for a file that was still being read when `limit` ran out. Its history is empty.
    #[cfg(feature = "cli")]
    pub fn unread(title: &str, checker: Checker, limit: Exhausted) -> Self {
        let nothing =
            crate::history::History::new(Vec::new()).expect("no operations break no rule");
        let finding = Finding::Undecided(limit);
        Checked {
            outcome: Some(Outcome::new(checker, finding)),
            ..Checked::new(title, HistoryFile::new(Default::default(), nothing))
        }
    }

    /// What was recorded of `subject`, before its check.
    pub(super) fn recorded(
        subject: &Subject,
        operations: Vec<Operation<Action>>,
        failure: Option<(Kind, String)>,
    ) -> Self {
        let (name, history) = (&subject.name, subject.driver().history(operations));
        let mut file = HistoryFile::unwritten(Header::default(), history);
        file.header.subject = Some(name.clone());
        Checked {
            saved: false,
            relaxed: subject.options.relaxed,
            failure,
            ..Checked::new(name, file)
        }
    }

    /// An error means that `checker` does not apply, or that a user's model is faulty.
    pub fn check(mut self, checker: Checker, limits: &Limits) -> Result<Self, Error> {
        self.limits = limits.start();
        let (history, is_drained) = (&self.file.history, self.file.header.drained);
        let outcome = match self.relaxed {
            None => check_any(history, checker, &self.limits).map(Some),
            Some(bound) => {
                check_rank_error(history, bound.0, is_drained, &self.limits).map(|ranks| {
                    let finding = self.ranks.insert(ranks).finding.clone();
                    finding.map(|finding| Outcome::new(Checker::Sweep, finding))
                })
            }
        };
        match outcome {
            Ok(outcome) => self.outcome = outcome,
            Err(error) if error.is_bug() => {
                (self.outcome, self.failure) = (None, Some((Kind::CheckerBug, error.to_string())));
            }
            Err(error) => return Err(Error::of_check(&error)),
        }
        Ok(self)
    }

    pub fn operations(&self) -> usize {
        self.file.history.operations().len()
    }

    pub fn finding(&self) -> Option<&Finding> {
        Some(&self.outcome.as_ref()?.finding)
    }

    /// How the subject failed, if it did.
    pub fn kind(&self) -> Option<Kind> {
        let wrong = matches!(self.finding(), Some(Finding::Violation(_)));
        let failure = self.failure.as_ref().map(|(kind, _)| *kind);
        failure.or(wrong.then_some(Kind::NotLinearizable))
    }

    pub fn exhausted(&self) -> Option<Exhausted> {
        match self.finding() {
            Some(&Finding::Undecided(limit)) if self.failure.is_none() => Some(limit),
            _ => None,
        }
    }

    pub fn judgement(&self) -> Judgement {
        Judgement::of(self.kind(), self.exhausted(), self.relaxed)
    }

    pub fn evidence(&self) -> Evidence<'_> {
        Evidence {
            title: &self.title,
            file: &self.file,
            saved: self.saved,
            outcome: self.outcome.as_ref(),
            failure: self.failure.as_ref().map(|(_, message)| message.as_str()),
            ranks: self
                .ranks
                .as_ref()
                .zip(self.relaxed)
                .map(|(ranks, bound)| Ranks {
                    bound: bound.0,
                    errors: &ranks.errors,
                    breach: ranks.breach,
                }),
            trace: None,
            limits: self.limits,
        }
    }

    /// The part of a violation that fails by itself, unless there is no time left to copy it.
    #[cfg(feature = "cli")]
    pub fn core(&self) -> Option<HistoryFile> {
        let Finding::Violation(crate::check::Violation::Core { positions, .. }) = self.finding()?
        else {
            return None;
        };
        let in_time = self.limits.allow_pass(positions.len());
        in_time.then(|| self.file.core(positions))?
    }
}

/// Counts a test's inserts. A container that refuses them all would pass, and that would show nothing.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Inserts {
    has_accepted: bool,
    refused: usize,
}

impl Inserts {
    pub fn add(&mut self, checked: &Checked) {
        let of = checked.file.history.container();
        let Some(of) = of.filter(|it| it.container.terms().order.is_some()) else {
            return;
        };
        for op in of.history.operations() {
            self.has_accepted |= matches!(op.action, Op::Insert(_));
            self.refused += usize::from(matches!(op.action, Op::Keyed(..)));
        }
    }

    /// Fewer than `least` refusals may be chance.
    pub fn require_any(self, subject: &str, least: usize) -> Result<(), Error> {
        if !self.has_accepted && self.refused >= least {
            refuse!(
                "`{subject}` refused every insert, so the test shows nothing. An insert must return true or `Ok` when it has stored its key"
            );
        }
        Ok(())
    }
}
