//! What `run` prints.

use serde_json::{Value, json};

use super::table::{row, table};
use crate::harness::{Kind, Stress, StressReport};
use crate::words::{counted, grouped};

pub(crate) fn heading(stress: &Stress) -> String {
    format!(
        "{}, {} a round, workload {}, seed {}\n",
        counted(stress.threads as u64, "thread"),
        counted(stress.operations as u64, "operation"),
        stress.workload.name(),
        stress.seed
    )
}

pub(crate) fn summary(reports: &[StressReport]) -> String {
    let mut rows = vec![row![
        "subject",
        "verdict",
        "rounds",
        "operations",
        "overlap"
    ]];
    rows.extend(reports.iter().map(|report| {
        let verdict = match report.kind() {
            None | Some(Kind::NotLinearizable) => report.verdict().to_string(),
            Some(kind) => format!("{} ({})", report.verdict(), kind.name()),
        };
        let overlap = format!("{:.0}%", 100.0 * report.overlap());
        row![
            report.stress.subject.name,
            verdict,
            grouped(report.rounds),
            grouped(report.operations),
            overlap
        ]
    }));
    table(&rows, &[2, 3, 4])
        + "\n\nlinearizable: in every round, some one-at-a-time order of the operations explains each result.\n\
           overlap: the share of operations called while another was running. Higher is a harder test."
}

pub(crate) fn json(report: &StressReport) -> Value {
    let mut line = json!({
        "subject": report.stress.subject.name,
        "verdict": report.verdict(),
        "seed": report.stress.seed,
        "threads": report.stress.threads,
        "workload": report.stress.workload.name(),
        "rounds": report.rounds,
        "operations": report.operations,
        "overlap": report.overlap(),
    });
    if let (Some(kind), Some(evidence)) = (report.kind(), report.evidence()) {
        line["kind"] = kind.name().into();
        line["message"] = evidence.sentence().into();
    } else if let Some(message) = report
        .exhausted
        .map(|limit| limit.to_string())
        .or(report.caveat())
    {
        line["message"] = message.into();
    }
    line
}
