//! Searches many scenarios, and shrinks the first that fails.

use super::example::Example;
use super::report::ExploreReport;
use super::settings::Explore;
use crate::check::Limits;
use crate::harness::error::{Error, refuse};
use crate::harness::scenario::Scenario;
use crate::harness::shard::{Shard, seed_of};
use crate::models::driver::Testable;

impl<O: Testable + ?Sized> Explore<O> {
    /// Searches `count` seeded random scenarios, and shrinks the first that fails.
    pub fn generate(&self, count: u64) -> Result<ExploreReport<O>, Error> {
        self.campaign(self.random_scenarios(count, Shard::WHOLE))
    }

    pub(crate) fn random_scenarios(
        &self,
        count: u64,
        shard: Shard,
    ) -> impl Iterator<Item = (Scenario<O>, Option<u64>)> {
        let seeds = shard.pieces(count).map(|number| seed_of(self.seed, number));
        seeds.map(|seed| {
            (
                Scenario(O::scenario(&self.subject.options, seed)),
                Some(seed),
            )
        })
    }

    /// Each scenario comes with its seed, if it was generated from one.
    pub(crate) fn campaign(
        &self,
        mut scenarios: impl Iterator<Item = (Scenario<O>, Option<u64>)>,
    ) -> Result<ExploreReport<O>, Error> {
        let this = self.started();
        this.campaign_within(&mut scenarios, this.limits)
    }

    /// As `campaign`, with tighter limits on `finding` a failure than on shrinking it.
    pub(crate) fn campaign_within(
        &self,
        scenarios: &mut dyn Iterator<Item = (Scenario<O>, Option<u64>)>,
        finding: Limits,
    ) -> Result<ExploreReport<O>, Error> {
        let this = self.clone().limits(finding.start());
        let mut total = ExploreReport::empty(self);
        total.complete = true;
        while let Some((scenario, seed)) = scenarios.next() {
            let report = this.search(&scenario)?;
            total.scenarios += 1;
            total.executions += report.executions;
            total.outcomes += report.outcomes;
            total.complete &= report.complete;
            total.exhausted = report.exhausted;
            if let Some(mut example) = report.example {
                if example.checked.kind().is_some() {
                    self.shrink(&mut example)?;
                }
                example.generated_from = seed;
                total.example = Some(example);
            }
            if let Some(lenient) = self.despite_leak(&total) {
                let rest = &mut [(scenario, seed)].into_iter().chain(scenarios);
                return Ok(total.or_worse(lenient.campaign_within(rest, this.limits)));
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
    fn shrink(&self, example: &mut Example<O>) -> Result<(), Error> {
        let kind = example.checked.kind();
        let simpler =
            |it: &Example<O>| O::simpler(&self.subject.options, &it.scenario.0).into_iter();
        let mut candidates = simpler(example);
        while let Some(candidate) = candidates.next() {
            let Some(attempt) = self.search_again(&Scenario(candidate))? else {
                continue;
            };
            if attempt.exhausted.is_some() {
                break;
            }
            if let Some(smaller) = attempt.example.filter(|it| it.checked.kind() == kind) {
                *example = smaller;
                candidates = simpler(example);
            }
        }
        self.lessen_preemptions(example)
    }
}
