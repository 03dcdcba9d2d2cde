//! One of the gate's checks: how it runs, and how a failure of it is shown again.

use std::path::{Path, PathBuf};

use super::batch;
use crate::check::{Exhausted, Limits};
use crate::commands::Context;
use crate::commands::claims::table::Claim;
use crate::commands::claims::trial::{Effort, Tally};
use crate::commands::explore::save_failure;
use crate::commands::output::{command_line, save};
use crate::commands::replay::inputs::{Input, ReadOptions};
use crate::commands::scenario_file::ScenarioFile;
use crate::harness::checked::{Checked, Judgement};
use crate::harness::{Engine, Error, Explore, ExploreReport, Kind, Stress, StressReport};

#[derive(serde::Serialize)]
pub(super) struct Check {
    /// Its kind, a slash, and what tells it from the others of that kind.
    pub name: String,
    #[serde(skip)]
    pub job: Job,
}

pub(super) type Campaign = fn(&Explore) -> Result<ExploreReport, Error>;

pub(super) enum Job {
    History(Input),
    /// The path is the scenario's file, or its built-in name.
    Scenario(PathBuf, ScenarioFile, Engine),
    /// The scenarios that the function searches, for the subject that the file names.
    Generated(ScenarioFile, Explore, Campaign),
    /// With the flags that name its subject to `run`.
    Stress(Stress, String),
    /// The bound on a batch of this subject's combiners.
    Batch(&'static str),
    Claim(&'static Claim),
    Unreadable(PathBuf, Error),
}

/// What running a check produced.
#[expect(clippy::large_enum_variant, reason = "there is one for each check")]
pub(super) enum Report {
    History(Checked),
    Scenario(ExploreReport),
    Stress(StressReport),
    Batch(Tally),
    Claim(&'static Claim, Tally),
    /// The queue crashed or hung, in the way that this says, and left no report.
    Unfinished(Kind, String),
}

impl Report {
    pub fn kind(&self) -> Option<Kind> {
        match self {
            Report::History(checked) => checked.kind(),
            Report::Scenario(report) => report.kind(),
            Report::Stress(report) => report.kind(),
            Report::Batch(_) | Report::Claim(..) => None,
            Report::Unfinished(kind, _) => Some(*kind),
        }
    }

    pub fn exhausted(&self) -> Option<Exhausted> {
        match self {
            Report::History(checked) => checked.exhausted(),
            Report::Scenario(report) => report.exhausted,
            Report::Stress(report) => report.exhausted,
            Report::Batch(tally) | Report::Claim(_, tally) => tally.exhausted,
            Report::Unfinished(..) => None,
        }
    }

    /// A failure is worded only where it is also saved, so its text may cite the file's lines.
    pub fn of_stress(mut report: StressReport) -> Self {
        report.last.iter_mut().for_each(|round| round.saved = true);
        Report::Stress(report)
    }

    fn of_search(mut report: ExploreReport) -> Self {
        (report.example.iter_mut()).for_each(|it| it.checked.saved = true);
        Report::Scenario(report)
    }
}

impl Check {
    /// The first part of its name.
    pub fn kind(&self) -> &str {
        self.name.split('/').next().unwrap_or_default()
    }

    /// The file that the check was read from, unless it is built in.
    pub fn file(&self) -> Option<&Path> {
        match &self.job {
            Job::History(Input::File(path)) | Job::Unreadable(path, _) => Some(path),
            Job::Scenario(source, ..) if source.extension().is_some() => Some(source),
            _ => None,
        }
    }

    /// Whether it runs the code of a queue, which may crash.
    pub fn runs_a_queue(&self) -> bool {
        !matches!(self.job, Job::History(_) | Job::Unreadable(..))
    }

    pub fn run(&self, limits: &Limits) -> Result<Report, Error> {
        tracing::info!(check = self.name, memory = limits.memory(), "running");
        Ok(match &self.job {
            Job::History(input) => {
                let checked = input.check(&ReadOptions::default(), limits);
                Report::History(checked.map_err(Error::new)?)
            }
            Job::Scenario(_, file, engine) => {
                let mut explore = Explore::new(file.subject()?).engine(*engine);
                (explore.bound, explore.progress) = (file.preemptions, None);
                Report::of_search(explore.limits(*limits).run(&file.scenario)?)
            }
            Job::Generated(_, explore, search) => {
                Report::of_search(search(&explore.clone().limits(*limits))?)
            }
            Job::Stress(stress, _) => Report::of_stress(stress.clone().limits(*limits).run()?),
            Job::Batch(subject) => Report::Batch(batch::test(subject, limits)?),
            Job::Claim(claim) => Report::Claim(claim, claim.test(Effort::USUAL, limits)?),
            Job::Unreadable(_, error) => return Err(error.clone()),
        })
    }

    /// Saves what shows a failure, and returns the files.
    pub fn save_evidence(&self, report: &Report, cx: &Context) -> Vec<String> {
        let (out, stem) = (&cx.out, self.name.replace('/', "-"));
        let saved = match (&self.job, report) {
            (Job::History(input), Report::History(checked)) => match (input, checked.judgement()) {
                (_, Judgement::Violation) => save::core(out, &input.stem(), checked),
                (Input::BuiltIn(..), _) => Some(save::evidence(out, &input.stem(), &checked.file)),
                _ => None,
            },
            (Job::Scenario(_, file, _), Report::Scenario(report)) => {
                let failure = report.kind().and(report.example.as_ref());
                failure.map(|it| {
                    save::evidence(
                        out,
                        &stem,
                        &it.with_schedule(&report.explore, file.to_toml()),
                    )
                })
            }
            (Job::Generated(file, ..), Report::Scenario(report)) => {
                return save_failure(&mut report.clone(), file.clone(), (true, None), cx).files();
            }
            (_, Report::Stress(report)) => {
                let failure = report.kind().and(report.last.as_ref());
                return failure.map_or(Vec::new(), |round| save::round(&stem, round, cx));
            }
            _ => None,
        };
        Vec::from_iter(saved.and_then(|saved| cx.console.saved(saved)))
    }

    /// The command that shows a failure again, from the `saved` history if it can.
    pub fn command_line(&self, report: Option<&Report>, saved: Option<&str>) -> Option<String> {
        if let (Some(Report::Stress(report)), Some(history)) = (report, saved)
            && let Some(command) = command_line::replay_round(history, report)
        {
            return Some(command);
        }
        let library = |file: &ScenarioFile| {
            file.library
                .as_ref()
                .map(command_line::library)
                .unwrap_or_default()
                + &command_line::relaxed(file.relaxed)
        };
        Some(match (&self.job, saved) {
            (Job::History(_), Some(history)) => command_line::replay(history, None),
            (Job::History(_), None) => command_line::replay(self.file()?, None),
            (Job::Scenario(_, file, _) | Job::Generated(file, ..), Some(history)) => {
                command_line::schedule(history, file)
            }
            (Job::Scenario(source, file, engine), _) => {
                command_line::explore(source, Some(*engine)) + &library(file)
            }
            (Job::Generated(file, explore, _), _) => {
                command_line::check(&self.name, explore.seed) + &library(file)
            }
            (Job::Stress(stress, subject), _) => command_line::run(stress, subject, stress.seed),
            (Job::Batch(_), _) => command_line::check(&self.name, 0),
            (Job::Claim(claim), _) => command_line::claim(claim.number),
            (Job::Unreadable(source, _), _) => command_line::explore(source, None),
        })
    }
}
