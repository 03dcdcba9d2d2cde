//! What an exploration found, in words.

use std::fmt;

use super::trace;
use crate::harness::{ExploreReport, Strategy};
use crate::history::Verdict;
use crate::report::evidence::{Evidence, Terminal};
use crate::words::counted;

impl ExploreReport {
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
        format!(
            "{who}: linearizable in {executions}, with {outcomes}.\n{scope}. It is evidence, not proof."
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

impl fmt::Display for ExploreReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text(crate::report::PLAIN))
    }
}
