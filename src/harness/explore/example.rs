//! The one execution that a report shows.

use derive_where::derive_where;

use super::bound::Bound;
use super::program::Execution;
use crate::harness::checked::Checked;
use crate::harness::scenario::Scenario;
use crate::models::depq::driver::Depq;
use crate::models::driver::Testable;
use crate::runtime::instrumented::Abort;

/// One execution, checked, with what it takes to run it again.
#[derive_where(Clone, Debug)]
pub(crate) struct Example<O: Testable + ?Sized = dyn Depq> {
    pub scenario: Scenario<O>,
    /// The seed of the generated scenario from which that was shrunk.
    pub generated_from: Option<u64>,
    pub execution: Execution<O>,
    pub checked: Checked,
    /// The bound of the search that ran it, and its number there, from 1.
    pub found_at: (Bound, u64),
    /// Whether searches with fewer preemptions ran to their ends and found no failure.
    pub fewest: bool,
}

impl<O: Testable + ?Sized> Example<O> {
    pub fn new(
        scenario: &Scenario<O>,
        execution: Execution<O>,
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

    pub fn workers(&self) -> usize {
        self.scenario.0.threads.len()
    }

    /// Whether it went on to block the engine, as any search for a simpler one would again.
    pub fn blocks(&self) -> bool {
        matches!(self.execution.log.abort, Some((_, Abort::Blocked)))
    }

    pub fn preemptions(&self) -> usize {
        self.execution.preemptions(self.workers()).count()
    }
}
