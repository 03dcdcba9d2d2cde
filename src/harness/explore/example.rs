//! The one execution that a report shows.

use super::program::Execution;
use crate::engine::Limit;
use crate::engine::search::Bound;
use crate::harness::checked::Checked;
use crate::harness::scenario::Scenario;

/// One execution, checked, with what it takes to run it again.
#[derive(Clone, Debug)]
pub(crate) struct Example {
    pub scenario: Scenario,
    /// The seed of the generated scenario from which that was shrunk.
    pub generated_from: Option<u64>,
    pub execution: Execution,
    pub checked: Checked,
    /// The bound of the search that ran it, and its number there, from 1.
    pub found_at: (Bound, u64),
    /// Whether searches with fewer preemptions ran to their ends and found no failure.
    pub fewest: bool,
}

impl Example {
    pub fn new(
        scenario: &Scenario,
        execution: Execution,
        checked: Checked,
        found_at: (Bound, u64),
    ) -> Self {
        Example {
            scenario: scenario.clone(),
            generated_from: None,
            execution,
            checked,
            found_at,
            fewest: false,
        }
    }

    pub fn fails(&self) -> bool {
        self.checked.kind().is_some()
    }

    pub fn workers(&self) -> usize {
        self.scenario.0.threads.len()
    }

    /// Whether it went on to block the engine, as any search for a simpler one would again.
    pub fn blocks(&self) -> bool {
        self.execution.log.why() == Some(&Limit::Blocked.into())
    }

    pub fn preemptions(&self) -> usize {
        self.execution.preemptions(self.workers()).count()
    }
}
