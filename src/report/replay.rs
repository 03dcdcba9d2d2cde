//! What `replay` found, as text and as JSON.

use itertools::Itertools;
use serde_json::{Value, json};

use super::evidence::{Evidence, Terminal, tame};
use super::table::{row, table};
use super::words::{counted, grouped, little_overlap};
use crate::check::{Exhausted, Finding, Violation};
use crate::harness::replay::Replayed;
use crate::history::{HistoryFile, Verdict};

impl Replayed {
    pub(crate) fn evidence(&self) -> Evidence<'_> {
        Evidence {
            title: &self.name,
            file: &self.file,
            outcome: &self.outcome,
            failure: None,
            trace: None,
        }
    }

    /// What the reader found odd, such as that there was nothing to check.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let named = |warning| format!("{}: {warning}", self.name);
        self.file.warnings.iter().map(named).collect()
    }

    /// The same, and that a pass means little if few operations overlapped.
    pub(crate) fn caveats(&self) -> Vec<String> {
        let passed = self.outcome.verdict() == Verdict::Linearizable && self.operations() > 0;
        let overlap = self.overlap.filter(|_| passed);
        let little = overlap.and_then(|share| little_overlap(share, "operations"));
        let mut caveats = self.warnings();
        caveats.extend(little.map(|caveat| format!("{}: {caveat}", self.name)));
        caveats
    }

    fn undecided(&self, limit: Exhausted) -> String {
        let when = if self.was_read() {
            ""
        } else {
            " while the file was being read"
        };
        format!("{limit}{when}")
    }

    /// The verdict in one line, and under it a violation's evidence or, if asked, the witness.
    pub(crate) fn text(&self, terminal: Terminal, witness: bool) -> String {
        let mut heading = format!("{}: {}", self.name, self.outcome.verdict());
        if let Some(overlap) = self.overlap {
            heading += &format!(
                " ({}, {}, {:.0}% overlap)",
                counted(self.operations() as u64, "operation"),
                self.outcome.checker.name(),
                100.0 * overlap,
            );
        }
        match &self.outcome.finding {
            Finding::Witness(order) if witness => {
                format!("{heading}\n\n{}", witness_text(&self.file, order))
            }
            Finding::Witness(_) => heading,
            Finding::Violation(_) => format!("{heading}\n\n{}", self.evidence().text(terminal)),
            Finding::Undecided(limit) => format!("{heading}: {}", self.undecided(*limit)),
        }
    }

    pub(crate) fn json(&self, witness: bool) -> Value {
        let mut line = json!({
            "file": self.name,
            "verdict": self.outcome.verdict(),
            "operations": self.operations(),
            "checker": self.outcome.checker.name(),
            "overlap": self.overlap,
        });
        match &self.outcome.finding {
            Finding::Witness(order) if witness => line["witness"] = json!(order),
            Finding::Witness(_) => {}
            Finding::Violation(violation) => {
                line["reason"] = self.evidence().reason().into();
                if let Violation::Core { positions, minimal } = violation {
                    line["core"] = json!(positions);
                    line["minimal"] = json!(minimal);
                }
            }
            Finding::Undecided(limit) => line["message"] = self.undecided(*limit).into(),
        }
        let warnings = self.caveats();
        if !warnings.is_empty() {
            line["warnings"] = warnings.into();
        }
        line
    }
}

fn witness_text(file: &HistoryFile, order: &[usize]) -> String {
    let operations = file.history.operations();
    let mut rows = vec![row!["step", "line", "thread", "operation"]];
    for (step, &position) in order.iter().enumerate() {
        let operation = operations.span(position);
        let thread = file.thread_name(operation.thread);
        let pending = operation.ret.map_or(" (pending, took effect)", |_| "");
        rows.push(row![
            step + 1,
            file.line(position),
            thread.as_deref().unwrap_or("-").escape_debug(),
            format!("{}{pending}", tame(&operations.action(position))),
        ]);
    }
    let mut text = table(&rows, &[0, 1]);
    let left_out = (operations.len() - order.len()) as u64;
    if left_out > 0 {
        text += &format!(
            "\n{} took no effect.",
            counted(left_out, "pending operation")
        );
    }
    text
}

/// The warning for inputs that look like the threads of one history.
pub(crate) fn split_history(names: &[&str]) -> String {
    let named = match names {
        [first, second, _, ..] => format!("{first}, {second} and {} more", names.len() - 2),
        _ => names.join(" and "),
    };
    format!(
        "{named} look like the threads of one history, but each was checked alone; to check them together, concatenate them, without their headers, into one file"
    )
}

/// The line under several files' reports. `None` stands for a file with no verdict.
pub(crate) fn summary(verdicts: &[Option<Verdict>]) -> String {
    let counts = verdicts.iter().counts();
    let count = |verdict| counts.get(&verdict).map(|&count| count as u64);
    let parts = [
        count(Some(Verdict::Linearizable)).map(|n| format!("{} linearizable", grouped(n))),
        count(Some(Verdict::Violation)).map(|n| counted(n, "violation")),
        count(Some(Verdict::Undecided)).map(|n| format!("{} undecided", grouped(n))),
        count(None).map(|n| counted(n, "error")),
    ];
    let files = counted(verdicts.len() as u64, "file");
    format!("{files}: {}", parts.iter().flatten().join(", "))
}
