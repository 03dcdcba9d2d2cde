//! What an exploration found.

use std::fmt;

use derive_where::derive_where;

use super::campaign::Entry;
use super::coverage::Coverage;
use super::depth::Deepened;
use super::example::Example;
use super::settings::{Explore, Strategy};
use super::trace;
use crate::check::{Exhausted, RankErrors};
use crate::engine::Engine;
use crate::engine::search::Bound;
use crate::formats::HistoryFile;
use crate::harness::checked::{Judgement, Kind};
use crate::harness::driver::Testable;
use crate::harness::driver::queue::Depq;
use crate::harness::error::Error;
use crate::harness::scenario::Scenario;
use crate::history::Verdict;
use crate::report::{Evidence, Ranks, Terminal};
use crate::words::counted;

/// What an exploration found. Its `Display` explains a failure step by step.
#[derive_where(Clone, Debug)]
pub struct ExploreReport<O: Testable + ?Sized = dyn Depq> {
    pub(crate) explore: Explore<O>,
    /// How many scenarios were searched, shrinking aside.
    pub(crate) scenarios: u64,
    pub(crate) executions: u64,
    pub(crate) outcomes: usize,
    coverage: Coverage,
    /// Whether a scenario is known to fail beyond the bound that was asked for.
    pub(crate) fails_deeper: bool,
    /// Whether what is covered rests on the threads' sharing nothing unseen, which nobody has vouched for.
    on_trust: bool,
    pub(crate) exhausted: Option<Exhausted>,
    pub(super) rank_errors: RankErrors,
    /// The failing execution, or else the last.
    pub(crate) example: Option<Example>,
    /// Its scenario, once the report is handed to a user.
    pub(super) scenario: Option<Scenario<O>>,
}

