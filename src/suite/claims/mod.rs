//! `claims`: the claims of the paper, each put to executions of the real queue code.

mod accounting;
mod freeze;
mod linearizable;
mod list_shape;
mod points;
mod progress;
pub(crate) mod table;
pub(super) mod trial;

use self::table::{ALL, Claim};
use self::trial::Tally;
use crate::suite::parallel::{self, Allowance};
use crate::suite::table::{row, table};
use crate::suite::{Budget, CommandResult, Console, Status};
use crate::words::grouped;

#[derive(serde::Serialize)]
struct Row<'a> {
    #[serde(flatten)]
    claim: &'a Claim,
    holds: Option<bool>,
    executions: u64,
    finding: Option<String>,
}

/// Tests the claims whose numbers are in `only`, or all if that is empty.
pub(crate) fn run(only: &[u8], retries: u16, budget: Budget, console: &Console) -> CommandResult {
    let is_chosen = |claim: &&Claim| only.is_empty() || only.contains(&claim.number);
    let chosen: Vec<_> = ALL.iter().filter(is_chosen).collect();
    let bar = console.progress("claims", chosen.len());
    let test = |_, claim: &&'static Claim, allowance: Allowance| {
        let limits = &allowance.limits;
        tracing::info!(claim = claim.number, memory = limits.memory(), "testing");
        match claim.test(retries, limits) {
            Ok(tally) if allowance.is_outgrown(tally.exhausted) => None,
            result => Some(result.map(|tally| (*claim, tally))),
        }
    };
    let mut results = Vec::new();
    parallel::sharing_memory(&chosen, budget, test, |result| {
        results.push(result);
        bar.inc(1);
    });
    let results = results.into_iter().collect::<Result<Vec<_>, _>>()?;
    bar.finish_and_clear();
    console.text(text(&results, console.terminal.width));
    for (claim, tally) in &results {
        console.row(Row {
            claim,
            holds: tally.holds(),
            executions: tally.executions,
            finding: tally.finding(),
        });
    }
    let statuses = results.iter().map(|(claim, tally)| claim.status(tally));
    Ok(statuses.max().unwrap_or(Status::Passed))
}

fn text(results: &[(&Claim, Tally)], width: usize) -> String {
    let mut rows = vec![row!["", "claim", "executions", "holds"]];
    let mut notes = String::new();
    for (claim, tally) in results {
        let holds = match (tally.holds(), claim.expected) {
            (None, _) => "undecided",
            (Some(true), true) => "yes",
            (Some(false), false) => "no, as expected",
            (Some(true), false) => "YES, unexpectedly",
            (Some(false), true) => "NO",
        };
        let executions = grouped(tally.executions);
        rows.push(row![claim.number, claim.statement, executions, holds]);
        let found = (tally.finding()).map_or(String::new(), |it| format!(" Found: {it}."));
        let note = format!(
            "{:>2}  {}. Tested by {}.{found}",
            claim.number, claim.place, claim.method
        );
        let layout = textwrap::Options::new(width).subsequent_indent("    ");
        notes += &(textwrap::fill(&note, layout) + "\n");
    }
    format!(
        "{}\n\n{notes}\nEach search is shuttle's and is bounded as stated. None is a proof.",
        table(&rows, &[0, 2])
    )
}
