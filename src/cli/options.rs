//! Options that several commands share.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::check::{Checker, Limits};

#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
pub(super) struct Budget {
    /// Answer "undecided" after this long on one history, subject or search, such as 30s
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    pub timeout: Option<Duration>,
    /// Answer "undecided" when a check needs more memory than this, such as 2GiB
    #[arg(long, value_name = "SIZE", default_value = "4GiB")]
    pub max_memory: bytesize::ByteSize,
}

impl Budget {
    /// The limits for one piece of work that starts now.
    pub fn limits(&self) -> Limits {
        let limits = Limits::default().max_memory(self.max_memory.as_u64());
        self.timeout.map_or(limits, |time| limits.timeout(time))
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub(super) struct Files {
    /// Where the evidence of a failure is written
    #[arg(long, value_name = "DIR", default_value = "depq-check-out")]
    pub out: PathBuf,
    /// Write a self-contained page that shows the history
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
}

/// Parses one of `all` by its name, and lists the names in `--help` and in errors.
pub(super) fn one_of<T: Copy + Send + Sync + 'static>(
    all: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(all.iter().map(|&value| name(value))).map(move |given| {
        let mut values = all.iter().copied();
        let found = values.find(|&value| name(value) == given);
        found.expect("clap accepts only the listed names")
    })
}

pub(super) fn checker() -> impl TypedValueParser<Value = Checker> {
    use Checker::{Auto, Both, Sweep, WingGong};
    one_of(&[Auto, WingGong, Sweep, Both], Checker::name)
}
