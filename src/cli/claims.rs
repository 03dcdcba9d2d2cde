//! The arguments of `depq-check claims`.

use super::options::LimitArgs;
use crate::suite::claims::table::{ALL, RETRIES};
use crate::suite::{CommandResult, Console, claims};

const EXAMPLES: &str = "\
Examples:
  depq-check claims
  depq-check claims --only 8 --retries 1000";

/// Test each claim of the paper
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Test just these claims, such as 10,11
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = clap::value_parser!(u8).range(1..=ALL.len() as i64))]
    only: Vec<u8>,
    /// How often claim 8 makes one extract retry
    #[arg(long, value_name = "K", default_value_t = RETRIES, value_parser = clap::value_parser!(u16).range(1..=2000))]
    retries: u16,
    #[command(flatten)]
    limits: LimitArgs,
}

pub(super) fn main(args: Args, console: &Console) -> CommandResult {
    claims::run(&args.only, args.retries, args.limits.into(), console)
}
