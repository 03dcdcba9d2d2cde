//! Exploration: the interleavings of a small scenario under shuttle or loom, each one checked.

mod bound;
pub(crate) mod campaign;
pub(crate) mod executions;
pub(crate) mod judge;
mod loom_driver;
pub(crate) mod program;
#[cfg(feature = "cli")]
pub(crate) mod schedule;
mod scheduler;
pub(crate) mod schedules;
mod shuttle_driver;
mod sink;
mod text;
mod trace;

use std::collections::BTreeSet;

use itertools::Itertools;
use rustc_hash::FxHashSet;

pub(crate) use bound::Bound;
use executions::Executions;
use judge::Judge;
use program::{Execution, Program};
use schedules::Schedules;

use super::checked::{self, Checked};
use super::error::refuse;
use super::{Engine, Error, Kind, Scenario, Subject};
use crate::check::{Exhausted, Limits};
use crate::history::{DepqOp, HistoryFile, Verdict};

/// How many executions PCT and random try unless told otherwise.
const SAMPLES: u64 = 10_000;

/// How many executions may go into finding a failure with fewer preemptions.
const SIMPLIFY_BUDGET: u64 = 200_000;

/// How shuttle picks schedules.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// Every schedule within the bound on preemptions.
    #[default]
    Dfs,
    /// Random priorities, which change as often as the bound on preemptions allows.
    Pct,
    /// A random thread at every step.
    Random,
}

impl Strategy {
    /// The name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Strategy::Dfs => "dfs",
            Strategy::Pct => "pct",
            Strategy::Random => "random",
        }
    }
}

/// An exploration, built up from its defaults: shuttle, depth first, at most 2 preemptions.
#[derive(Clone, Debug)]
pub struct Explore {
    pub(crate) subject: Subject,
    pub(crate) engine: Engine,
    pub(crate) strategy: Strategy,
    pub(crate) bound: Bound,
    pub(crate) iterations: Option<u64>,
    pub(crate) seed: u64,
    pub(crate) limits: Limits,
}

/// What an exploration found. Its `Display` explains a failure step by step.
#[derive(Clone, Debug)]
pub struct ExploreReport {
    pub(crate) explore: Explore,
    /// How many scenarios were searched, shrinking aside.
    pub(crate) scenarios: u64,
    pub(crate) executions: u64,
    pub(crate) outcomes: usize,
    pub(crate) complete: bool,
    pub(crate) exhausted: Option<Exhausted>,
    /// The failing execution, or else the last.
    pub(crate) example: Option<Example>,
}

/// One execution, checked, with what it takes to run it again.
#[derive(Clone, Debug)]
pub(crate) struct Example {
    pub scenario: Scenario,
    pub execution: Execution,
    pub checked: Checked,
    /// The bound of the search that ran it, and its number there, from 1.
    pub found_at: (Bound, u64),
    /// Whether searches with fewer preemptions ran to their ends and found no failure.
    pub fewest: bool,
}

impl Example {
    pub fn preemptions(&self) -> usize {
        self.execution
            .preemptions(self.scenario.threads.len())
            .count()
    }
}

impl Explore {
    /// An exploration of `subject`.
    pub fn new(subject: Subject) -> Self {
        Explore {
            subject,
            engine: Engine::default(),
            strategy: Strategy::default(),
            bound: Bound::default(),
            iterations: None,
            seed: 0,
            limits: Limits::default(),
        }
    }

    /// What schedules the threads.
    #[must_use]
    pub fn engine(self, engine: Engine) -> Self {
        Explore { engine, ..self }
    }

    /// How shuttle picks schedules. Loom knows only [`Strategy::Dfs`].
    #[must_use]
    pub fn strategy(self, strategy: Strategy) -> Self {
        Explore { strategy, ..self }
    }

    /// How often an execution may interrupt a thread that could go on. `None` is any number.
    #[must_use]
    pub fn preemptions(self, at_most: Option<usize>) -> Self {
        let bound = Bound(at_most);
        Explore { bound, ..self }
    }

    /// Stops a scenario's search after this many executions. PCT and random default to 10,000.
    #[must_use]
    pub fn iterations(self, at_most: u64) -> Self {
        let iterations = Some(at_most);
        Explore { iterations, ..self }
    }

