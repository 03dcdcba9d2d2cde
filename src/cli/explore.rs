//! The arguments of `depq-check explore`.

use std::path::PathBuf;

use clap::value_parser;

use super::options::{self, ContextArgs, LibraryArgs, VariantArgs};
use crate::commands::explore::Exploration;
use crate::commands::{CommandResult, Console};
use crate::engine::search::Bound;
use crate::harness::shard::Shard;
use crate::harness::{Engine, Strategy};

const EXAMPLES: &str = "\
Examples:
  depq-check explore paper-counterexample
  depq-check explore paper-counterexample --subject list --engine loom
  depq-check explore --subject generic-unguarded --generate 1000
  depq-check explore --subject generic --delete --enumerate 4
  depq-check explore --library ./queue.so --generate 200";

/// Check the interleavings of a small scenario under shuttle or loom
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group = clap::ArgGroup::new("many").conflicts_with_all(["scenario", "schedule"]).requires("queue"))]
#[command(group = clap::ArgGroup::new("queue").args(["subject", "library"]))]
pub(super) struct Args {
    /// A scenario file, or a built-in name from `list`
    #[arg(required_unless_present_any = ["many", "schedule"])]
    scenario: Option<PathBuf>,
    /// The queue, in place of the scenario's
    #[arg(long, value_name = "NAME")]
    subject: Option<String>,
    #[command(flatten)]
    variant: VariantArgs,
    /// What schedules the threads [default: shuttle, unless the scenario lists only loom]
    #[arg(long, value_parser = options::one_of(&Engine::ALL, Engine::name))]
    engine: Option<Engine>,
    /// How shuttle picks schedules
    #[arg(long, default_value = "dfs", value_parser = options::one_of(&[Strategy::Dfs, Strategy::Pct, Strategy::Random], Strategy::name))]
    strategy: Strategy,
    /// The most preemptions in an execution [default: the scenario's, or 2]
    #[arg(long, value_name = "N|unbounded")]
    preemptions: Option<Bound>,
    /// Stop a search after this many executions [default: 10000 for pct and random]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    iterations: Option<u64>,
    /// Run every schedule, even through states that the search has seen
    #[arg(long)]
    no_prune: bool,
    /// Seeds pct, random and --generate
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Search N random scenarios, and shrink the first that fails
    #[arg(long, value_name = "N", group = "many", value_parser = value_parser!(u64).range(1..))]
    generate: Option<u64>,
    /// Search every scenario with up to OPS operations and two initial keys
    #[arg(long, value_name = "OPS", group = "many", value_parser = value_parser!(u8).range(2..=6))]
    enumerate: Option<u8>,
    /// Search only part K of N of those scenarios
    #[arg(long, value_name = "K/N", requires = "many")]
    shard: Option<Shard>,
    /// Run just the schedule that is saved in this history
    #[arg(long, value_name = "FILE")]
    schedule: Option<PathBuf>,
    /// Save the violating history, with its schedule
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    #[command(flatten)]
    library: LibraryArgs,
    #[command(flatten)]
    context: ContextArgs,
}

pub(super) fn main(args: Args, console: &Console) -> CommandResult {
    let exploration = Exploration {
        scenario: args.scenario,
        schedule: args.schedule,
        generate: args.generate,
        enumerate: args.enumerate,
        shard: args.shard.unwrap_or(Shard::WHOLE),
        subject: args.subject,
        options: args.variant.into(),
        engine: args.engine,
        strategy: args.strategy,
        preemptions: args.preemptions,
        iterations: args.iterations,
        prune: !args.no_prune,
        seed: args.seed,
        library: args.library.into(),
        save: args.save,
    };
    exploration.run(&args.context.with(console))
}
