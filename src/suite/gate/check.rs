//! One of the gate's checks: how it runs, and how a failure of it is shown again.

use std::path::{Path, PathBuf};

use crate::check::{Exhausted, Limits};
use crate::harness::checked::Checked;
use crate::harness::{Engine, Error, Explore, ExploreReport, Stress, StressReport};
use crate::history::Verdict;
use crate::suite::claims::table::{Claim, RETRIES};
use crate::suite::claims::trial::Tally;
use crate::suite::replay::inputs::{Input, ReadOptions};
use crate::suite::scenario_file::ScenarioFile;
use crate::suite::subjects::Options;
use crate::suite::{Context, command_line, save};

#[derive(serde::Serialize)]
pub(super) struct Check {
    /// Its kind, a slash, and what tells it from the others of that kind.
    pub name: String,
    #[serde(skip)]
    pub job: Job,
}

pub(super) enum Job {
    History(Input),
    /// The path is the scenario's file, or its built-in name.
    Scenario(PathBuf, ScenarioFile, Engine),
    Stress(Stress, Options),
    Claim(&'static Claim),
    Unreadable(PathBuf, Error),
}

/// What running a check produced.
#[expect(clippy::large_enum_variant, reason = "there is one for each check")]
pub(super) enum Report {
    History(Checked),
    Scenario(ExploreReport),
    Stress(StressReport),
    Claim(&'static Claim, Tally),
}

impl Report {
    pub fn exhausted(&self) -> Option<Exhausted> {
        match self {
            Report::History(checked) => checked.exhausted(),
            Report::Scenario(report) => report.exhausted,
            Report::Stress(report) => report.exhausted,
            Report::Claim(_, tally) => tally.exhausted,
        }
    }
}

impl Check {
    /// `history`, `scenario`, `stress` or `claim`.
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

    pub fn run(&self, limits: &Limits) -> Result<Report, Error> {
        tracing::info!(check = self.name, memory = limits.memory(), "running");
        Ok(match &self.job {
            Job::History(input) => Report::History(
                input
                    .check(ReadOptions::default(), limits)
                    .map_err(Error::new)?,
            ),
            Job::Scenario(_, file, engine) => {
                let explore = Explore::new(file.subject()?)
                    .engine(*engine)
                    .preemptions(file.preemptions.unwrap_or_default().0);
                let mut report = explore.limits(*limits).run(&file.scenario)?;
                // A failure is worded only where it is also saved.
                report
                    .example
                    .iter_mut()
                    .for_each(|it| it.checked.saved = true);
                Report::Scenario(report)
            }
            Job::Stress(stress, _) => {
                let mut report = stress.clone().limits(*limits).run()?;
                report.last.iter_mut().for_each(|round| round.saved = true);
                Report::Stress(report)
            }
            Job::Claim(claim) => Report::Claim(claim, claim.test(RETRIES, limits)?),
            Job::Unreadable(_, error) => return Err(error.clone()),
        })
    }

    /// Saves what shows a failure, and returns the files.
    pub fn save_evidence(&self, report: &Report, cx: &Context) -> Vec<String> {
        let (out, stem) = (&cx.out, self.name.replace('/', "-"));
        let saved = match (&self.job, report) {
            (Job::History(input), Report::History(checked)) => match (input, checked.verdict()) {
                (_, Verdict::Violation) => save::core(out, &input.stem(), checked),
                (Input::BuiltIn(..), _) => Some(save::evidence(out, &input.stem(), &checked.file)),
                _ => None,
            },
            (Job::Scenario(_, file, engine), Report::Scenario(report)) => {
                let failure = report.kind().and(report.example.as_ref());
                failure.map(|it| {
                    save::evidence(out, &stem, &it.with_schedule(*engine, file.to_toml()))
                })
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
        Some(match (&self.job, saved) {
            (Job::History(_), Some(history)) => command_line::replay(history, None),
            (Job::History(_), None) => command_line::replay(self.file()?, None),
            (Job::Scenario(..), Some(history)) => command_line::schedule(history),
            (Job::Scenario(source, _, engine), _) => command_line::explore(source, Some(*engine)),
            (Job::Stress(stress, options), _) => command_line::run(stress, *options, stress.seed),
            (Job::Claim(claim), _) => command_line::claim(claim.number),
            (Job::Unreadable(source, _), _) => command_line::explore(source, None),
        })
    }
}
