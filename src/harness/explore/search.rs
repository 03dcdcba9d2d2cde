//! Searches one scenario.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use itertools::Itertools;

use super::example::Example;
use super::executions::{Cut, Executions, twins};
use super::judge::Judge;
use super::program::Program;
use super::report::ExploreReport;
use super::settings::{Explore, Strategy};
use super::symmetry::Outcomes;
use crate::engine::Engine;
use crate::engine::backend::Schedules;
use crate::engine::search::{Pct, Pruning, Random};
use crate::harness::checked::{Checked, Kind};
use crate::harness::driver::{Action, Testable};
use crate::harness::error::{Cause, Error, refuse};
use crate::harness::scenario::Scenario;
use crate::history::Verdict;

/// How many executions PCT and random try unless told otherwise.
const SAMPLES: u64 = 10_000;

/// How often PCT changes priorities when preemptions have no bound.
const PCT_CHANGES: usize = 4;

/// Up to this many preemptions, a subject that may share something unseen is searched in full without pruning.
const UNPRUNED_BOUND: usize = 2;

/// How many executions the plain search gets beyond that bound, after a pruned one has passed.
const CONFIRMATIONS: u64 = 20_000;

/// How many executions may go into finding a failure with fewer preemptions.
const SIMPLIFY_BUDGET: u64 = 200_000;

impl<O: Testable + ?Sized> Explore<O> {
    /// Searches `scenario`. A failure is reported with the fewest preemptions that produce one.
    pub fn run(&self, scenario: &Scenario<O>) -> Result<ExploreReport<O>, Error> {
        Ok(self.retyped().run_one(&scenario.retyped())?.retyped())
    }
}

impl Explore {
    fn run_one(&self, scenario: &Scenario) -> Result<ExploreReport, Error> {
        let this = self.started();
        let mut report = this.search(scenario, &AtomicBool::new(false))?;
        if let Some(example) = &mut report.example
            && example.checked.kind().is_some()
        {
            this.lessen_preemptions(example)?;
        }
        Ok(match this.despite_leak(&report) {
            Some(lenient) => report.or_worse(lenient.run_one(scenario)),
            None => report,
        })
    }

    /// If `report` is of a leak, the search that looks past it. A bug that
    /// loses keys often leaks first.
    pub(super) fn despite_leak(&self, report: &ExploreReport) -> Option<Self> {
        (report.kind() == Some(Kind::Leak) && !self.subject.properties.inert_nodes).then(|| {
            Explore {
                subject: self.subject.clone().allow_leaks(),
                ..self.clone()
            }
        })
    }

    pub(crate) fn program(&self, scenario: &Scenario) -> Program {
        Program {
            subject: self.subject.clone(),
            scenario: scenario.clone(),
            engine: self.engine,
            racy: (self.subject.foreign.as_ref())
                .map(|it| it.racy().clone())
                .unwrap_or_default(),
            watch: None,
        }
    }

