//! What `replay` prints.

use itertools::Itertools;
use serde_json::{Value, json};

use super::evidence::{Evidence, Terminal};
use super::words::counted;
use crate::check::{Finding, Violation};
use crate::history::AnyHistory;

/// The operation at `position` in words, and whether it is pending.
fn describe(history: &AnyHistory, position: usize) -> (String, bool) {
    fn of<A: ToString>(operation: &crate::history::Operation<A>) -> (String, bool) {
        (operation.action.to_string(), operation.ret.is_none())
    }
    match history {
        AnyHistory::Depq(history) => of(&history.operations()[position]),
        AnyHistory::CasRegister(history) => of(&history.operations()[position]),
        AnyHistory::Kv(history) => of(&history.operations()[position]),
    }
}

pub(crate) fn text(evidence: &Evidence<'_>, witness: bool, terminal: Terminal) -> String {
    let (file, outcome) = (evidence.file, evidence.outcome);
    let operations = counted(file.operation_count() as u64, "operation");
    let headline = format!(
        "{}: {} ({operations}, {})",
        evidence.title,
        outcome.verdict(),
        outcome.checker.name()
    );
    match &outcome.finding {
        Finding::Witness(order) if witness => {
            let step = |&position: &usize| {
                let (action, pending) = describe(&file.history, position);
                let note = if pending {
                    " (pending, and took effect)"
                } else {
                    ""
                };
                format!("  line {}: {action}{note}", file.line(position))
            };
            format!("{headline}\n{}", order.iter().map(step).join("\n"))
        }
        Finding::Witness(_) => headline,
        Finding::Violation(_) => format!("{headline}\n\n{}", evidence.text(terminal)),
        Finding::Undecided(limit) => format!("{headline}: {limit}"),
    }
}

pub(crate) fn json(evidence: &Evidence<'_>, witness: bool) -> Value {
    let mut line = json!({
        "file": evidence.title,
        "verdict": evidence.outcome.verdict(),
        "operations": evidence.file.operation_count(),
        "checker": evidence.outcome.checker.name(),
    });
    match &evidence.outcome.finding {
        Finding::Witness(order) if witness => line["witness"] = json!(order),
        Finding::Witness(_) => {}
        Finding::Violation(violation) => {
            line["reason"] = evidence.reason().into();
            if let Violation::Core { positions, minimal } = violation {
                (line["core"], line["minimal"]) = (json!(positions), json!(minimal));
            }
        }
        Finding::Undecided(limit) => line["message"] = limit.to_string().into(),
    }
    line
}