impl<O: Testable + ?Sized> ExploreReport<O> {
    /// `Linearizable` speaks only of the executions that ran. It is no proof.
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
        self.explore.subject.options.relaxed.map(|bound| Ranks {
            bound: bound.0,
            errors: &self.rank_errors,
            breach: None,
        })
    }

    pub(crate) fn judgement(&self) -> Judgement {
        Judgement::of(
            self.kind(),
            self.exhausted,
            self.explore.subject.options.relaxed,
        )
    }

    /// How the subject failed, if it did.
    pub fn kind(&self) -> Option<Kind> {
        self.example.as_ref()?.checked.kind()
    }

    /// Whether the search ended by itself within its bounds, with no failure.
    pub fn complete(&self) -> bool {
        self.judgement().passes() && self.covered() == Some(self.explore.cap())
    }

    /// The largest bound to which every scenario was searched in full, as
    /// [`Explore::preemptions`] takes it. There is none after a sample or a replay.
    pub fn preemptions_covered(&self) -> Option<Option<usize>> {
        self.covered().map(|bound| bound.0)
    }

    pub(crate) fn covered(&self) -> Option<Bound> {
        self.coverage.bound()
    }

    /// How many executions were checked.
    pub fn executions(&self) -> u64 {
        self.executions
    }

    /// The scenario that failed, shrunk if it was generated; or else the last one searched.
    pub fn scenario(&self) -> Option<&Scenario<O>> {
        self.scenario.as_ref()
    }

    /// The history of the failing execution, or else of the last.
    pub fn history(&self) -> Option<&HistoryFile> {
        Some(&self.example.as_ref()?.checked.file)
    }

    pub(super) fn empty(explore: &Explore<O>) -> Self {
        ExploreReport {
            explore: explore.clone(),
            scenarios: 0,
            executions: 0,
            outcomes: 0,
            coverage: Coverage::default(),
            fails_deeper: false,
            on_trust: false,
            exhausted: None,
            rank_errors: RankErrors::default(),
            example: None,
            scenario: None,
        }
    }

    pub(crate) fn retyped<P: Testable + ?Sized>(self) -> ExploreReport<P> {
        ExploreReport {
            explore: self.explore.retyped(),
            scenarios: self.scenarios,
            executions: self.executions,
            outcomes: self.outcomes,
            coverage: self.coverage,
            fails_deeper: self.fails_deeper,
            on_trust: self.on_trust,
            exhausted: self.exhausted,
            rank_errors: self.rank_errors,
            scenario: self.example.as_ref().map(|it| it.scenario.retyped()),
            example: self.example,
        }
    }

    pub(super) fn goes_on(&self) -> bool {
        self.kind().is_none() && self.exhausted.is_none()
    }

    /// Notes how much further the search of one scenario has come.
    pub(super) fn take_in(&mut self, entry: &mut Entry, deepened: Deepened) {
        entry.depth = deepened.depth;
        self.exhausted = self.exhausted.or(deepened.exhausted);
        if let Some(mut example) = deepened.example {
            // Only a scenario that cannot be parsed needs its seed.
            let parsed = self.explore.subject.driver().has_own_model();
            example.generated_from = entry.seed.filter(|_| !parsed);
            self.example = Some(example);
        }
    }

    /// Counts in scenarios that will be searched no further.
    pub(super) fn count_in(&mut self, entries: &[Entry], has_more: bool) {
        let cap = self.explore.cap().most();
        for Entry { depth, .. } in entries {
            self.scenarios += u64::from(depth.executions > 0);
            self.executions += depth.executions;
            self.outcomes = self.outcomes.saturating_add(depth.outcomes);
            self.rank_errors.add(&depth.rank_errors);
            self.on_trust |= depth.on_trust;
            self.fails_deeper |= depth.fails_deeper;
            (self.coverage).add(depth.covered.map(|it| it.most().min(cap)));
        }
        self.coverage.has_more = has_more;
    }

    /// This report, unless a search that went on from it has found a failure too.
    pub(super) fn or_worse(self, later: Result<Self, Error>) -> Self {
        match later {
            Ok(later) if later.kind().is_some() => ExploreReport {
                executions: self.executions + later.executions,
                ..later
            },
            _ => self,
        }
    }

    /// Calls `show` with the failing execution, or else the last.
    pub(crate) fn with_evidence<T>(&self, show: impl FnOnce(&Evidence<'_>) -> T) -> Option<T> {
        let example = self.example.as_ref()?;
        let table = trace::table(example);
        let trace = Some(&table);
        Some(show(&Evidence {
            trace,
            ..example.checked.evidence().among(&self.rank_errors)
        }))
    }

    pub(crate) fn text(&self, terminal: Terminal) -> String {
        let explore = &self.explore;
        let who = format!("{} under {}", explore.subject.name, explore.engine.name());
        let mut executions = counted(self.executions, "execution");
        if self.scenarios > 1 {
            executions += &format!(" of {}", counted(self.scenarios, "scenario"));
        }
        if let Some(example) = self.example.as_ref().filter(|_| self.kind().is_some()) {
            return format!(
                "{who}: {} after {executions}.\n\n{}\n\nThis execution has {}{}.\n\n{}",
                self.judgement(),
                example.scenario,
                counted(example.preemptions() as u64, "preemption"),
                if example.fewest {
                    ", and the search finds no failure with fewer"
                } else {
                    ""
                },
                self.with_evidence(|evidence| evidence.with_failure(terminal))
                    .unwrap_or_default(),
            );
        }
        let (scope, advice) = (self.scope(), self.advice());
        if let Some(limit) = self.exhausted {
            return format!("{who}: undecided after {executions}: {limit}.\n{scope}\n{advice}");
        }
        let outcomes = counted(self.outcomes as u64, "distinct outcome");
        let unwatched = (explore.subject.unwatched(explore.engine))
            .map(|what| format!("\nIt did not watch {what}."));
        format!(
            "{who}: {} in {executions}, with {outcomes}.{}\n{scope} It is evidence, not proof.{}\n{advice}",
            self.judgement(),
            self.ranks()
                .map_or(String::new(), |it| format!("\n{}", it.summary())),
            unwatched.unwrap_or_default()
        )
    }

    /// What was searched in full.
    fn scope(&self) -> String {
        let (explore, cap) = (&self.explore, self.explore.cap());
        let mut scope = match (self.complete(), explore.strategy) {
            (true, _) if cap == Bound::NONE => {
                format!("The search is complete, {}.", cap.in_words())
            }
            (true, _) => format!("The search is complete {}.", cap.in_words()),
            _ if self.coverage.is_empty() => "That is the saved execution alone.".to_owned(),
            (false, Strategy::Dfs) => {
                let covered = self.coverage.in_words();
                format!("The search was stopped before its end. {covered}")
            }
            (false, other) => format!(
                "That is a sample by {}, with seed {}.",
                other.name(),
                explore.seed
            ),
        };
        if self.on_trust {
            scope.insert_str(
                scope.len() - 1,
                ", if the threads share nothing that the engine cannot see",
            );
        }
        scope
    }

    /// What to try next. It names settings that are both flags and methods.
    fn advice(&self) -> &'static str {
        let (explore, is_unbounded) = (&self.explore, self.covered() == Some(Bound::NONE));
        match (self.exhausted, self.complete()) {
            _ if self.fails_deeper => {
                "With more preemptions than that, an execution fails. Raise `preemptions` to see it."
            }
            (Some(Exhausted::Memory), _) => "Next, allow it more memory, or try smaller scenarios.",
            (Some(_), _) => {
                "Next, allow it more time, or try fewer `preemptions` or smaller scenarios. With a \
                 `duration`, it passes on what it has covered by then."
            }
            (None, _) if self.coverage.is_empty() => "Next, search its scenario in full.",
            (None, _) if explore.strategy != Strategy::Dfs => {
                "Next, try another `seed`, or the strategy `dfs`, which searches in full."
            }
            (None, false) => "Next, let it run for longer, or try smaller scenarios.",
            (None, true) if !is_unbounded => {
                "Next, try more `preemptions` or a `duration`, and larger scenarios."
            }
            (None, true) if explore.engine == Engine::Shuttle => {
                "Next, try larger scenarios, and the engine `loom` for weak memory."
            }
            (None, true) => "Next, try larger scenarios.",
        }
    }

    /// Returns only if every execution that ran passed.
    ///
    /// # Panics
    /// With the whole report, on a failure or an undecided search.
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

    /// A self-contained page that shows the failing execution, or else the last.
    pub fn html(&self) -> Option<String> {
        self.with_evidence(|evidence| evidence.html())
    }
}

impl<O: Testable + ?Sized> fmt::Display for ExploreReport<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text(crate::report::PLAIN))
    }
}
