//! The `schedule` in a saved history's header: how to run one execution again.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::execution::Execution;
use super::judge::{self, Judge};
use super::search::{Plan, Search};
use super::{Bound, Example, Explore, ExploreReport};
use crate::harness::error::refuse;
use crate::harness::scenario::ScenarioFile;
use crate::harness::{Engine, Error, Scenario};
use crate::history::{AnyHistory, DepqOp, HistoryFile, Operation};
use crate::runtime::instrumented::model::{Event, Mishap};

const VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
struct Fields {
    version: u64,
    /// The text of a scenario file, with the subject and its options.
    scenario: String,
    /// Runs of shared-memory steps, as pairs of a thread and a count.
    steps: Vec<(usize, usize)>,
    #[serde(flatten)]
    route: Route,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "engine", rename_all = "lowercase")]
enum Route {
    /// The thread that ran at each point where there was a choice.
    Shuttle { choices: Vec<usize> },
    /// Loom takes no schedule, but its search is deterministic: run it up to this execution.
    Loom {
        preemptions: Option<usize>,
        execution: u64,
    },
}

/// A saved execution.
pub(crate) struct Schedule {
    name: String,
    pub scenario: ScenarioFile,
    fields: Fields,
    operations: Vec<Operation<DepqOp>>,
}

fn steps(execution: &Execution) -> Vec<(usize, usize)> {
    let accesses = execution
        .events
        .iter()
        .filter(|(_, event)| matches!(event, Event::Access(..)));
    let runs = accesses.map(|&(thread, _)| thread).dedup_with_count();
    runs.map(|(count, thread)| (thread, count)).collect()
}

impl Example {
    /// The history, with the schedule in its header. `scenario` describes what was run.
    pub fn with_schedule(&self, engine: Engine, scenario: &ScenarioFile) -> HistoryFile {
        let (Bound(preemptions), execution) = self.found_at;
        let fields = Fields {
            version: VERSION,
            scenario: scenario.to_toml(),
            steps: steps(&self.execution),
            route: match engine {
                Engine::Shuttle => Route::Shuttle {
                    choices: self.execution.choices.clone(),
                },
                Engine::Loom => Route::Loom {
                    preemptions,
                    execution,
                },
            },
        };
        let mut file = self.checked.file.clone();
        file.header.schedule =
            Some(serde_json::to_value(fields).expect("the fields are plain data"));
        file
    }
}

impl Schedule {
    pub fn open(path: &std::path::Path) -> Result<Self, Error> {
        let name = path.display().to_string();
        let file = HistoryFile::open(path).map_err(|error| Error(error.to_string()))?;
        let (Some(value), AnyHistory::Depq(history)) =
            (file.header.schedule.clone(), &file.history)
        else {
            refuse!(
                "{name}: line 1: no `schedule` in the header; only a history that `explore` saved has one"
            );
        };
        if let Some(newer) = value["version"]
            .as_u64()
            .filter(|&version| version > VERSION)
        {
            refuse!(
                "{name}: line 1: schedule version {newer} is newer than this depq-check reads; upgrade it"
            );
        }
        let fields: Fields = serde_json::from_value(value).map_err(|error| {
            Error(format!(
                "{name}: line 1: the `schedule` is damaged: {error}"
            ))
        })?;
        // The reader numbers threads as it meets them.
        let as_written = |operation: &Operation<DepqOp>| {
            let number = file
                .thread_name(operation.thread)
                .and_then(|name| name.parse().ok());
            Operation {
                thread: number.unwrap_or(u32::MAX),
                ..*operation
            }
        };
        let scenario = format!("{name}: line 1: the schedule's scenario");
        Ok(Schedule {
            scenario: ScenarioFile::from_bytes(&scenario, fields.scenario.as_bytes())?,
            name,
            fields,
            operations: history.operations().iter().map(as_written).collect(),
        })
    }

    pub fn engine(&self) -> Engine {
        match self.fields.route {
            Route::Shuttle { .. } => Engine::Shuttle,
            Route::Loom { .. } => Engine::Loom,
        }
    }

    /// Runs the saved execution of `scenario` again. Any difference in the threads' steps or in
    /// the history is an error.
    pub fn run(&self, explore: &Explore, scenario: &Scenario) -> Result<ExploreReport, Error> {
        let (plan, bound, number) = match self.fields.route {
            Route::Shuttle { ref choices } => (Plan::Replay(choices.clone()), explore.bound, 1),
            Route::Loom {
                preemptions,
                execution,
            } => (
                Plan::Bounded(Bound(preemptions)),
                Bound(preemptions),
                execution,
            ),
        };
        let program = explore.program(scenario);
        let mut search = Search::start(program.clone(), plan, &explore.limits)?;
        let mut report = explore.empty_report();
        let mut reached = None;
        for _ in 0..number {
            reached = search.next()?;
            if reached.is_none() {
                break;
            }
        }
        report.exhausted = search.exhausted;
        let diverged = |why| {
            Error(format!(
                "{}: `{}` has diverged from the schedule: {why}",
                self.name, program.subject.name
            ))
        };
        let execution = match reached {
            None if report.exhausted.is_some() => return Ok(report),
            None => return Err(diverged("the search ends before the saved execution")),
            Some(execution) => execution,
        };
        if matches!(execution.mishap, Some((_, Mishap::Diverged)))
            || steps(&execution) != self.fields.steps
        {
            return Err(diverged("its threads take other steps"));
        }
        if !execution.operations.starts_with(&self.operations) {
            return Err(diverged("its operations give other results"));
        }
        let passed = || judge::check(&program, &execution, execution.operations.len());
        let checked = Judge::default()
            .failure(&program, &execution)?
            .map_or_else(passed, Ok)?;
        (report.scenarios, report.executions) = (1, 1);
        report.outcomes = usize::from(execution.mishap.is_none());
        report.example = Some(Example {
            scenario: scenario.clone(),
            execution,
            checked,
            found_at: (bound, number),
            fewest: false,
        });
        Ok(report)
    }
}
