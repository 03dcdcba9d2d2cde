//! The arguments of `depq-check run`.

use std::path::PathBuf;
use std::time::Duration;

use clap::value_parser;

use std::hash::{BuildHasher, RandomState};

use super::options::{self, ContextArgs, LibraryArgs, VariantArgs};
use crate::check::Checker;
use crate::commands::run::Run;
use crate::commands::subjects::Options;
use crate::commands::{CommandResult, Console};
use crate::harness::driver::{RoundSize, queue};
use crate::harness::shard::Shard;
use crate::harness::{Stress, Workload};

const EXAMPLES: &str = "\
Examples:
  depq-check run --threads 8
  depq-check run --subject generic-unguarded --html failure.html
  depq-check run --subject generic-locked --base skiplist --delete --duration 30s
  depq-check run --library ./queue.so --threads 8";

const DEFAULT: RoundSize = queue::ROUND;

/// Drive queues on real threads, record their histories and check them
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A queue from `list`; repeat for more [default: the paper's four correct queues]
    #[arg(long, value_name = "NAME")]
    subject: Vec<String>,
    #[command(flatten)]
    variant: VariantArgs,
    /// Threads that run at once
    #[arg(long, value_name = "N", default_value_t = DEFAULT.threads as u32, value_parser = value_parser!(u32).range(1..=4096))]
    threads: u32,
    /// Operations in a round, over all threads
    #[arg(long, value_name = "N", default_value_t = DEFAULT.operations as u32, value_parser = value_parser!(u32).range(1..=1_000_000_000))]
    ops: u32,
    /// Rounds, each on a fresh queue
    #[arg(long, value_name = "N", default_value_t = DEFAULT.rounds, value_parser = value_parser!(u64).range(1..))]
    rounds: u64,
    /// Run rounds for this long in all, shared among the subjects, such as 30s
    #[arg(long, value_name = "TIME", conflicts_with = "rounds", value_parser = humantime::parse_duration)]
    duration: Option<Duration>,
    /// Fixes the operations and the yields [default: random]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// The mix of operations [default: balanced, or peeks for a library that has them]
    #[arg(long, value_name = "NAME", value_parser = options::one_of(&Workload::ALL, Workload::name))]
    workload: Option<Workload>,
    /// What checks each round; `both` is Wing–Gong, cross-checked by the sweep
    #[arg(long, default_value = "both", value_parser = options::checker())]
    checker: Checker,
    /// Stress the queue as users link it, and not its instrumented twin
    #[arg(long, conflicts_with = "library")]
    native: bool,
    /// Inject no yields inside operations
    #[arg(long)]
    no_yields: bool,
    /// Report a hang when no operation returns for this long
    #[arg(long, value_name = "TIME", default_value = "5s", value_parser = humantime::parse_duration)]
    hang_timeout: Duration,
    /// After a failure, search this long for a small scenario that fails too; 0s for not at all
    #[arg(long, value_name = "TIME", default_value = "4s", value_parser = humantime::parse_duration)]
    trace_timeout: Duration,
    /// Run only part K of N of the rounds; give every part the same --seed
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
    /// Save the history of the failing round, or else of the last
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    #[command(flatten)]
    library: LibraryArgs,
    #[command(flatten)]
    context: ContextArgs,
}

pub(super) fn main(args: Args, console: &Console) -> CommandResult {
    let seed = args
        .seed
        .unwrap_or_else(|| u64::from(RandomState::new().hash_one(()) as u32));
    let stress = |usual: Stress| Stress {
        size: RoundSize {
            threads: args.threads as usize,
            operations: args.ops as usize,
            rounds: args.rounds,
        },
        duration: args.duration,
        seed,
        workload: args.workload.unwrap_or(match usual.subject.foreign {
            Some(_) => usual.workload,
            None => Workload::Balanced,
        }),
        jitter: !args.no_yields,
        hang_timeout: args.hang_timeout,
        trace_timeout: args.trace_timeout,
        checker: args.checker,
        shard: args.shard.unwrap_or(Shard::WHOLE),
        ..usual
    };
    let run = Run {
        subjects: &args.subject,
        options: Options {
            native: args.native,
            ..args.variant.into()
        },
        stress: &stress,
        library: args.library.into(),
        save: args.save,
    };
    run.run(&args.context.with(console))
}
