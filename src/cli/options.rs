//! Options that several commands share.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::check::{Checker, Limits};
use crate::suite::subjects::Base;
use crate::suite::subjects::{Entry, Options};

const DEFAULT_MEMORY: &str = "4GiB";

#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
pub(super) struct Budget {
    /// Answer "undecided" after this long on one history, subject or search, such as 30s
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    pub timeout: Option<Duration>,
    /// Answer "undecided" when a check needs more memory than this, such as 2GiB
    #[arg(long, value_name = "SIZE", default_value = DEFAULT_MEMORY)]
    pub max_memory: bytesize::ByteSize,
}

impl Budget {
    /// The flags that differ from their defaults, each after a space.
    pub fn flags(&self) -> String {
        let mut flags = (self.timeout).map_or(String::new(), |it| time_flag("timeout", it));
        if DEFAULT_MEMORY.parse() != Ok(self.max_memory) {
            let bytes = self.max_memory.as_u64();
            let units = [(30, "GiB"), (20, "MiB"), (10, "KiB")].into_iter();
            let mut exact = units.filter(|&(shift, _)| bytes.trailing_zeros() >= shift);
            let (shift, unit) = exact.next().unwrap_or((0, "B"));
            flags += &format!(" --max-memory {}{unit}", bytes >> shift);
        }
        flags
    }

    /// The limits for one piece of work that starts now.
    pub fn limits(&self) -> Limits {
        self.limits_after(Duration::ZERO)
    }

    /// The same, for work that is meant to take `planned` before the timeout starts to count.
    pub fn limits_after(&self, planned: Duration) -> Limits {
        self.limits_with(|timeout| timeout.saturating_add(planned))
    }

    /// The same, for work that starts again after it has `spent` some of its time.
    pub fn limits_less(&self, spent: Duration) -> Limits {
        self.limits_with(|timeout| timeout.saturating_sub(spent))
    }

    fn limits_with(&self, adjust: impl FnOnce(Duration) -> Duration) -> Limits {
        let limits = super::interrupt::limits().max_memory(self.max_memory.as_u64());
        (self.timeout)
            .map_or(limits, |time| limits.timeout(adjust(time)))
            .start()
    }
}

/// A flag and its time as one word, after a space.
pub(super) fn time_flag(name: &str, time: Duration) -> String {
    let time = humantime::format_duration(time).to_string();
    format!(" --{name} {}", time.replace(' ', "").replace('µ', "u"))
}

/// Which variant of Algorithm 1 to build.
#[derive(clap::Args)]
pub(super) struct Flavour {
    /// The priority queues under a generic subject [default: heap]
    #[arg(long, value_parser = one_of(&Base::ALL, Base::name))]
    pub base: Option<Base>,
    /// Give a generic subject the optional Delete
    #[arg(long)]
    pub delete: bool,
}

impl Flavour {
    pub fn options(&self) -> Options {
        Options {
            base: self.base.unwrap_or_default(),
            delete: self.delete,
        }
    }

    /// The flags as they were given, each after a space.
    pub fn flags(&self) -> String {
        let base = self.base.map(|base| format!(" --base {}", base.name()));
        base.unwrap_or_default() + if self.delete { " --delete" } else { "" }
    }

    /// Refuses flags that none of `subjects` would heed.
    pub fn require_use(&self, subjects: &[&Entry]) -> Result<(), String> {
        if self.flags().is_empty() || subjects.iter().any(|entry| entry.takes_options()) {
            return Ok(());
        }
        Err(format!("only the generic subjects take{}", self.flags()))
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
