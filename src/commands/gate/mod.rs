//! `gate`: histories, scenarios, stress and claims, each run against what is expected of it.

mod batch;
mod check;
mod child;
mod generated;
mod github;
mod junit;
mod record;
mod selection;
mod variants;

use std::path::PathBuf;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::time::{Duration, Instant};

use itertools::Itertools;

use self::check::{Check, Job};
use self::record::{Record, tally};
use self::selection::Selection;
use crate::commands::options::EvidenceArgs;
use crate::commands::output::command_line::quote;
use crate::commands::{Budget, CommandResult, Console, Context, Status, share};
use crate::engine::backend::weakening::{WEAKENING, Weakening};
use crate::harness::Kind;
use crate::report::tame;

/// Once a stress check has hung, the gate has failed, and many more may hang too.
const LATER_HANG_TIMEOUT: Duration = Duration::from_secs(2);

const EXAMPLES: &str = "\
Examples:
  depq-check gate
  depq-check gate --histories recordings --only history --junit gate.xml
  depq-check gate --shard 2/4 --rounds 1000 --seed 7
  depq-check gate --library ./queue.so

Exit codes: 0 every expectation held, 1 one failed, 2 bad usage or input, 3 undecided";

/// Run histories, scenarios, stress and claims against their expectations, for CI
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    selection: Selection,
    /// Tell loom of a weaker ordering on one line of src/queue, as scripts/weaken-orderings does
    #[arg(long, hide = true, value_name = "FILE:LINE:ORDERING", value_parser = weakening)]
    weaken: Option<Weakening>,
    #[command(flatten)]
    budget: Budget,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    junit: Option<PathBuf>,
    #[command(flatten)]
    evidence: EvidenceArgs,
}

fn weakening(text: &str) -> Result<Weakening, &'static str> {
    let parse = || {
        let (file, line, name) = text.split(':').collect_tuple()?;
        let mut orderings = [Relaxed, Acquire, Release, AcqRel].into_iter();
        let to = orderings.find(|it| format!("{it:?}") == name)?;
        let (file, line) = (file.to_owned(), line.parse().ok()?);
        Some(Weakening { file, line, to })
    };
    parse().ok_or("write it as FILE:LINE:ORDERING, such as item.rs:22:Acquire")
}

pub(crate) fn run(args: Args, console: &Console) -> CommandResult {
    args.weaken.map(|weakening| WEAKENING.set(weakening));
    let mut selection = args.selection;
    let is_ours = selection.library.given().is_none();
    let usual = |name| Some(PathBuf::from(name)).filter(|path| path.is_dir() && is_ours);
    selection.histories = selection.histories.or(usual("histories"));
    selection.scenarios = selection.scenarios.or(usual("scenarios"));
    let cx = &Context {
        console,
        budget: args.budget,
        out: args.evidence.out,
        html: None,
    };
    if let Some(job) = &console.job {
        return child::serve(job, &selection, cx);
    }
    let checks = selection.checks(&cx.out)?;
    if selection.list {
        for check in checks {
            console.text(tame(&check.name));
            console.row(check);
        }
        return Ok(Status::Passed);
    }
    let otherwise = if is_ours { "built in" } else { "none" };
    let [histories, scenarios] = [&selection.histories, &selection.scenarios]
        .map(|folder| folder.as_ref().map_or(otherwise.into(), quote));
    console.text(format!("Histories: {histories}. Scenarios: {scenarios}.\n"));
    let start = Instant::now();
    let records = run_checks(&checks, cx);
    if let Some(path) = &args.junit {
        console.saved(junit::save(path, &records));
    }
    github::publish(&records, console);
    for record in records.iter().filter(|record| !record.passed) {
        console.text(format_args!("\n{}", record.details(false)));
    }
    let seconds = start.elapsed().as_secs_f64();
    console.text(format_args!("\n{}, in {seconds:.1} s", tally(&records)));
    let statuses = records.iter().map(|record| record.status);
    Ok(statuses.max().unwrap_or(Status::Passed))
}

/// Runs `checks`, which share the memory, and prints a line for each in order.
fn run_checks<'a>(checks: &'a [Check], cx: &Context) -> Vec<Record<'a>> {
    let bar = cx.console.progress("gate", checks.len());
    let mut records = Vec::new();
    // Threads overlap less on cores that are busy with other checks.
    let alone = |check: &Check| matches!(check.job, Job::Stress(..));
    for group in checks.chunk_by(|a, b| !alone(a) && !alone(b)) {
        let hung = records
            .iter()
            .any(|it: &Record| it.kind.as_deref() == Some(Kind::Hang.name()));
        let hang_timeout = hung.then_some(LATER_HANG_TIMEOUT);
        let run = |number, _: &_, share| {
            let (check, start) = (&group[number], Instant::now());
            let finding = child::run(check, share, hang_timeout, cx)?;
            Some(Record::new(check, finding, start.elapsed()))
        };
        share::sharing_memory(group, cx.budget, run, |record| {
            record.print(cx.console);
            records.push(record);
            bar.inc(1);
        });
    }
    records
}
