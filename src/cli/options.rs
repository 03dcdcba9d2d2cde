//! Arguments that several commands share.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use strum::VariantArray;

use crate::check::Checker;
use crate::commands::budget::Budget;
use crate::commands::process::memory;
use crate::commands::subjects::{Base, Options};
use crate::commands::{Console, Context};
use crate::library::{Library, key_range};

#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
pub(super) struct LimitArgs {
    /// Answer "undecided" after this long on one history, subject or search, such as 30s
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    timeout: Option<Duration>,
    /// Answer "undecided" when a check needs more memory than this, such as 2GiB
    /// [default: 4GiB, or half of what ulimit or the cgroup allows]
    #[arg(long, value_name = "SIZE")]
    max_memory: Option<bytesize::ByteSize>,
}

impl From<LimitArgs> for Budget {
    fn from(args: LimitArgs) -> Self {
        Budget {
            timeout: args.timeout,
            max_memory: args.max_memory.map_or(*memory::DEFAULT, |it| it.as_u64()),
        }
    }
}

/// Which variant of Algorithm 1 to build.
#[derive(clap::Args)]
pub(super) struct VariantArgs {
    /// The priority queues under a generic subject [default: heap]
    #[arg(long, value_parser = one_of(Base::VARIANTS, Base::into))]
    base: Option<Base>,
    /// Give a generic subject the optional Delete
    #[arg(long)]
    delete: bool,
}

impl From<VariantArgs> for Options {
    fn from(VariantArgs { base, delete }: VariantArgs) -> Self {
        Options {
            base,
            delete,
            native: false,
        }
    }
}

/// A queue in a shared library, in place of a subject.
#[derive(clap::Args)]
#[command(next_help_heading = "A C or C++ queue")]
pub(super) struct LibraryArgs {
    /// The shared library to test; see `cc`
    #[arg(long, value_name = "FILE", conflicts_with_all = ["subject", "base", "delete"])]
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
}

impl From<LibraryArgs> for Option<Library> {
    fn from(args: LibraryArgs) -> Self {
        Some(Library {
            path: args.library?,
            dual_consumer: args.dual_consumer,
            distinct_keys: args.distinct_keys,
            keys: args.keys,
        })
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub(super) struct EvidenceArgs {
    /// Where the evidence of a failure is written
    #[arg(long, value_name = "DIR", default_value = "depq-check-out")]
    pub out: PathBuf,
}

#[derive(clap::Args)]
pub(super) struct ContextArgs {
    #[command(flatten)]
    limits: LimitArgs,
    #[command(flatten)]
    evidence: EvidenceArgs,
    /// Write a self-contained page that shows the history
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    html: Option<PathBuf>,
}

impl ContextArgs {
    pub fn with(self, console: &Console) -> Context<'_> {
        Context {
            console,
            budget: self.limits.into(),
            out: self.evidence.out,
            html: self.html,
        }
    }
}

/// Parses one of `all` by its name, and lists the names in `--help` and in errors.
pub(super) fn one_of<T: Copy + Send + Sync + 'static>(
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

pub(super) fn checker() -> impl TypedValueParser<Value = Checker> {
    use Checker::{Auto, Both, Sweep, WingGong};
    one_of(&[Auto, WingGong, Sweep, Both], Checker::name)
}
