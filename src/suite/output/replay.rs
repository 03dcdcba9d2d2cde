//! What `replay` found, as text and as JSON.

use std::fmt::Write;

use itertools::Itertools;
use serde_json::{Value, json};

use crate::check::{Exhausted, Finding, Limits, Violation};
use crate::history::{HistoryFile, Verdict};
use crate::report::evidence::{Evidence, Terminal, tame};
use crate::suite::replay::Replayed;
use crate::words::{counted, grouped, little_overlap};

impl Replayed {
    pub(crate) fn evidence(&self) -> Evidence<'_> {
        Evidence {
            title: &self.name,
            file: &self.file,
            outcome: Some(&self.outcome),
            failure: None,
            trace: None,
            limits: self.limits,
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
                with_witness(heading, &self.file, order, &self.limits)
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

/// Adds the witness to `text` as a table, row by row, and as far as the limits allow.
fn with_witness(mut text: String, file: &HistoryFile, order: &[usize], limits: &Limits) -> String {
    let operations = file.history.operations();
    let thread = |position| {
        let name = file.thread_name(operations.span(position).thread);
        name.as_deref().unwrap_or("-").escape_debug().to_string()
    };
    let digits = |number: usize| number.to_string().len();
    let last_line = order.iter().map(|&position| file.line(position)).max();
    let steps = digits(order.len()).max("step".len());
    let lines = digits(last_line.unwrap_or(0)).max("line".len());
    let names = order.iter().unique_by(|&&i| operations.span(i).thread);
    let names = names.map(|&position| thread(position).chars().count());
    let threads = names.fold("thread".len(), usize::max);
    let _ = write!(
        text,
        "\n\n{:>steps$}  {:>lines$}  {:<threads$}  operation",
        "step", "line", "thread"
    );
    for (step, &position) in (1..).zip(order) {
        // The text is copied once more on its way out.
        if !limits.allow_pass(step) || text.len() > limits.memory() / 2 {
            let rest = counted((order.len() + 1 - step) as u64, "more step");
            return text + &format!("\nA limit ran out before {rest} could be listed.");
        }
        let (line, thread) = (file.line(position), thread(position));
        let action = tame(&operations.action(position));
        let pending = (operations.span(position).ret).map_or(" (pending, took effect)", |_| "");
        let _ = write!(
            text,
            "\n{step:>steps$}  {line:>lines$}  {thread:<threads$}  {action}{pending}"
        );
    }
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
