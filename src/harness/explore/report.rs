//! What an exploration found.

use std::fmt;

use derive_where::derive_where;

use super::example::Example;
use super::settings::{Explore, Strategy};
use super::trace;
use crate::check::Exhausted;
use crate::formats::HistoryFile;
use crate::harness::checked::{self, Kind};
use crate::harness::driver::Testable;
use crate::harness::driver::queue::Depq;
use crate::harness::error::Error;
use crate::harness::scenario::Scenario;
use crate::history::Verdict;
use crate::report::{Evidence, Terminal};
use crate::words::counted;

/// What an exploration found. Its `Display` explains a failure step by step.
#[derive_where(Clone, Debug)]
pub struct ExploreReport<O: Testable + ?Sized = dyn Depq> {
    pub(crate) explore: Explore<O>,
    /// How many scenarios were searched, shrinking aside.
    pub(crate) scenarios: u64,
    pub(crate) executions: u64,
    pub(crate) outcomes: usize,
    pub(crate) complete: bool,
    /// Whether that rests on the threads' sharing nothing unseen, which nobody has vouched for.
    pub(super) on_trust: bool,
    pub(crate) exhausted: Option<Exhausted>,
    /// The failing execution, or else the last.
    pub(crate) example: Option<Example>,
    /// Its scenario, once the report is handed to a user.
    pub(super) scenario: Option<Scenario<O>>,
}

impl<O: Testable + ?Sized> ExploreReport<O> {
    /// `Linearizable` speaks only of the executions that ran. It is no proof.
    pub fn verdict(&self) -> Verdict {
        checked::verdict(self.kind(), self.exhausted)
    }

    /// How the subject failed, if it did.
    pub fn kind(&self) -> Option<Kind> {
        self.example.as_ref()?.checked.kind()
    }

    /// Whether the search ended by itself within its bounds, with no failure.
    pub fn complete(&self) -> bool {
        self.complete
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
            complete: false,
            on_trust: false,
            exhausted: None,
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
            complete: self.complete,
            on_trust: self.on_trust,
            exhausted: self.exhausted,
            scenario: self.example.as_ref().map(|it| it.scenario.retyped()),
            example: self.example,
        }
    }

    /// Counts in the search of one more scenario.
    pub(super) fn add(&mut self, next: Self) {
        self.scenarios += next.scenarios;
        self.executions += next.executions;
        self.outcomes += next.outcomes;
        self.complete &= next.complete;
        self.on_trust |= next.on_trust;
        self.exhausted = next.exhausted;
        self.example = next.example.or(self.example.take());
    }

    /// This report, unless a search that went on from it has found a failure too.
    pub(super) fn or_worse(self, later: Result<Self, Error>) -> Self {
        match later {
            Ok(later) if later.kind().is_some() => ExploreReport {
                scenarios: self.scenarios + later.scenarios - 1,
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
            ..example.checked.evidence()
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
                self.verdict(),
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
        if let Some(limit) = self.exhausted {
            return format!("{who}: undecided after {executions}: {limit}.");
        }
        let scope = match (self.complete, explore.bound.0, explore.strategy) {
            (true, Some(bound), _) => format!(
                "The search is complete up to {}",
                counted(bound as u64, "preemption")
            ),
            (true, None, _) => "The search is complete, with no bound on preemptions".to_owned(),
            (false, _, Strategy::Dfs) => "The search was stopped before its end".to_owned(),
            (false, _, other) => format!(
                "That is a sample by {}, with seed {}",
                other.name(),
                explore.seed
            ),
        };
        let outcomes = counted(self.outcomes as u64, "distinct outcome");
        let scope = match self.on_trust {
            true => scope + ", if the threads share nothing that the engine cannot see",
            false => scope,
        };
        let unwatched =
            (explore.subject.unwatched()).map(|what| format!("\nIt did not watch {what}."));
        format!(
            "{who}: linearizable in {executions}, with {outcomes}.\n{scope}. It is evidence, not proof.{}",
            unwatched.unwrap_or_default()
        )
    }

    /// Returns only if every execution that ran passed.
    ///
    /// # Panics
    /// With the whole report, on a failure or an undecided search.
    #[track_caller]
    pub fn assert_linearizable(&self) {
        assert!(self.verdict() == Verdict::Linearizable, "{self}");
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
