//! `gate`: histories, scenarios, stress and claims, each run against what is expected of it.

mod batch;
mod check;
mod child;
mod github;
mod junit;
mod record;
pub(crate) mod selection;

use std::path::Path;
use std::time::{Duration, Instant};

pub(crate) use self::child::serve;

use self::check::{Check, Job};
use self::record::{Record, tally};
use self::selection::Selection;
use crate::commands::output::command_line::quote;
use crate::commands::share;
use crate::commands::{CommandResult, Context, Status};
use crate::harness::Kind;
use crate::report::tame;

/// Once a stress check has hung, the gate has failed, and many more may hang too.
const LATER_HANG_TIMEOUT: Duration = Duration::from_secs(2);

/// Names the checks, and runs none.
pub(crate) fn list(selection: &Selection, cx: &Context) -> CommandResult {
    for check in selection.checks(&cx.out)? {
        cx.console.text(tame(&check.name));
        cx.console.row(check);
    }
    Ok(Status::Passed)
}

pub(crate) fn run(selection: &Selection, junit: Option<&Path>, cx: &Context) -> CommandResult {
    let (checks, console) = (selection.checks(&cx.out)?, cx.console);
    let [histories, scenarios] = [&selection.histories, &selection.scenarios]
        .map(|folder| folder.as_ref().map_or("built in".into(), quote));
    console.text(format!("Histories: {histories}. Scenarios: {scenarios}.\n"));
    let start = Instant::now();
    let records = run_checks(&checks, cx);
    if let Some(path) = junit {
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
        let run = |number, _: &_, share| child::run(&group[number], share, hang_timeout, cx);
        share::sharing_memory(group, cx.budget, run, |record| {
            record.print(cx.console);
            records.push(record);
            bar.inc(1);
        });
    }
    records
}
