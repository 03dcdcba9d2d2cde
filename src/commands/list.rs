//! `list`: names the subjects and the built-in scenarios.

use serde_json::json;

use super::output::table::{row, table};
use super::scenario_file::built_in;
use super::subjects::{self, Group};
use super::{Console, Status};

pub(crate) fn run(console: &Console) -> Status {
    let mut rows = vec![row!["subject", "kind", "what it is"]];
    for entry in subjects::listed() {
        let only = entry.no_stress.map_or("", |_| " (explore only)");
        let summary = format!("{}{only}", entry.summary);
        rows.push(row![entry.name, entry.group.name(), summary]);
        console.row(json!({
            "subject": entry.name,
            "faulty": entry.group == Group::Faulty,
            "description": entry.summary,
        }));
    }
    console.text(table(&rows, &[]) + "\n");
    let mut rows = vec![row!["scenario", "subject", "expect", "engines"]];
    for (scenario, file) in built_in() {
        let engines: Vec<_> = file.engines.iter().map(|engine| engine.name()).collect();
        let subject = file.subject.as_deref().unwrap_or_default();
        rows.push(row![scenario, subject, file.expect, engines.join(", ")]);
        console.row(json!({
            "scenario": scenario,
            "subject": file.subject,
            "expect": file.expect,
            "engines": engines,
            "description": file.description,
        }));
    }
    console.text(table(&rows, &[]));
    Status::Passed
}
