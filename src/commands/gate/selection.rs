//! Lists the gate's checks, in an order that is the same on every machine.

use std::path::{Path, PathBuf};
use std::time::Duration;

use include_dir::{Dir, include_dir};
use itertools::{Either, Itertools, iproduct};

use super::check::{Check, Job};
use super::generated;
use super::variants::variants;
use crate::commands::claims::table as claims;
use crate::commands::options::{LibraryArgs, RelaxedArgs};
use crate::commands::output::command_line;
use crate::commands::replay::folders::{files_in, histories_in, may_be_history};
use crate::commands::replay::inputs::Input;
use crate::commands::scenario_file::{ScenarioFile, built_in};
use crate::commands::subjects::Base;
use crate::harness::checked::Judgement;
use crate::harness::driver::queue;
use crate::harness::error::refuse;
use crate::harness::shard::Shard;
use crate::harness::{Error, Stress, Workload};
use crate::words::suggestion;

static HISTORIES: Dir = include_dir!("$CARGO_MANIFEST_DIR/histories");

/// A long round counts as this many.
const LONG: usize = 4;

/// What a gate is to check.
#[derive(clap::Args)]
#[group(skip)]
#[command(mut_arg("bound", |it| it.requires("library")))]
pub(super) struct Selection {
    /// Histories to replay [default: ./histories, or else the built-in copies]
    #[arg(long, value_name = "DIR")]
    pub histories: Option<PathBuf>,
    /// Scenarios to explore [default: ./scenarios, or else the built-in copies]
    #[arg(long, value_name = "DIR")]
    pub scenarios: Option<PathBuf>,
    /// Run only the checks whose names begin so, such as history or stress/list; repeat for more
    #[arg(long, value_name = "PREFIX", value_delimiter = ',')]
    only: Vec<String>,
    /// Run only part K of N of the checks
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
    /// Name the checks, and run none
    #[arg(long, conflicts_with = "junit")]
    pub list: bool,
    /// Rounds in each stress check
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u64).range(1..))]
    rounds: u64,
    /// Seeds the stress checks and the generated scenarios
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    relaxed: RelaxedArgs,
    #[command(flatten)]
    pub library: LibraryArgs,
}

impl Selection {
    /// The checks of this shard. There is at least one, and none is from the folder `out`.
    pub(super) fn checks(&self, out: &Path) -> Result<Vec<Check>, Error> {
        let mut all = self.histories(out)?;
        all.extend(self.scenarios(out, "")?);
        all.extend(self.of_queues()?);
        if self.library.given().is_some() {
            all.retain(|it| it.file().is_some() || !matches!(it.kind(), "history" | "scenario"));
        }
        for prefix in &self.only {
            if !all.iter().any(|check| check.name.starts_with(prefix)) {
                let names = all.iter().flat_map(|check| [check.kind(), &check.name]);
                let hint = suggestion(prefix, names);
                refuse!("no check's name begins with {prefix:?}{hint} (--list names them all)");
            }
        }
        all.retain(|check| {
            self.only.is_empty() || self.only.iter().any(|it| check.name.starts_with(it))
        });
        let (total, shard) = (all.len() as u64, self.shard.unwrap_or(Shard::WHOLE));
        if shard.share(total) == 0 {
            refuse!("this shard has none of the {total} checks; use fewer shards");
        }
        Ok(shard.select(all.into_iter()).collect())
    }

    /// The check of this name, which is not of a history.
    pub(super) fn find(&self, name: &str, out: &Path) -> Result<Check, Error> {
        let found = match name.starts_with("scenario/") {
            true => self
                .scenarios(out, name)?
                .into_iter()
                .find(|it| it.name == name),
            false => self.of_queues()?.find(|it| it.name == name),
        };
        found.ok_or_else(|| Error::new(format!("{name} has gone since the gate began")))
    }

    /// The checks of the library, or else of our own queues.
    fn of_queues(&self) -> Result<impl Iterator<Item = Check>, Error> {
        let Some(library) = self.library.given() else {
            return Ok(Either::Left(self.built_in()));
        };
        let mut subject = library.subject(true)?;
        subject.options.relaxed = self.relaxed.bound;
        let (usual, flags) = (Stress::new(subject), command_line::library(&library));
        let mut checks = generated::of_library(library, &usual.subject, self.seed);
        for workload in Workload::ALL {
            let name = format!("{}/", usual.subject.name);
            let is_allowed = match workload {
                Workload::Peeks => usual.subject.options.peeks,
                Workload::FewKeys => usual.subject.options.repeats_keys(),
                _ => true,
            };
            let check = self.stress_check(usual.clone(), workload, &name, flags.clone());
            checks.extend(check.filter(|_| is_allowed));
        }
        Ok(Either::Right(checks.into_iter()))
    }

    fn built_in(&self) -> impl Iterator<Item = Check> {
        let batches = ["generic-combining", "list"].map(|subject| Check {
            name: format!("batch/{subject}"),
            job: Job::Batch(subject),
        });
        let claims = claims::ALL.iter().map(|claim| Check {
            name: format!("claim/{:02}", claim.number),
            job: Job::Claim(claim),
        });
        generated::checks(self.seed)
            .chain(batches)
            .chain(self.stress())
            .chain(claims)
    }

