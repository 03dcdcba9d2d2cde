//! The `schedule` in a saved history's header: how to run one execution again.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::executions::Executions;
use super::judge::Judge;
use super::program::Execution;
use super::schedules::Schedules;
use super::{Bound, Example, Explore, ExploreReport};
use crate::harness::error::refuse;
use crate::harness::{Engine, Error, Scenario};
use crate::history::{AnyHistory, DepqOp, HistoryFile, Operation};
use crate::runtime::instrumented::{Abort, Event};
use crate::suite::scenario_file::ScenarioFile;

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

fn steps(execution: &Execution, main: usize) -> Vec<(usize, usize)> {
    let events = execution.log.events.iter();
    let accesses = events.filter(|(_, event)| matches!(event, Event::Access(..)));
    let runs = accesses.map(|&(thread, _)| thread).dedup_with_count();
    let setup = Some((main, execution.log.setup_steps)).filter(|&(_, count)| count > 0);
    (setup
        .into_iter()
        .chain(runs.map(|(count, thread)| (thread, count))))
    .collect()
}

impl Example {
    /// The history, with the schedule in its header. `scenario` describes what was run.
    pub fn with_schedule(&self, engine: Engine, scenario: &ScenarioFile) -> HistoryFile {
        let (Bound(preemptions), execution) = self.found_at;
        let fields = Fields {
            version: VERSION,
            scenario: scenario.to_toml(),
            steps: steps(&self.execution, self.scenario.threads.len()),
            route: match engine {
                Engine::Shuttle => Route::Shuttle {
                    choices: self.execution.log.choices.clone(),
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

    /// Runs the saved execution of `scenario` again, or else one that fails with the same
    /// history: loom numbers its executions anew when its model of memory changes. Anything else
    /// is an error.
    pub fn run(&self, explore: &Explore, scenario: &Scenario) -> Result<ExploreReport, Error> {
        let (plan, bound, number) = match self.fields.route {
            Route::Shuttle { ref choices } => {
                (Schedules::Replay(choices.clone()), explore.bound, 1)
            }
            Route::Loom {
                preemptions,
                execution,
            } => (
                Schedules::Bounded(Bound(preemptions)),
                Bound(preemptions),
                execution,
            ),
        };
        let program = explore.program(scenario);
        let mut search = Executions::start(&program, plan, &explore.limits)?;
        let mut report = explore.empty_report();
        let mut judge = Judge::new(&program, &explore.limits);
        let (mut reached, mut why) = (None, "the search ends before the saved execution");
        for count in 1.. {
            let Some(execution) = search.next()? else {
                break;
            };
            let repeated = !matches!(execution.log.abort, Some((_, Abort::Diverged)));
            let same_history = repeated && execution.operations.starts_with(&self.operations);
            if count == number {
                if !repeated || steps(&execution, scenario.threads.len()) != self.fields.steps {
                    why = "its threads take other steps";
                } else if same_history {
                    reached = Some((execution, count));
                    break;
                } else {
                    why = "its operations give other results";
                }
            }
            if reached.is_none() && same_history && judge.unless_passed(&execution)?.is_some() {
                reached = Some((execution, count));
            }
            if count >= number && reached.is_some() {
                break;
            }
        }
        let Some((execution, number)) = reached else {
            report.exhausted = search.exhausted;
            if report.exhausted.is_some() {
                return Ok(report);
            }
            let (file, subject) = (&self.name, &program.subject.name);
            refuse!("{file}: `{subject}` has diverged from the schedule: {why}");
        };
        let checked = judge.check(&execution)?;
        report.exhausted = checked.exhausted();
        (report.scenarios, report.executions) = (1, 1);
        report.outcomes = usize::from(execution.log.abort.is_none());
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
