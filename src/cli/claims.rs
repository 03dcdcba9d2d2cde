//! `depq-check claims`.

use rayon::prelude::*;

use super::options::Budget;
use super::{Console, Error, Exit};
use crate::suite::claims::{ALL, RETRIES};
use crate::suite::output;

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
    budget: Budget,
}

pub(super) fn main(args: Args, console: &Console) -> Result<Exit, Error> {
    let chosen: Vec<_> = ALL
        .iter()
        .filter(|claim| args.only.is_empty() || args.only.contains(&claim.number))
        .collect();
    let bar = console.progress(chosen.len() as u64).with_message("claims");
    let results = chosen.into_par_iter().with_max_len(1).map(|claim| {
        tracing::info!(claim = claim.number, "testing");
        let tally = claim.test(args.retries, &args.budget.limits());
        bar.inc(1);
        tally.map(|tally| (claim, tally))
    });
    let results: Vec<_> = results.collect::<Result<_, _>>()?;
    bar.finish_and_clear();
    if console.json {
        results
            .iter()
            .for_each(|(claim, tally)| console.print(output::claims::json(claim, tally)));
    } else {
        console.print(output::claims::text(&results, console.terminal.width));
    }
    let exits = results.iter().map(|(claim, tally)| match tally.holds() {
        None => Exit::Undecided,
        Some(holds) if holds == claim.expected => Exit::Pass,
        Some(_) => Exit::Failure,
    });
    Ok(exits.max().unwrap_or(Exit::Pass))
}
