//! Runs a saved execution again.

use std::collections::BTreeSet;
use std::path::Path;

use serde::Deserialize;

use super::file::{Route, SavedExecution, steps};
use crate::engine::backend::Schedules;
use crate::engine::search::Bound;
use crate::engine::{Engine, Limit, Racy};
use crate::harness::driver::{Script, Testable};
use crate::harness::error::{Cause, Error, refuse};
use crate::harness::explore::example::Example;
use crate::harness::explore::executions::Executions;
use crate::harness::explore::judge::Judge;
use crate::harness::explore::report::ExploreReport;
use crate::harness::explore::settings::Explore;
use crate::harness::scenario::Scenario;

impl<O: Testable + ?Sized> Explore<O> {
    /// Runs just the execution that [`ExploreReport::save`] wrote to `path`, under its engine.
    ///
    /// # Errors
    /// If the subject no longer does what the file says, as once it is mended. An
    /// [`Object`](crate::harness::Object)'s requests cannot be read from a file, so a scenario of
    /// one that was not generated needs [`replay_scenario`](Self::replay_scenario).
    pub fn replay(&self, path: impl AsRef<Path>) -> Result<ExploreReport<O>, Error> {
        Ok(self.retyped().run_file(path.as_ref(), None)?.retyped())
    }

    /// As [`replay`](Self::replay), for an execution of `scenario`.
    pub fn replay_scenario(
        &self,
        scenario: &Scenario<O>,
        path: impl AsRef<Path>,
    ) -> Result<ExploreReport<O>, Error> {
        let scenario = Some(scenario.retyped());
        Ok(self.retyped().run_file(path.as_ref(), scenario)?.retyped())
    }
}

impl Explore {
    fn run_file(&self, path: &Path, scenario: Option<Scenario>) -> Result<ExploreReport, Error> {
        let saved = SavedExecution::open(path)?;
        let scenario = scenario.map_or_else(|| self.scenario_of(&saved), Ok)?;
        self.run_saved(&saved, &scenario)
    }

    fn scenario_of(&self, saved: &SavedExecution) -> Result<Scenario, Error> {
        #[derive(Deserialize)]
        struct Spelt {
            #[serde(default)]
            initial: Vec<toml::Value>,
            threads: Vec<Vec<toml::Value>>,
        }
        let refusal = |cause| {
            Error::new(format!(
                "{}: line 1: the schedule's scenario {cause}",
                saved.name
            ))
        };
        let spelt: Spelt = toml::from_str(saved.scenario())
            .map_err(|error| refusal(format!("is damaged: {}", error.message())))?;
        // Shrinking only drops and moves requests, so they are all in the one that was generated.
        let driver = self.subject.driver();
        let generated = (saved.schedule.generated_from)
            .filter(|_| saved.schedule.size.validate(saved.engine()).is_ok())
            .map(|seed| driver.scenario(seed, saved.schedule.size));
        let request = |value: &toml::Value| {
            let mut known = generated.iter().flat_map(Script::requests);
            let find = || known.find(|it| it.spell(false) == *value).cloned();
            driver.parse(value).or_else(find).ok_or_else(|| {
                refusal(format!(
                    "has the request {value}, which `{}` can neither read nor generate; give the \
                     scenario to `replay_scenario`",
                    self.subject.name
                ))
            })
        };
        let requests = |values: &Vec<toml::Value>| values.iter().map(request).collect();
        Ok(Scenario::with(Script {
            initial: requests(&spelt.initial)?,
            threads: spelt
                .threads
                .iter()
                .map(requests)
                .collect::<Result<_, _>>()?,
        }))
    }

    /// Runs the saved execution of `scenario` again, or else one that fails with the same
    /// history: loom numbers its executions anew when its model of memory changes, and a rebuilt
    /// subject may have other steps. Anything else is an error.
    pub(crate) fn run_saved(
        &self,
        saved: &SavedExecution,
        scenario: &Scenario,
    ) -> Result<ExploreReport, Error> {
        let (schedules, bound, number) = match saved.schedule.route {
            Route::Shuttle { ref choices } => {
                (Schedules::of_choices(choices.clone()), self.cap(), 1)
            }
            Route::Loom {
                preemptions,
                execution,
            } => {
                let bound = Bound(preemptions);
                (Schedules::All(bound), bound, execution)
            }
        };
        let mut this = self.started().engine(saved.engine());
        this.size = saved.schedule.size;
        let mut program = this.program(scenario);
        let (sites, grows) = (saved.schedule.racy.clone(), false);
        program.racy = Racy { sites, grows }.into();
        let mut executions = Executions::start(&program, schedules, &this.limits)?;
        let mut report = ExploreReport::empty(&this);
        let mut judge = Judge::new(&program, &this.limits);
        let (mut reached, mut why) = (None, "the search ends before the saved execution");
        for count in 1.. {
            let Some(execution) = executions.next()? else {
                break;
            };
            if execution.refusal.is_some() {
                judge.check(&execution)?;
            }
            let repeated = execution.log.why() != Some(&Limit::Diverged.into());
            let same_history = repeated && execution.begins_with(&saved.rows);
            if count == number {
                if !repeated || steps(&execution, scenario.0.threads.len()) != saved.schedule.steps
                {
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
            report.exhausted = executions.exhausted();
            if report.exhausted.is_some() {
                return Ok(report);
            }
            drop(executions);
            if let Some(found) = this.search_for(saved, scenario)? {
                return Ok(found);
            }
            let (file, subject) = (&saved.name, &self.subject.name);
            refuse!("{file}: `{subject}` has diverged from the schedule: {why}");
        };
        let checked = judge.check(&execution)?;
        report.exhausted = checked.exhausted();
        (checked.ranks.iter()).for_each(|it| report.rank_errors.add(&it.errors));
        (report.scenarios, report.executions) = (1, 1);
        report.outcomes = usize::from(execution.log.abort.is_none());
        report.example = Some(Example {
            generated_from: saved.schedule.generated_from,
            ..Example::new(scenario, execution, checked, (bound, number))
        });
        Ok(report)
    }

    /// Searches for a failure with the saved history. A schedule names a library's racy accesses by
    /// their offsets, which change with the compiler and with the hooks.
    fn search_for(
        &self,
        saved: &SavedExecution,
        scenario: &Scenario,
    ) -> Result<Option<ExploreReport>, Error> {
        const EXECUTIONS_PER_BOUND: u64 = 20_000;
        if self.subject.properties.fully_seen || self.engine == Engine::Loom {
            return Ok(None);
        }
        let mut explore = self.clone();
        explore.only = Some(saved.rows.clone());
        let mut program = self.program(scenario);
        let (sites, grows) = (BTreeSet::new(), true);
        (program.racy, program.most) = (Racy { sites, grows }.into(), EXECUTIONS_PER_BOUND);
        // Each preemption begins a run of steps.
        for bound in (0..=saved.schedule.steps.len()).map(|most| Bound(Some(most))) {
            let searched =
                match explore.search(&mut program, (&|| Schedules::All(bound), bound), &|_| true) {
                    Err(error) if error.cause == Cause::FaultyModel => return Err(error),
                    Err(_) => break,
                    Ok(searched) => searched,
                };
            let mut found = ExploreReport::empty(self);
            (found.scenarios, found.executions, found.outcomes) = (1, 1, searched.outcomes);
            found.exhausted = searched.exhausted;
            found.example = searched.example.map(|example| Example {
                generated_from: saved.schedule.generated_from,
                ..example
            });
            if !found.goes_on() {
                return Ok(Some(found));
            } else if !searched.ended {
                break;
            }
        }
        Ok(None)
    }
}
