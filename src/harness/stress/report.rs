//! What a stress test found.

use std::fmt;

use derive_where::derive_where;

use super::settings::Stress;
use crate::check::{Exhausted, RankErrors};
use crate::formats::HistoryFile;
use crate::harness::checked::{Checked, Judgement, Kind};
use crate::harness::driver::Testable;
use crate::harness::driver::queue::Depq;
use crate::harness::explore::ExploreReport;
use crate::harness::recorder::Totals;
use crate::history::Verdict;
use crate::report::{Evidence, PLAIN, Ranks, Terminal};
use crate::words::{counted, little_overlap};

/// What a [`Stress`] test found. Its `Display` explains a failure.
#[derive_where(Clone, Debug)]
pub struct StressReport<O: Testable + ?Sized = dyn Depq> {
    pub(crate) stress: Stress<O>,
    pub(crate) totals: Totals,
    pub(crate) exhausted: Option<Exhausted>,
    pub(super) rank_errors: RankErrors,
    /// The failing round, or else the last.
    pub(crate) last: Option<Checked>,
    pub(crate) explored: Option<ExploreReport<O>>,
    /// In place of that, what is said of a small scenario that did not end.
    pub(super) unended: Option<String>,
}

impl<O: Testable + ?Sized> StressReport<O> {
    /// `Linearizable` means that every round passed, which is evidence and no proof.
    pub fn verdict(&self) -> Verdict {
        self.judgement().verdict()
    }

    /// Whether a subject with a [`max_rank_error`](crate::harness::Subject::max_rank_error) has passed.
    pub fn is_within_bound(&self) -> bool {
        self.judgement() == Judgement::WithinBound
    }

    /// For such a subject, the rank errors in all the histories that were checked.
    pub fn rank_errors(&self) -> Option<&RankErrors> {
        Some(self.ranks()?.errors)
    }

    pub(crate) fn ranks(&self) -> Option<Ranks<'_>> {
        self.stress.subject.options.relaxed.map(|bound| Ranks {
            bound: bound.0,
            errors: &self.rank_errors,
            breach: None,
        })
    }

    pub(crate) fn judgement(&self) -> Judgement {
        Judgement::of(
            self.kind(),
            self.exhausted,
            self.stress.subject.options.relaxed,
        )
    }

    /// How the subject failed, if it did.
    pub fn kind(&self) -> Option<Kind> {
        self.last.as_ref()?.kind()
    }

    /// The history of the failing round, or else of the last. Its header has the round's seed.
    pub fn history(&self) -> Option<&HistoryFile> {
        Some(&self.last.as_ref()?.file)
    }

    /// After a failure, the small scenario that a short search found to fail too, if it found one.
    /// That report has the steps, and a schedule that can be saved.
    pub fn explored(&self) -> Option<&ExploreReport<O>> {
        self.explored.as_ref()
    }

    /// The share, from 0 to 1, of operations that were called while another was running. A pass
    /// with little overlap says little.
    pub fn overlap(&self) -> f64 {
        self.totals.overlap.share()
    }

    /// Returns only if every round passed.
    ///
    /// # Panics
    /// With the whole report, on a failure or an undecided test.
    #[track_caller]
    pub fn assert_linearizable(&self) {
        assert!(self.verdict() == Verdict::Linearizable, "{self}");
    }

    /// As `assert_linearizable`, for a relaxed subject.
    ///
    /// # Panics
    /// With the whole report, unless it [is within its bound](Self::is_within_bound).
    #[track_caller]
    pub fn assert_within_bound(&self) {
        assert!(self.is_within_bound(), "{self}");
    }

    /// A self-contained page that shows the failing round, or else the last.
    pub fn html(&self) -> Option<String> {
        Some(self.evidence()?.html())
    }

    pub(super) fn retyped<P: Testable + ?Sized>(self) -> StressReport<P> {
        StressReport {
            stress: self.stress.retyped(),
            totals: self.totals,
            exhausted: self.exhausted,
            rank_errors: self.rank_errors,
            last: self.last,
            explored: self.explored.map(ExploreReport::retyped),
            unended: self.unended,
        }
    }

    pub(crate) fn evidence(&self) -> Option<Evidence<'_>> {
        Some(self.last.as_ref()?.evidence().among(&self.rank_errors))
    }

    /// Why a pass means little, if it does.
    pub(crate) fn caveat(&self) -> Option<String> {
        let operations = format!("operations on {}", self.stress.subject.name);
        little_overlap(self.overlap(), &operations).filter(|_| self.judgement().passes())
    }

    /// What follows the text of a failure, if a small scenario fails too.
    pub(crate) fn trace_text(&self, terminal: Terminal) -> String {
        match (self.explored(), &self.unended) {
            (Some(report), _) => format!(
                "\n\nA small scenario fails too.\n\n{}",
                report.text(terminal)
            ),
            (_, Some(unended)) => format!("\n\nIn a small scenario, {unended}"),
            (None, None) => String::new(),
        }
    }

    pub(crate) fn text(&self, terminal: Terminal) -> String {
        let name = &self.stress.subject.name;
        let rounds = counted(self.totals.rounds, "round");
        match (self.kind().and(self.evidence()), self.exhausted) {
            (Some(evidence), _) => format!(
                "{name} fails in round {}, whose seed is {}.\n\n{}",
                self.totals.rounds,
                evidence.file.header.seed.unwrap_or_default(),
                evidence.with_failure(terminal)
            ),
            (None, Some(limit)) => format!("{name} is undecided after {rounds}: {limit}."),
            (None, None) => format!(
                "{name} passed {rounds} ({}, {:.0}% overlap){}.{}",
                counted(self.totals.operations, "operation"),
                100.0 * self.overlap(),
                self.caveat()
                    .map_or(String::new(), |caveat| format!(", but {caveat}")),
                self.ranks()
                    .map_or(String::new(), |it| format!(" {}", it.summary())),
            ),
        }
    }
}

impl<O: Testable + ?Sized> fmt::Display for StressReport<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text(PLAIN))?;
        let failed = self.kind().and(self.history());
        match failed.and_then(|it| it.header.seed) {
            Some(seed) => write!(
                f,
                "\n\n`.seed({seed})` makes those operations the first round. The schedule will vary.{}",
                self.trace_text(PLAIN)
            ),
            None => Ok(()),
        }
    }
}
