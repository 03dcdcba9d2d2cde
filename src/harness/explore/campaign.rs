//! Searches many scenarios, and shrinks the first that fails.

use std::ops::ControlFlow;

use super::example::Example;
use super::report::ExploreReport;
use super::settings::Explore;
use crate::check::Limits;
use crate::harness::driver::Testable;
use crate::harness::error::{Error, refuse};
use crate::harness::scenario::Scenario;
use crate::harness::shard::{Shard, seed_of};
use crate::parallel::{self, Pace};

impl<O: Testable + ?Sized> Explore<O> {
    /// Searches `count` seeded random scenarios, and shrinks the first that fails.
    pub fn generate(&self, count: u64) -> Result<ExploreReport<O>, Error> {
        Ok(self.retyped().run_generated(count)?.retyped())
    }
}

impl Explore {
    fn run_generated(&self, count: u64) -> Result<ExploreReport, Error> {
        self.campaign(self.random_scenarios(count, Shard::WHOLE))
    }

    pub(crate) fn random_scenarios(
        &self,
        count: u64,
        shard: Shard,
    ) -> impl Iterator<Item = (Scenario, Option<u64>)> {
        let seeds = shard.pieces(count).map(|number| seed_of(self.seed, number));
        let driver = self.subject.driver();
        seeds.map(|seed| (Scenario::with(driver.scenario(seed)), Some(seed)))
    }

    /// Each scenario comes with its seed, if it was generated from one.
    pub(crate) fn campaign(
        &self,
        mut scenarios: impl Iterator<Item = (Scenario, Option<u64>)>,
    ) -> Result<ExploreReport, Error> {
        let this = self.started();
        this.campaign_within(&mut scenarios, this.limits)
    }

    /// As `campaign`, with tighter limits on `finding` a failure than on shrinking it.
    pub(crate) fn campaign_within(
        &self,
        scenarios: &mut dyn Iterator<Item = (Scenario, Option<u64>)>,
        finding: Limits,
    ) -> Result<ExploreReport, Error> {
        // Any other subject may keep state of its own between executions, so it gets one thread.
        let workers = if self.subject.properties.fully_seen {
            parallel::cores()
        } else {
            1
        };
        let (finding, share) = (finding.start(), (finding.memory() / workers) as u64);
        let this = self.clone().limits(finding.max_memory(share));
        let mut total = ExploreReport::empty(self);
        total.complete = true;
        let (mut latest, mut result) = (None, Ok(()));
        let search =
            |(scenario, seed), unwanted: &_| (this.search(&scenario, unwanted), scenario, seed);
        let mut take = |(report, scenario, seed): (Result<ExploreReport, Error>, _, _)| {
            latest = Some((scenario, seed));
            result = report.map(|report| total.add(report));
            match result.is_ok() && total.kind().is_none() && total.exhausted.is_none() {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            }
        };
        parallel::in_order(scenarios, Pace::of_searches(workers), &search, &mut take);
        result?;
        if let Some(example) = &mut total.example {
            if example.checked.kind().is_some() {
                self.shrink(example)?;
            }
            // Only a scenario that cannot be parsed needs its seed.
            let parsed = self.subject.driver().has_own_model();
            example.generated_from = latest.as_ref().and_then(|it| it.1).filter(|_| !parsed);
        }
        if let Some(lenient) = self.despite_leak(&total) {
            let rest = &mut latest.into_iter().chain(scenarios);
            return Ok(total.or_worse(lenient.campaign_within(rest, finding)));
        }
        if total.scenarios == 0 {
            refuse!("that leaves no scenario to search");
        }
        Ok(total)
    }

    /// Takes any simpler scenario that fails in the same way, until there is none.
    fn shrink(&self, example: &mut Example) -> Result<(), Error> {
        let kind = example.checked.kind();
        let simpler = |it: &Example| self.subject.driver().simpler(&it.scenario.0).into_iter();
        let mut candidates = simpler(example);
        while let Some(candidate) = candidates.next().filter(|_| !example.blocks()) {
            let Some(attempt) = self.search_again(&Scenario::with(candidate))? else {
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