    fn histories(&self, out: &Path) -> Result<Vec<Check>, Error> {
        let check = |name: &str, input| Check {
            name: format!("history/{name}"),
            job: Job::History(input),
        };
        let Some(folder) = &self.histories else {
            let files = HISTORIES.files().filter(|file| may_be_history(file.path()));
            let checks = files
                .sorted_by_cached_key(|file| file.path().to_str())
                .filter_map(|file| {
                    let name = file.path().to_str()?;
                    Some(check(name, Input::BuiltIn(name, file.contents())))
                });
            return Ok(checks.collect());
        };
        let files = histories_in(folder, out).map_err(Error::new)?;
        let found = |path: PathBuf| check(&within(folder, &path), Input::File(path));
        Ok(files.into_iter().map(found).collect())
    }

    /// Files are left unread that cannot hold the check `wanted`, unless that is empty.
    fn scenarios(&self, out: &Path, wanted: &str) -> Result<Vec<Check>, Error> {
        let Some(folder) = &self.scenarios else {
            let all = built_in().into_iter();
            let checks = all.flat_map(|(name, file)| under_engines(name, name.as_ref(), Ok(file)));
            return Ok(checks.collect());
        };
        let is_toml = |path: &Path| {
            (path.extension()).is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
        };
        let files = files_in(folder, out, "scenarios (*.toml)", is_toml).map_err(Error::new)?;
        let checks = files.iter().flat_map(|path| {
            let name = within(folder, &path.with_extension(""));
            let may_hold = wanted.is_empty() || wanted.starts_with(&format!("scenario/{name}"));
            let open = || {
                let (mut file, library) = (ScenarioFile::open(path)?, self.library.given());
                // A failure that is expected of some other queue is not expected of this one.
                if library.is_some() && file.subject.is_some() {
                    file.expect = Judgement::Linearizable;
                }
                file.relaxed = self.relaxed.bound.or(file.relaxed);
                Ok(file.with_library(library))
            };
            may_hold.then(|| under_engines(&name, path, open()))
        });
        Ok(checks.flatten().collect())
    }

    /// Each of our queues in each variant, instrumented and native, under each workload. A heap stores
    /// integers in another way, so it is stressed with those too.
    fn stress(&self) -> impl Iterator<Item = Check> {
        let all = iproduct!(variants(), ["", "native/", "integer-keys/"], Workload::ALL);
        let all = all.filter(|((entry, options, _), how, workload)| match *how {
            "integer-keys/" => (options.base, *workload) == (Some(Base::Heap), Workload::Balanced),
            _ => entry.peeks || *workload != Workload::Peeks,
        });
        all.filter_map(|((entry, mut options, name), how, workload)| {
            (options.native, options.integer_keys) = (how == "native/", how == "integer-keys/");
            let (stress, flags) = (
                entry.stress(options).ok()?,
                format!(" --subject {}{options}", entry.name),
            );
            self.stress_check(stress, workload, &format!("{name}{how}"), flags)
        })
    }

    /// `flags` name the subject to `run`. There is none if it has too few keys for the workload.
    fn stress_check(
        &self,
        mut stress: Stress,
        workload: Workload,
        name: &str,
        flags: String,
    ) -> Option<Check> {
        if workload == Workload::Refill {
            stress = stress.operations(LONG * queue::ROUND.operations);
        }
        let options = &stress.subject.options;
        if options.distinct_keys {
            // A prefill needs keys too.
            let most =
                usize::try_from(options.room()).unwrap_or(usize::MAX) / (workload.growth() + 1);
            stress.size.operations = stress.size.operations.min(most);
        }
        let rounds = match workload {
            Workload::Refill | Workload::LateEnd => self.rounds.div_ceil(LONG as u64),
            _ => self.rounds,
        };
        let stress = stress.workload(workload).rounds(rounds).seed(self.seed);
        (stress.size.operations > 0).then(|| Check {
            name: format!("stress/{name}{}", workload.name()),
            job: Job::Stress(stress.trace_timeout(Duration::ZERO), flags),
        })
    }
}

/// A scenario's checks. One that cannot be read has a single check, which cannot pass.
fn under_engines(name: &str, source: &Path, file: Result<ScenarioFile, Error>) -> Vec<Check> {
    let name = format!("scenario/{name}");
    match file {
        Ok(file) => (file.engines.iter().unique())
            .map(|&engine| Check {
                name: format!("{name}/{}", engine.name()),
                job: Job::Scenario(source.to_owned(), file.clone(), engine),
            })
            .collect(),
        Err(error) => {
            let job = Job::Unreadable(source.to_owned(), error);
            vec![Check { name, job }]
        }
    }
}

/// `path` from `folder` on, with `/` on every system.
fn within(folder: &Path, path: &Path) -> String {
    let parts = path.strip_prefix(folder).unwrap_or(path).iter();
    parts.map(|part| part.to_string_lossy()).join("/")
}
