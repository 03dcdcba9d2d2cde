//! The arguments of `depq-check gate`.

use std::path::PathBuf;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use itertools::Itertools;

use super::options::{EvidenceArgs, LimitArgs};
use crate::commands::gate::selection::Selection;
use crate::commands::{CommandResult, Console, Context, gate};
use crate::engine::backend::weakening::{WEAKENING, Weakening};
use crate::harness::shard::Shard;

const EXAMPLES: &str = "\
Examples:
  depq-check gate
  depq-check gate --histories recordings --only history --junit gate.xml
  depq-check gate --shard 2/4 --rounds 1000 --seed 7

Exit codes: 0 every expectation held, 1 one failed, 2 bad usage or input, 3 undecided";

/// Run histories, scenarios, stress and claims against their expectations, for CI
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Histories to replay [default: ./histories, or else the built-in copies]
    #[arg(long, value_name = "DIR")]
    histories: Option<PathBuf>,
    /// Scenarios to explore [default: ./scenarios, or else the built-in copies]
    #[arg(long, value_name = "DIR")]
    scenarios: Option<PathBuf>,
    /// Run only the checks whose names begin so, such as history or stress/list; repeat for more
    #[arg(long, value_name = "PREFIX", value_delimiter = ',')]
    only: Vec<String>,
    /// Run only part K of N of the checks
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
    /// Name the checks, and run none
    #[arg(long, conflicts_with = "junit")]
    list: bool,
    /// Rounds in each stress check
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u64).range(1..))]
    rounds: u64,
    /// Seeds the stress checks and the generated scenarios
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Tell loom of a weaker ordering on one line of src/queue, as scripts/weaken-orderings does
    #[arg(long, hide = true, value_name = "FILE:LINE:ORDERING", value_parser = weakening)]
    weaken: Option<Weakening>,
    #[command(flatten)]
    limits: LimitArgs,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    junit: Option<PathBuf>,
    #[command(flatten)]
    evidence: EvidenceArgs,
}

fn weakening(text: &str) -> Result<Weakening, &'static str> {
    let parts = text
        .split(':')
        .collect_tuple()
        .and_then(|(file, line, name)| {
            let to = [Relaxed, Acquire, Release, AcqRel]
                .into_iter()
                .find(|it| format!("{it:?}") == name)?;
            let (file, line) = (file.to_owned(), line.parse().ok()?);
            Some(Weakening { file, line, to })
        });
    parts.ok_or("write it as FILE:LINE:ORDERING, such as item.rs:22:Acquire")
}

pub(super) fn main(args: Args, console: &Console) -> CommandResult {
    args.weaken.map(|weakening| WEAKENING.set(weakening));
    let usual = |name| Some(PathBuf::from(name)).filter(|path| path.is_dir());
    let selection = Selection {
        histories: args.histories.or(usual("histories")),
        scenarios: args.scenarios.or(usual("scenarios")),
        only: args.only,
        shard: args.shard.unwrap_or(Shard::WHOLE),
        rounds: args.rounds,
        seed: args.seed,
    };
    let cx = Context {
        console,
        budget: args.limits.into(),
        out: args.evidence.out,
        html: None,
    };
    match (&console.job, args.list) {
        (Some(job), _) => gate::serve(job, &selection, &cx),
        (None, true) => gate::list(&selection, &cx),
        (None, false) => gate::run(&selection, args.junit.as_deref(), &cx),
    }
}
