//! What `list` prints.

use itertools::Itertools;
use serde_json::json;

use super::table::{row, table};
use crate::suite::scenario_file::{ScenarioFile, built_in};
use crate::suite::subjects::{ALL, Group};

fn engines(file: &ScenarioFile) -> Vec<&'static str> {
    file.engines.iter().map(|engine| engine.name()).collect()
}

pub(crate) fn text() -> String {
    let mut subjects = vec![row!["subject", "kind", "what it is"]];
    subjects.extend(ALL.iter().map(|entry| {
        let group = match entry.group {
            Group::Paper => "paper",
            Group::Baseline => "baseline",
            Group::Control => "control",
            Group::Faulty => "faulty",
        };
        let only = entry.no_stress.map_or("", |_| " (explore only)");
        row![entry.name, group, format!("{}{only}", entry.summary)]
    }));
    let mut scenarios = vec![row!["scenario", "subject", "expect", "engines"]];
    scenarios.extend(built_in().iter().map(|(name, file)| {
        row![
            name,
            file.subject.as_deref().unwrap_or_default(),
            file.expect,
            engines(file).join(", ")
        ]
    }));
    format!("{}\n\n{}", table(&subjects, &[]), table(&scenarios, &[]))
}

pub(crate) fn json() -> String {
    let subjects = ALL.iter().map(|entry| {
        json!({"subject": entry.name, "faulty": entry.group == Group::Faulty, "description": entry.summary})
    });
    let scenarios = built_in().into_iter().map(|(name, file)| {
        json!({
            "scenario": name,
            "subject": file.subject,
            "expect": file.expect,
            "engines": engines(&file),
            "description": file.description,
        })
    });
    subjects.chain(scenarios).join("\n")
}
