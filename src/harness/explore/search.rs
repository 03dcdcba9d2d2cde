//! Searches one scenario.

use std::collections::BTreeSet;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::example::Example;
use super::executions::{Executions, Schedules};
use super::judge::Judge;
use super::program::Program;
use super::report::ExploreReport;
use super::scheduler::{Pct, Random};
use super::settings::{Explore, Strategy};
use crate::harness::checked::{Checked, Kind};
use crate::harness::error::{Error, refuse};
use crate::harness::scenario::Scenario;
use crate::models::driver::Testable;
use crate::runtime::instrumented::Engine;

/// How many executions PCT and random try unless told otherwise.
const SAMPLES: u64 = 10_000;

/// How often PCT changes priorities when preemptions have no bound.
const PCT_CHANGES: usize = 4;

/// How many executions may go into finding a failure with fewer preemptions.
const SIMPLIFY_BUDGET: u64 = 200_000;

impl<O: Testable + ?Sized> Explore<O> {
    /// Searches `scenario`. A failure is reported with the fewest preemptions that produce one.
    pub fn run(&self, scenario: &Scenario<O>) -> Result<ExploreReport<O>, Error> {
        let this = self.started();
        let mut report = this.search(scenario)?;
        if let Some(example) = report
            .example
            .as_mut()
            .filter(|it| it.checked.kind().is_some())
        {
            this.lessen_preemptions(example)?;
        }
        Ok(match this.despite_leak(&report) {
            Some(lenient) => report.or_worse(lenient.run(scenario)),
            None => report,
        })
    }

    /// If `report` is of a leak in a user's subject, the search that looks past it. A bug that
    /// loses keys often leaks first.
    pub(super) fn despite_leak(&self, report: &ExploreReport<O>) -> Option<Self> {
        (report.kind() == Some(Kind::Leak) && !self.subject.built_in).then(|| Explore {
            subject: self.subject.clone().allow_leaks(),
            ..self.clone()
        })
    }

    pub(crate) fn program(&self, scenario: &Scenario<O>) -> Program<O> {
        Program {
            subject: self.subject.clone(),
            scenario: scenario.clone(),
            engine: self.engine,
            watch: None,
        }
    }

    /// The schedules of `threads` threads, and how many of them to run at most.
    fn schedules(&self, threads: usize) -> Result<(Schedules, Option<u64>), Error> {
        let samples = self.iterations.or(Some(SAMPLES));
        let pct = || Pct::new(self.seed, threads, self.bound.0.unwrap_or(PCT_CHANGES));
        Ok(match (self.engine, self.strategy) {
            _ if self.iterations == Some(0) => refuse!("a search needs at least one iteration"),
            (_, Strategy::Dfs) => (Schedules::Bounded(self.bound), self.iterations),
            (Engine::Loom, other) => {
                refuse!(
                    "the strategy `{}` is shuttle's; loom has only `dfs`",
                    other.name()
                )
            }
            (_, Strategy::Pct) => (Schedules::by(pct()), samples),
            (_, Strategy::Random) => (Schedules::by(Random::new(self.seed)), samples),
        })
    }

    /// Searches up to the first failure.
    pub(super) fn search(&self, scenario: &Scenario<O>) -> Result<ExploreReport<O>, Error> {
        let (program, threads) = (self.program(scenario), scenario.0.threads.len());
        let (schedules, budget) = self.schedules(threads)?;
        let mut executions = Executions::start(&program, schedules, &self.limits)?;
        let mut report = ExploreReport::empty(self);
        let (mut judge, mut outcomes) = (Judge::new(&program, &self.limits), FxHashSet::default());
        let (mut last, mut unseen) = (None, BTreeSet::new());
        report.complete = loop {
            let Some(execution) = executions.next()? else {
                report.exhausted = executions.exhausted;
                break report.exhausted.is_none() && self.strategy == Strategy::Dfs;
            };
            if Some(report.executions) == budget {
                break false;
            }
            report.executions += 1;
            if execution.log.abort.is_none() && outcomes.insert(execution.outcome(threads)) {
                let each = (scenario.0.operations() + 2) * size_of::<O::Action>();
                report.exhausted = self.limits.poll(outcomes.len() * each).err();
            }
            let operations = execution.unseen.iter().map(|&at| &execution.operations[at]);
            unseen.extend(operations.map(|op| (op.thread, O::words(&op.action).name)));
            let failure = judge.unless_passed(&execution)?;
            report.exhausted = (failure.as_ref().and_then(Checked::exhausted)).or(report.exhausted);
            let stop = failure.is_some() || report.exhausted.is_some();
            last = Some((execution, failure));
            if stop {
                break false;
            }
        };
        (report.scenarios, report.outcomes) = (1, outcomes.len());
        if let Some((execution, failure)) = last {
            let checked = failure.map_or_else(|| judge.check(&execution), Ok)?;
            let found_at = (self.bound, report.executions);
            report.example = Some(Example::new(scenario, execution, checked, found_at));
        }
        // A failure stands whatever else went unseen. A pass does not.
        if report.kind().is_none() && !unseen.is_empty() {
            let mut named = unseen
                .iter()
                .map(|(thread, name)| format!("{name} (thread {thread})"));
            refuse!(
                "`{}` took no step that an engine can see in {}, so a search cannot interleave \
                 those and would show nothing. Build all that threads share from the types of \
                 `depq_check::drop_in`",
                self.subject.name,
                named.join(", ")
            );
        }
        tracing::debug!(executions = report.executions, verdict = %report.verdict(), "searched");
        Ok(report)
    }

    /// A search for a simpler failure. If it is refused, that takes nothing away from the failure
    /// in hand, unless it has caught the model out.
    pub(super) fn search_again(
        &self,
        scenario: &Scenario<O>,
    ) -> Result<Option<ExploreReport<O>>, Error> {
        match self.search(scenario) {
            Err(error) if error.faulty_model => Err(error),
            searched => Ok(searched.ok()),
        }
    }

    pub(super) fn lessen_preemptions(&self, example: &mut Example<O>) -> Result<(), Error> {
        for fewer in 0..example.preemptions() {
            let bounded = self
                .clone()
                .strategy(Strategy::Dfs)
                .preemptions(Some(fewer));
            let Some(report) = bounded
                .iterations(SIMPLIFY_BUDGET)
                .search_again(&example.scenario)?
            else {
                return Ok(());
            };
            if report.kind().is_some() {
                *example = report.example.expect("a failure has an execution");
                break;
            } else if !report.complete {
                return Ok(());
            }
        }
        example.fewest = true;
        Ok(())
    }
}
