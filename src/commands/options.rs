//! Arguments that several commands share, and the context that they make.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::{Budget, Console};
use crate::check::Checker;
use crate::harness::relaxed::RankBound;
use crate::library::{Library, key_range};

/// A queue in a shared library, in place of a subject.
#[derive(clap::Args)]
#[command(next_help_heading = "A compiled queue")]
pub(crate) struct LibraryArgs {
    /// The shared library to test; see `cc` and `cargo`
    #[arg(long, value_name = "FILE")]
    library: Option<PathBuf>,
    /// It allows only one consumer at each end
    #[arg(long, requires = "library")]
    dual_consumer: bool,
    /// It takes no key twice
    #[arg(long, requires = "library")]
    distinct_keys: bool,
    /// It takes only these keys, both ends included, such as 1..1000000 or 0..
    #[arg(long, value_name = "MIN..MAX", requires = "library", allow_hyphen_values = true, value_parser = key_range)]
    keys: Option<RangeInclusive<i64>>,
    /// Its plain accesses race on purpose, so that loom is not to report a data race
    #[arg(long, requires = "library")]
    allow_races: bool,
}

impl LibraryArgs {
    /// For a command that also takes a built-in subject.
    pub fn in_place_of_a_subject(library: clap::Arg) -> clap::Arg {
        library.conflicts_with_all(["subject", "base", "delete"])
    }

    pub fn given(&self) -> Option<Library> {
        Some(Library {
            path: self.library.clone()?,
            dual_consumer: self.dual_consumer,
            distinct_keys: self.distinct_keys,
            allow_races: self.allow_races,
            keys: self.keys.clone(),
        })
    }
}

#[derive(Clone, Copy, Default, clap::Args)]
pub(crate) struct RelaxedArgs {
    /// Test a relaxed queue: a result may pass over N keys, but none may be lost, repeated or invented
    #[arg(long = "max-rank-error", value_name = "N|any")]
    pub bound: Option<RankBound>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct EvidenceArgs {
    /// Where the evidence of a failure is written
    #[arg(long, value_name = "DIR", default_value = "depq-check-out")]
    pub out: PathBuf,
}

#[derive(clap::Args)]
pub(crate) struct ContextArgs {
    #[command(flatten)]
    budget: Budget,
    #[command(flatten)]
    evidence: EvidenceArgs,
    /// Write a self-contained page that shows the history
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    html: Option<PathBuf>,
}

/// What the commands that leave evidence work with.
pub(crate) struct Context<'a> {
    pub console: &'a Console,
    pub budget: Budget,
    /// The folder of evidence, which is never searched for inputs.
    pub out: PathBuf,
    /// Where to write a page that shows the history.
    pub html: Option<PathBuf>,
}

impl ContextArgs {
    pub fn with<'a>(&self, console: &'a Console) -> Context<'a> {
        Context {
            console,
            budget: self.budget,
            out: self.evidence.out.clone(),
            html: self.html.clone(),
        }
    }
}

/// Parses one of `all` by its name, and lists the names in `--help` and in errors.
pub(crate) fn one_of<T: Copy + Send + Sync + 'static>(
    all: &[T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> + use<T> {
    let all = all.to_vec();
    PossibleValuesParser::new(all.iter().map(|&value| name(value))).map(move |given| {
        let mut values = all.iter().copied();
        let found = values.find(|&value| name(value) == given);
        found.expect("clap accepts only the listed names")
    })
}

pub(crate) fn checker() -> impl TypedValueParser<Value = Checker> {
    use Checker::{Auto, Both, Sweep, WingGong};
    one_of(&[Auto, WingGong, Sweep, Both], Checker::name)
}
