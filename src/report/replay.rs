//! What `replay` found, as text and as JSON.

use std::fmt::Display;

use itertools::Itertools;
use serde_json::{Value, json};

use super::evidence::{Evidence, Terminal};
use super::table::{row, table};
use super::words::{counted, grouped};
use crate::check::{Finding, Violation};
use crate::harness::replay::Replayed;
use crate::history::{AnyHistory, History, HistoryFile, Verdict};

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

    /// The verdict in one line, and under it a violation's evidence or, if asked, the witness.
    pub(crate) fn text(&self, terminal: Terminal, witness: bool) -> String {
        let heading = format!(
            "{}: {} ({}, {})",
            self.name,
            self.outcome.verdict(),
            counted(self.operations() as u64, "operation"),
            self.outcome.checker.name(),
        );
        match &self.outcome.finding {
            Finding::Witness(order) if witness => {
                format!("{heading}\n\n{}", witness_text(&self.file, order))
            }
            Finding::Witness(_) => heading,
            Finding::Violation(_) => format!("{heading}\n\n{}", self.evidence().text(terminal)),
            Finding::Undecided(limit) => format!("{heading}: {limit}"),
        }
    }

    pub(crate) fn json(&self, witness: bool) -> Value {
        let mut line = json!({
            "file": self.name,
            "verdict": self.outcome.verdict(),
            "operations": self.operations(),
            "checker": self.outcome.checker.name(),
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
            Finding::Undecided(limit) => line["message"] = limit.to_string().into(),
        }
        let warnings = self.warnings();
        if !warnings.is_empty() {
            line["warnings"] = warnings.into();
        }
        line
    }
}

fn witness_text(file: &HistoryFile, order: &[usize]) -> String {
    match &file.history {
        AnyHistory::Depq(history) => steps(file, history, order),
        AnyHistory::CasRegister(history) => steps(file, history, order),
        AnyHistory::Kv(history) => steps(file, history, order),
    }
}

fn steps<A: Display>(file: &HistoryFile, history: &History<A>, order: &[usize]) -> String {
    let operations = history.operations();
    let mut rows = vec![row!["step", "line", "thread", "operation"]];
    for (step, &position) in order.iter().enumerate() {
        let operation = &operations[position];
        let thread = file.thread_name(operation.thread);
        let pending = operation.ret.map_or(" (pending, took effect)", |_| "");
        rows.push(row![
            step + 1,
            file.line(position),
            thread.as_deref().unwrap_or("-").escape_debug(),
            format!("{}{pending}", operation.action),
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
