//! `gate`: histories, scenarios, stress and claims, each run against what is expected of it.

mod check;
mod github;
mod junit;
mod record;
pub(crate) mod selection;

use std::path::Path;
use std::time::Instant;

use self::check::{Check, Job, Report};
use self::record::{Record, tally};
use self::selection::Selection;
use crate::suite::command_line::quote;
use crate::suite::parallel::{self, Allowance};
use crate::suite::{CommandResult, Context, Status};

/// Names the checks, and runs none.
pub(crate) fn list(selection: &Selection, cx: &Context) -> CommandResult {
    for check in selection.checks(&cx.out)? {
        cx.console.text(&check.name);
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
        let run = |number: usize, check: &Check, allowance: Allowance| {
            let start = Instant::now();
            let report = check.run(&allowance.limits);
            let outgrown = allowance.is_outgrown(report.as_ref().ok().and_then(Report::exhausted));
            // The record is made here, so that no whole history waits for its turn in memory.
            (!outgrown).then(|| Record::new(&group[number], &report, start.elapsed(), cx))
        };
        parallel::sharing_memory(group, cx.budget, run, |record| {
            record.print(cx.console);
            records.push(record);
            bar.inc(1);
        });
    }
    records
}
