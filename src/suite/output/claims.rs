//! What `claims` prints.

use serde_json::{Value, json};

use super::table::{row, table};
use crate::suite::claims::{Claim, Tally};
use crate::words::grouped;

/// The counterexample, the example, or the limit that ran out.
pub(crate) fn finding(tally: &Tally) -> Option<String> {
    let limit = tally.exhausted.map(|limit| limit.to_string());
    limit.or(tally.refuted.clone()).or(tally.shown.clone())
}

pub(crate) fn text(results: &[(&Claim, Tally)], width: usize) -> String {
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
        rows.push(row![
            claim.number,
            claim.statement,
            grouped(tally.executions),
            holds
        ]);
        let found = finding(tally).map_or(String::new(), |found| format!(" Found: {found}."));
        let note = format!(
            "{:>2}  {}. Tested by {}.{found}",
            claim.number, claim.place, claim.method
        );
        notes += &(textwrap::fill(
            &note,
            textwrap::Options::new(width).subsequent_indent("    "),
        ) + "\n");
    }
    format!(
        "{}\n\n{notes}\nEach search is shuttle's and is bounded as stated. None is a proof.",
        table(&rows, &[0, 2])
    )
}

pub(crate) fn json(claim: &Claim, tally: &Tally) -> Value {
    json!({
        "claim": claim.statement,
        "number": claim.number,
        "holds": tally.holds(),
        "expected": claim.expected,
        "executions": tally.executions,
        "where": claim.place,
        "method": claim.method,
        "finding": finding(tally),
    })
}