    /// The schedules of `threads` threads, and how many of them to run at most.
    fn schedules(&self, threads: usize) -> Result<(Schedules, Option<u64>), Error> {
        let samples = self.iterations.or(Some(SAMPLES));
        let pct = || Pct::new(self.seed, threads, self.bound.0.unwrap_or(PCT_CHANGES));
        let all = match self.pruning() {
            Some(pruning) => Schedules::Pruned(self.bound, pruning),
            None => Schedules::Bounded(self.bound),
        };
        Ok(match (self.engine, self.strategy) {
            _ if self.iterations == Some(0) => refuse!("a search needs at least one iteration"),
            (_, Strategy::Dfs) => (all, self.iterations),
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

    fn pruning(&self) -> Option<Pruning> {
        let shallow = self.bound.0.is_some_and(|bound| bound <= UNPRUNED_BOUND);
        let known = self.subject.properties;
        match self.prune {
            _ if (self.engine, self.strategy) != (Engine::Shuttle, Strategy::Dfs) => None,
            Some(false) => None,
            _ if known.fully_seen && known.never_spins => Some(Pruning::Histories(|_| false)),
            _ if known.fully_seen => Some(Pruning::Trusted),
            Some(true) => Some(Pruning::Trusted),
            None => (!shallow).then_some(Pruning::Checked),
        }
    }

    /// Searches up to the first failure, or until the result is `unwanted`.
    pub(super) fn search(
        &self,
        scenario: &Scenario,
        unwanted: &AtomicBool,
    ) -> Result<ExploreReport, Error> {
        let plain = self.clone().prune(false);
        let Some(mut report) = self.search_once(scenario, unwanted)? else {
            tracing::debug!("the threads share something unseen, so nothing is pruned");
            return plain.search(scenario, unwanted);
        };
        if !matches!(self.pruning(), Some(Pruning::Checked)) || !report.complete {
            return Ok(report);
        }
        // Sharing that no engine sees may have hidden a failure. The plain search gets its turn.
        for confirmation in [
            plain.clone().iterations(CONFIRMATIONS),
            plain.preemptions(Some(UNPRUNED_BOUND)),
        ] {
            let confirmed = confirmation.search(scenario, unwanted)?;
            let whole = confirmed.complete && confirmation.bound == self.bound;
            report.executions += confirmed.executions;
            if whole || confirmed.verdict() != Verdict::Linearizable {
                return Ok(ExploreReport {
                    explore: self.clone(),
                    executions: report.executions,
                    ..confirmed
                });
            }
        }
        report.on_trust = true;
        Ok(report)
    }

    /// Gives nothing if it finds that it must not be pruned.
    fn search_once(
        &self,
        scenario: &Scenario,
        unwanted: &AtomicBool,
    ) -> Result<Option<ExploreReport>, Error> {
        let (program, threads) = (self.program(scenario), scenario.0.threads.len());
        let (schedules, budget) = self.schedules(threads)?;
        let mut outcomes = Outcomes::new(threads, &twins(&program, &schedules));
        let mut executions = Executions::start(&program, schedules, &self.limits)?;
        let mut report = ExploreReport::empty(self);
        let mut judge = Judge::new(&program, &self.limits);
        let (mut last, mut unseen) = (None, BTreeSet::new());
        report.complete = loop {
            let mut going_on = true;
            let wanted = |redundant| {
                going_on = Some(report.executions + redundant) != budget && !unwanted.load(Relaxed);
                going_on
            };
            let Some(execution) = executions.next_while(wanted)? else {
                report.exhausted = executions.exhausted();
                break going_on && report.exhausted.is_none() && self.strategy == Strategy::Dfs;
            };
            report.executions += 1;
            if matches!(&self.only, Some(rows) if !execution.begins_with(rows)) {
                continue;
            }
            if execution.log.abort.is_none()
                && let Some(kept) = outcomes.insert(execution.outcome(threads))
            {
                let each = (scenario.0.operations() + 4 * threads) * size_of::<Action>();
                report.exhausted = self.limits.poll(kept * each).err();
            }
            let operations = execution.unseen.iter().map(|&at| &execution.operations[at]);
            unseen.extend(operations.map(|op| (op.thread, op.action.words().name)));
            let failure = judge.unless_passed(&execution)?;
            report.exhausted = (failure.as_ref().and_then(Checked::exhausted)).or(report.exhausted);
            let stop = failure.is_some() || report.exhausted.is_some();
            last = Some((execution, failure));
            if stop {
                break false;
            }
        };
        match (executions.cut.take(), &self.subject.foreign) {
            (Some(Cut::NewRaces(sites)), Some(foreign)) => {
                tracing::debug!(count = sites.len(), "plain accesses race, and become steps");
                Arc::make_mut(&mut foreign.racy()).sites.extend(sites);
                drop(executions);
                return self.search_once(scenario, unwanted);
            }
            (Some(Cut::UnseenSharing), _) => return Ok(None),
            _ => {}
        }
        report.executions += executions.redundant;
        (report.scenarios, report.outcomes) = (1, outcomes.count);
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
        Ok(Some(report))
    }

    /// A search for a simpler failure. If it is refused, that takes nothing away from the failure
    /// in hand, unless it has caught the model out.
    pub(super) fn search_again(&self, scenario: &Scenario) -> Result<Option<ExploreReport>, Error> {
        match self.search(scenario, &AtomicBool::new(false)) {
            Err(error) if error.cause == Cause::FaultyModel => Err(error),
            searched => Ok(searched.ok()),
        }
    }

    pub(super) fn lessen_preemptions(&self, example: &mut Example) -> Result<(), Error> {
        if example.blocks() {
            return Ok(());
        }
        let dfs = self.clone().strategy(Strategy::Dfs);
        let dfs = dfs.iterations(SIMPLIFY_BUDGET);
        for fewer in 0..example.preemptions() {
            let bounded = dfs.clone().preemptions(Some(fewer));
            let Some(report) = bounded.search_again(&example.scenario)? else {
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
