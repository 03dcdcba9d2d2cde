//! Searches many scenarios, and shrinks the first that fails.

use super::{Explore, ExploreReport};
use crate::harness::error::refuse;
use crate::harness::scenario::family;
use crate::harness::shard::{Shard, seed_of};
use crate::harness::{Error, Scenario};

impl Explore {
    /// Searches `count` seeded random scenarios, and shrinks the first that fails.
    pub fn generate(&self, count: u64) -> Result<ExploreReport, Error> {
        self.campaign(self.random_scenarios(count, Shard::WHOLE))
    }

    /// Searches every scenario of two to four threads with at most `operations` operations and
    /// `initial` initial keys, all distinct, and shrinks the first that fails.
    pub fn enumerate(&self, operations: usize, initial: usize) -> Result<ExploreReport, Error> {
        self.campaign(family::all(operations, initial, self.subject.dual_consumer))
    }

    pub(crate) fn random_scenarios(
        &self,
        count: u64,
        shard: Shard,
    ) -> impl Iterator<Item = Scenario> {
        let seeds = shard.pieces(count).map(|number| seed_of(self.seed, number));
        seeds.map(|seed| family::random(seed, self.subject.dual_consumer))
    }

    pub(crate) fn campaign(
        &self,
        scenarios: impl Iterator<Item = Scenario>,
    ) -> Result<ExploreReport, Error> {
        let this = self.started();
        let mut total = self.empty_report();
        total.complete = true;
        for scenario in scenarios {
            let report = this.search(&scenario)?;
            total.scenarios += 1;
            total.executions += report.executions;
            total.outcomes += report.outcomes;
            total.complete &= report.complete;
            total.exhausted = report.exhausted;
            total.example = report.example.or(total.example);
            if total.kind().is_some() {
                this.shrink(&mut total);
            }
            if total.kind().is_some() || total.exhausted.is_some() {
                break;
            }
        }
        if total.scenarios == 0 {
            refuse!("that leaves no scenario to search");
        }
        Ok(total)
    }

    /// Takes any simpler scenario that fails in the same way, until there is none.
    fn shrink(&self, report: &mut ExploreReport) {
        let kind = report.kind();
        let Some(example) = &mut report.example else {
            return;
        };
        let mut candidates = example.scenario.simpler().into_iter();
        while let Some(candidate) = candidates.next() {
            let Ok(attempt) = self.search(&candidate) else {
                continue;
            };
            if attempt.exhausted.is_some() {
                break;
            }
            if let Some(smaller) = attempt.example.filter(|it| it.checked.kind() == kind) {
                *example = smaller;
                candidates = example.scenario.simpler().into_iter();
            }
        }
        self.lessen_preemptions(example);
    }
}
