//! `claims`: the claims of the paper, each put to executions of the real queue code.

mod accounting;
mod linearizable;
mod list_shape;
mod points;
mod progress;
pub(crate) mod table;
pub(crate) mod trial;

use itertools::Itertools;

use self::table::{ALL, Claim};
use self::trial::{Effort, Family, Tally};
use crate::commands::output::table::{row, table};
use crate::commands::process::memory;
use crate::commands::share::{self, Share};
use crate::commands::{Budget, CommandResult, Console, Status};
use crate::harness::Engine;
use crate::words::{counted, grouped};

const EXAMPLES: &str = "\
Examples:
  depq-check claims
  depq-check claims --only 8 --retries 1000
  depq-check claims --thorough --shard 2/8";

/// Test each claim of the paper
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// Test just these claims, such as 10,11
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = clap::value_parser!(u8).range(1..=ALL.len() as i64))]
    only: Vec<u8>,
    #[command(flatten)]
    effort: Effort,
    #[command(flatten)]
    budget: Budget,
}

#[derive(serde::Serialize)]
struct Row<'a> {
    #[serde(flatten)]
    claim: &'a Claim,
    holds: Option<bool>,
    executions: u64,
    finding: Option<String>,
    searches: &'a [Family],
}

pub(crate) fn run(args: &Args, console: &Console) -> CommandResult {
    let (only, effort) = (&args.only, args.effort);
    let is_chosen = |claim: &&Claim| only.is_empty() || only.contains(&claim.number);
    let chosen: Vec<_> = ALL.iter().filter(is_chosen).collect();
    let bar = console.progress("claims", chosen.len());
    let test = |_, claim: &&'static Claim, share: Share| {
        let limits = &share.budget.limits();
        tracing::info!(claim = claim.number, memory = limits.memory(), "testing");
        match claim.test(effort, limits) {
            Ok(tally) if share.is_outgrown(tally.exhausted) => None,
            result => Some(result.map(|tally| (*claim, tally))),
        }
    };
    let mut results = Vec::new();
    share::sharing_memory(&chosen, args.budget, test, |result| {
        memory::note(match &result {
            Ok((claim, tally)) => Claim::status(claim, tally),
            Err(_) => Status::Error,
        });
        results.push(result);
        bar.inc(1);
    });
    let results = results.into_iter().collect::<Result<Vec<_>, _>>()?;
    bar.finish_and_clear();
    console.text(text(&results, effort, console.terminal.width));
    for (claim, tally) in &results {
        console.row(Row {
            claim,
            holds: tally.holds(),
            executions: tally.executions,
            finding: tally.finding(),
            searches: claim.families(effort),
        });
    }
    let statuses = results.iter().map(|(claim, tally)| claim.status(tally));
    Ok(statuses.max().unwrap_or(Status::Passed))
}

/// Such as "none; loom 2".
fn bounds(claim: &Claim, effort: Effort) -> String {
    let in_words = |family: &Family| {
        let bound = family
            .preemptions
            .map_or("none".into(), |it| it.to_string());
        match family.engine {
            Engine::Loom => format!("loom {bound}"),
            Engine::Shuttle => bound,
        }
    };
    let families = claim.families(effort).iter();
    let bounds = families.filter(|it| it.subject.is_none()).map(in_words);
    claim.otherwise.to_owned() + &bounds.dedup().join("; ")
}

fn sizes(families: &[Family]) -> String {
    let mut sizes = families.iter().map(|it| {
        let keys = counted(it.initial_keys as u64, "initial key");
        let own = it.subject.map_or(String::new(), |subject| {
            let bound = (it.preemptions).map_or("no bound".into(), |it| counted(it, "preemption"));
            format!(" on {subject}, with {bound}")
        });
        format!(
            "{} operations and {keys} under {}{own}",
            it.operations,
            it.engine.name()
        )
    });
    match families {
        [] => String::new(),
        _ => format!(", in all scenarios of up to {}", sizes.join("; ")),
    }
}

fn text(results: &[(&Claim, Tally)], effort: Effort, width: usize) -> String {
    let mut rows = vec![row!["", "claim", "bound", "executions", "holds"]];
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
        rows.push(row![
            claim.number,
            claim.statement,
            bounds(claim, effort),
            executions,
            holds
        ]);
        let found = (tally.finding()).map_or(String::new(), |it| format!(" Found: {it}."));
        let note = format!(
            "{:>2}  {}. Tested by {}{}.{found}",
            claim.number,
            claim.place,
            claim.method,
            sizes(claim.families(effort))
        );
        let layout = textwrap::Options::new(width).subsequent_indent("    ");
        notes += &(textwrap::fill(&note, layout) + "\n");
    }
    format!(
        "{}\n\n{notes}\nbound: the most preemptions in an execution, under shuttle unless it says loom. The scenarios are\nsmall whatever the bound, so none of this is a proof.",
        table(&rows, &[0, 3])
    )
}
