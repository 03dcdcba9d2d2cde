//! The gate: histories, scenarios, stress and claims, each run against what is expected of it.

mod plan;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub(crate) use plan::Plan;

use super::claims::{Claim, RETRIES, Tally};
use super::replay::{Input, Replay, Replayed, in_order};
use super::scenario_file::ScenarioFile;
use super::subjects::Options;
use crate::check::Limits;
use crate::harness::{Engine, Error, Explore, ExploreReport, Kind, Stress, StressReport};
use crate::history::Verdict;

/// One thing that the gate tests.
#[derive(Clone)]
pub(crate) struct Check {
    /// Its kind, a slash, and what tells it from the others of that kind.
    pub name: String,
    pub job: Job,
}

#[derive(Clone)]
pub(crate) enum Job {
    History(Input),
    Scenario {
        /// Its file, or its built-in name.
        source: PathBuf,
        file: ScenarioFile,
        engine: Engine,
    },
    Stress {
        stress: Stress,
        /// `None` for a subject that takes none.
        options: Option<Options>,
    },
    Claim(&'static Claim),
    Unreadable(PathBuf, Error),
}

/// What running a check produced.
pub(crate) enum Found {
    History(Replayed),
    Scenario(ExploreReport),
    Stress(StressReport),
    Claim(&'static Claim, Tally),
    Error(String),
}

/// How a check ended. Only the first passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Status {
    Passed,
    /// The verdict is the opposite of the expected one.
    Failed,
    /// A limit ran out, or the test was too weak for its pass to count.
    Undecided,
    /// Bad input, or a bug in depq-check.
    Error,
}

/// A check that has run.
pub(crate) struct Ran {
    pub check: Check,
    pub expected: Verdict,
    pub found: Found,
    pub time: Duration,
}

/// Runs `checks`, each within fresh `limits`, and gives them to `take` in order.
pub(crate) fn run(checks: &[Check], limits: impl Fn() -> Limits + Sync, mut take: impl FnMut(Ran)) {
    let run = |check: &Check| check.run(&limits());
    // Threads overlap less on cores that are busy with other checks.
    let alone = |check: &Check| matches!(check.job, Job::Stress { .. });
    for group in checks.chunk_by(|a, b| !alone(a) && !alone(b)) {
        in_order(group, run, &mut take);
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
            Job::Scenario { source, .. } if source.extension().is_some() => Some(source),
            _ => None,
        }
    }

    fn run(&self, limits: &Limits) -> Ran {
        tracing::info!(check = self.name, "running");
        let start = Instant::now();
        let found = self.job.run(limits);
        let found = found.unwrap_or_else(|error| Found::Error(error.0));
        let expected = match (&self.job, &found) {
            (Job::Scenario { file, .. }, _) => Some(file.expect),
            (_, Found::History(replayed)) => replayed.file.header.expect,
            _ => None,
        };
        Ran {
            check: self.clone(),
            expected: expected.unwrap_or(Verdict::Linearizable),
            found,
            time: start.elapsed(),
        }
    }
}

impl Job {
    fn run(&self, limits: &Limits) -> Result<Found, Error> {
        Ok(match self {
            Job::History(input) => {
                let replayed = Replay::default().run(input, limits);
                Found::History(replayed.map_err(|refusal| Error(refusal.message))?)
            }
            Job::Scenario { file, engine, .. } => {
                let explore = Explore::new(file.subject()?)
                    .engine(*engine)
                    .preemptions(file.preemptions.unwrap_or_default().0);
                Found::Scenario(explore.limits(*limits).run(&file.scenario)?)
            }
            Job::Stress { stress, .. } => Found::Stress(stress.clone().limits(*limits).run()?),
            Job::Claim(claim) => Found::Claim(claim, claim.test(RETRIES, limits)?),
            Job::Unreadable(_, error) => return Err(error.clone()),
        })
    }
}

impl Ran {
    /// `None` for a claim, and after an error.
    pub fn verdict(&self) -> Option<Verdict> {
        let (verdict, kind) = match &self.found {
            Found::History(replayed) => (replayed.outcome.verdict(), None),
            Found::Scenario(report) => (report.verdict(), report.kind()),
            Found::Stress(report) => (report.verdict(), report.kind()),
            Found::Claim(..) | Found::Error(_) => return None,
        };
        (kind != Some(Kind::CheckerBug)).then_some(verdict)
    }

    /// Why finding no violation counts for nothing, if it does.
    pub fn weakness(&self) -> Option<&'static str> {
        match &self.found {
            _ if self.verdict() != Some(Verdict::Linearizable) => None,
            Found::History(replayed) if replayed.operations() == 0 => {
                Some("the history has no operations")
            }
            Found::Scenario(report) if !report.complete() => Some("the search is incomplete"),
            Found::Stress(report) if report.overlap() == 0.0 => Some("no operations overlapped"),
            _ => None,
        }
    }

    pub fn status(&self) -> Status {
        if let Found::Claim(claim, tally) = &self.found {
            return match tally.holds() {
                None => Status::Undecided,
                Some(holds) if holds == claim.expected => Status::Passed,
                Some(_) => Status::Failed,
            };
        }
        match self.verdict() {
            None => Status::Error,
            Some(Verdict::Undecided) => Status::Undecided,
            Some(_) if self.weakness().is_some() => Status::Undecided,
            Some(verdict) if verdict == self.expected => Status::Passed,
            Some(_) => Status::Failed,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::suite::subjects;

    #[test]
    fn a_pass_without_overlap_or_from_part_of_a_search_does_not_count() {
        let subject = subjects::find("list").unwrap().subject(Options::default());
        let stress = Stress::new(subject.unwrap()).threads(1).rounds(1);
        let explore = Explore::new(stress.subject.clone()).iterations(1);
        let options = None;
        let check = Check {
            name: "stress/alone".to_owned(),
            job: Job::Stress { stress, options },
        };
        let mut ran = check.run(&Limits::default());
        assert_eq!(ran.weakness(), Some("no operations overlapped"));
        assert_eq!(ran.status(), Status::Undecided);

        let file = ScenarioFile::find("paper-counterexample".as_ref()).unwrap();
        ran.found = Found::Scenario(explore.run(&file.scenario).unwrap());
        assert_eq!(ran.weakness(), Some("the search is incomplete"));
        assert_eq!(ran.status(), Status::Undecided);
    }
}
