//! The arguments of `depq-check claims`.

use super::options::LimitArgs;
use crate::commands::claims::table::ALL;
use crate::commands::claims::trial::Effort;
use crate::commands::{CommandResult, Console, claims};
use crate::harness::shard::Shard;

const EXAMPLES: &str = "\
Examples:
  depq-check claims
  depq-check claims --only 8 --retries 1000
  depq-check claims --thorough --shard 2/8";

/// Test each claim of the paper
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Test just these claims, such as 10,11
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = clap::value_parser!(u8).range(1..=ALL.len() as i64))]
    only: Vec<u8>,
    /// How often claim 8 makes one extract retry
    #[arg(long, value_name = "K", default_value_t = Effort::USUAL.retries, value_parser = clap::value_parser!(u16).range(1..=2000))]
    retries: u16,
    /// Go on to larger scenarios, which takes far longer
    #[arg(long)]
    thorough: bool,
    /// Search only part K of N of each claim's scenarios
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
    #[command(flatten)]
    limits: LimitArgs,
}

pub(super) fn main(args: Args, console: &Console) -> CommandResult {
    let effort = Effort {
        retries: args.retries,
        thorough: args.thorough,
        shard: args.shard.unwrap_or(Shard::WHOLE),
    };
    claims::run(&args.only, effort, args.limits.into(), console)
}