    /// Seeds PCT, random, and generated scenarios.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Explore { seed, ..self }
    }

    /// When to give up as undecided.
    #[must_use]
    pub fn limits(self, limits: Limits) -> Self {
        Explore { limits, ..self }
    }

    /// Searches `scenario`. A failure is reported with the fewest preemptions that produce one.
    pub fn run(&self, scenario: &Scenario) -> Result<ExploreReport, Error> {
        let this = self.started();
        let mut report = this.search(scenario)?;
        if let Some(example) = report
            .example
            .as_mut()
            .filter(|it| it.checked.kind().is_some())
        {
            this.lessen_preemptions(example);
        }
        Ok(report)
    }

    /// The same exploration with the clock of its limits running.
    fn started(&self) -> Self {
        self.clone().limits(self.limits.start())
    }

    pub(crate) fn program(&self, scenario: &Scenario) -> Program {
        Program {
            subject: self.subject.clone(),
            scenario: scenario.clone(),
            engine: self.engine,
            max_bytes: usize::MAX,
            watch: None,
        }
    }

    fn empty_report(&self) -> ExploreReport {
        ExploreReport {
            explore: self.clone(),
            scenarios: 0,
            executions: 0,
            outcomes: 0,
            complete: false,
            exhausted: None,
            example: None,
        }
    }

    /// Searches up to the first failure.
    fn search(&self, scenario: &Scenario) -> Result<ExploreReport, Error> {
        let (seed, samples) = (self.seed, self.iterations.or(Some(SAMPLES)));
        let changes = self.bound.0.unwrap_or(4);
        let (plan, budget) = match (self.engine, self.strategy) {
            (_, Strategy::Dfs) => (Schedules::Bounded(self.bound), self.iterations),
            (Engine::Loom, other) => refuse!(
                "the strategy `{}` is shuttle's; loom has only `dfs`",
                other.name()
            ),
            (_, Strategy::Pct) => (Schedules::Pct { seed, changes }, samples),
            (_, Strategy::Random) => (Schedules::Random { seed }, samples),
        };
        if budget == Some(0) {
            refuse!("a search needs at least one iteration");
        }
        let program = self.program(scenario);
        let mut search = Executions::start(&program, plan, &self.limits)?;
        let mut report = self.empty_report();
        let (mut judge, mut outcomes) = (Judge::new(&program, &self.limits), FxHashSet::default());
        let (mut last, mut unseen) = (None, BTreeSet::new());
        report.complete = loop {
            let Some(execution) = search.next()? else {
                report.exhausted = search.exhausted;
                break report.exhausted.is_none() && self.strategy == Strategy::Dfs;
            };
            if Some(report.executions) == budget {
                break false;
            }
            report.executions += 1;
            if execution.log.abort.is_none()
                && outcomes.insert(execution.outcome(scenario.threads.len()))
            {
                let bytes = outcomes.len() * (scenario.operations() + 2) * size_of::<DepqOp>();
                report.exhausted = self.limits.poll(bytes).err();
            }
            let operations = execution.unseen.iter().map(|&at| execution.operations[at]);
            unseen.extend(operations.map(|op| (op.thread, op.action.name())));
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
            let passed = || judge.check(&execution);
            report.example = Some(Example {
                scenario: scenario.clone(),
                checked: failure.map_or_else(passed, Ok)?,
                execution,
                found_at: (self.bound, report.executions),
                fewest: false,
            });
        }
        // A failure stands whatever else went unseen. A pass does not.
        if report.kind().is_none() && !unseen.is_empty() {
            refuse!(
                "`{}` took no step that an engine can see in {}, so a search cannot interleave \
                 those and would show nothing. Build all that threads share from \
                 `Atomic<_, Instrumented>` and `Mutex<_, Instrumented>`",
                self.subject.name,
                (unseen
                    .iter()
                    .map(|(thread, name)| format!("{name} (thread {thread})")))
                .join(", ")
            );
        }
        tracing::debug!(executions = report.executions, verdict = %report.verdict(), "searched");
        Ok(report)
    }

    fn lessen_preemptions(&self, example: &mut Example) {
        for fewer in 0..example.preemptions() {
            let bounded = self
                .clone()
                .strategy(Strategy::Dfs)
                .preemptions(Some(fewer));
            // A search that is refused takes nothing away from the failure in hand.
            let Ok(report) = bounded
                .iterations(SIMPLIFY_BUDGET)
                .search(&example.scenario)
            else {
                return;
            };
            if report.kind().is_some() {
                *example = report.example.expect("a failure has an execution");
                break;
            } else if !report.complete {
                return;
            }
        }
        example.fewest = true;
    }
}

impl ExploreReport {
    /// `Linearizable` speaks only of the executions that ran. It is no proof.
    pub fn verdict(&self) -> Verdict {
        checked::verdict(self.kind(), self.exhausted)
    }

    /// How the queue failed, if it did.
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
    pub fn scenario(&self) -> Option<&Scenario> {
        Some(&self.example.as_ref()?.scenario)
    }

    /// The history of the failing execution, or else of the last.
    pub fn history(&self) -> Option<&HistoryFile> {
        Some(&self.example.as_ref()?.checked.file)
    }
}
