//! Lists the gate's checks, in an order that is the same on every machine.

use std::path::{Path, PathBuf};

use include_dir::{Dir, include_dir};
use itertools::{Itertools, iproduct};
use strum::VariantArray;

use super::check::{Check, Job};
use crate::harness::error::refuse;
use crate::harness::shard::Shard;
use crate::harness::{Error, Stress, Workload};
use crate::suite::claims::table as claims;
use crate::suite::replay::inputs::{Input, files_in, may_be_history};
use crate::suite::scenario_file::{ScenarioFile, built_in};
use crate::suite::subjects::{self, Base, Options};
use crate::words::suggestion;

static HISTORIES: Dir = include_dir!("$CARGO_MANIFEST_DIR/histories");

/// What a gate is to check.
pub(crate) struct Selection {
    /// `None` means the built-in copies.
    pub histories: Option<PathBuf>,
    pub scenarios: Option<PathBuf>,
    /// If there are any, only the checks whose names begin with one of these.
    pub only: Vec<String>,
    pub shard: Shard,
    /// The rounds of each stress check.
    pub rounds: u64,
    pub seed: u64,
}

impl Selection {
    /// The checks of this shard. There is at least one, and none is from the folder `out`.
    pub(super) fn checks(&self, out: &Path) -> Result<Vec<Check>, Error> {
        let mut all = self.histories(out)?;
        all.extend(self.scenarios(out)?);
        all.extend(self.stress());
        all.extend(claims::ALL.iter().map(|claim| Check {
            name: format!("claim/{:02}", claim.number),
            job: Job::Claim(claim),
        }));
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
        let total = all.len() as u64;
        if self.shard.share(total) == 0 {
            refuse!("this shard has none of the {total} checks; use fewer shards");
        }
        Ok(self.shard.select(all.into_iter()).collect())
    }

    fn histories(&self, out: &Path) -> Result<Vec<Check>, Error> {
        let check = |name: &str, input| Check {
            name: format!("history/{name}"),
            job: Job::History(input),
        };
        let Some(folder) = &self.histories else {
            let files = HISTORIES.files().filter(|file| may_be_history(file.path()));
            let checks = files.sorted_by_key(|file| file.path()).filter_map(|file| {
                let name = file.path().to_str()?;
                Some(check(name, Input::BuiltIn(name, file.contents())))
            });
            return Ok(checks.collect());
        };
        let files = files_in(folder, out, "histories", may_be_history).map_err(Error::new)?;
        let found = |path: PathBuf| check(&within(folder, &path), Input::File(path));
        Ok(files.into_iter().map(found).collect())
    }

    fn scenarios(&self, out: &Path) -> Result<Vec<Check>, Error> {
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
            under_engines(&name, path, ScenarioFile::open(path))
        });
        Ok(checks.collect())
    }

    /// Each of the paper's queues, in each variant that it has, under each workload.
    fn stress(&self) -> impl Iterator<Item = Check> {
        let all = iproduct!(Base::VARIANTS.iter().copied().map(Some), [false, true]);
        let all = all.map(|(base, delete)| Options { base, delete });
        let variants = iproduct!(subjects::paper(), all).map(|(it, asked)| (it, it.heeded(asked)));
        let variants = variants.dedup_by(|a, b| (a.0.name, a.1) == (b.0.name, b.1));
        let pairs = iproduct!(variants, Workload::ALL);
        let pairs =
            pairs.filter(|((entry, _), workload)| entry.peeks || *workload != Workload::Peeks);
        pairs.filter_map(|((entry, options), workload)| {
            let delete = if options.delete { "+delete" } else { "" };
            let variant = (options.base).map_or(String::new(), |base| format!("{base}{delete}/"));
            // A base that cannot delete has no such variant.
            let stress = Stress::new(entry.subject(options).ok()?).workload(workload);
            Some(Check {
                name: format!("stress/{}/{variant}{}", entry.name, workload.name()),
                job: Job::Stress(stress.rounds(self.rounds).seed(self.seed), options),
            })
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
