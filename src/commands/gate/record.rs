//! Holds a check's report against what was expected, and words the result.

use std::time::Duration;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::batch;
use super::check::{Check, Job, Report};
use crate::commands::claims::table::Claim;
use crate::commands::claims::trial::Tally;
use crate::commands::output::command_line::{self, quote};
use crate::commands::{Console, Context, Status, explore, replay, run};
use crate::harness::checked::Judgement;
use crate::harness::{Error, Kind};
use crate::history::Verdict;
use crate::report::{PLAIN, tame};
use crate::words::counted;

/// A check that has run.
pub(super) struct Record<'a> {
    pub check: &'a Check,
    pub passed: bool,
    pub time: Duration,
    finding: Finding,
}

/// What is kept of a check's report. Unlike that, it can come from another process.
#[derive(Serialize, Deserialize)]
pub(super) struct Finding {
    row: Row,
    warnings: Vec<String>,
    /// For an unexpected violation, the timeline and the trace: for the terminal, and plain.
    explanation: Option<[String; 2]>,
}

/// The part of a finding that is in the check's JSON row.
#[derive(Serialize, Deserialize)]
pub(super) struct Row {
    pub status: Status,
    /// `None` for a claim, and after an error.
    #[serde(flatten)]
    verdicts: Option<Verdicts>,
    /// Of an unexpected violation.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kind: Option<String>,
    /// In one line: how much was tested, or why the check did not pass.
    pub message: String,
    /// The files that were written about it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    evidence: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reproduce: Option<String>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Verdicts {
    expected: Judgement,
    verdict: Judgement,
}

impl Finding {
    /// Judges a check, and saves its evidence unless it passed.
    pub fn new(check: &Check, report: &Result<Report, Error>, cx: &Context) -> Self {
        let (status, verdicts, message) = match report {
            Ok(report) => judge(&check.job, report),
            Err(error) => (Status::Error, None, error.to_string()),
        };
        let (passed, report) = (status == Status::Passed, report.as_ref().ok());
        let explain = |terminal| match report {
            Some(Report::History(checked)) => checked.evidence().text(terminal),
            Some(Report::Scenario(report)) => report.text(terminal),
            Some(Report::Stress(report)) => report.text(terminal),
            Some(Report::Unfinished(_, how)) => how.clone(),
            _ => message.clone(),
        };
        let surprise = !passed && verdicts.is_some_and(|it| it.verdict == Judgement::Violation);
        let failure = report.filter(|_| !passed);
        let evidence = failure.map_or(Vec::new(), |it| check.save_evidence(it, cx));
        let saved = evidence.first().map(String::as_str);
        let command = check.command_line(report, saved).filter(|_| !passed);
        Finding {
            warnings: match report {
                Some(Report::History(checked)) => replay::output::warnings(checked),
                _ => Vec::new(),
            },
            explanation: surprise.then(|| [cx.console.terminal, PLAIN].map(explain)),
            row: Row {
                status,
                verdicts,
                kind: (failure.and_then(Report::kind)).map(|it| it.name().to_owned()),
                message,
                evidence,
                reproduce: command.map(|it| it + &command_line::limits(cx.budget)),
            },
        }
    }
}

impl std::ops::Deref for Record<'_> {
    type Target = Row;

    fn deref(&self) -> &Row {
        &self.finding.row
    }
}

impl<'a> Record<'a> {
    pub fn new(check: &'a Check, finding: Finding, time: Duration) -> Self {
        crate::commands::process::memory::note(finding.row.status);
        Record {
            check,
            passed: finding.row.status == Status::Passed,
            time,
            finding,
        }
    }

    /// Says that the check has ended.
    pub fn print(&self, console: &Console) {
        self.finding.warnings.iter().for_each(|it| console.warn(it));
        let name = tame(&self.check.name);
        console.text(match self.status {
            Status::Passed => format!("{:<9}  {name}: {}", "ok", self.message),
            status => format!("{:<9}  {name}", status.name().to_uppercase()),
        });
        let mut row = serde_json::json!(self.finding.row);
        row["name"] = self.check.name.as_str().into();
        row["passed"] = self.passed.into();
        row["seconds"] = self.time.as_secs_f64().into();
        console.row(row);
    }

    /// All there is to say about a check that did not pass. `plain` is for a file.
    pub fn details(&self, plain: bool) -> String {
        let name = tame(&self.check.name);
        let mut parts = match (&self.finding.explanation, self.verdicts) {
            // The explanation ends with the reason, which the message would repeat.
            (Some(texts), Some(Verdicts { expected, .. })) => vec![
                format!("{name}: expected {expected}, found a violation"),
                texts[usize::from(plain)].clone(),
            ],
            // The message of an error begins with the name of a file.
            _ if self.status == Status::Error => vec![format!("{name}: {}", tame(&self.message))],
            _ => vec![format!("{name}: {}", self.message)],
        };
        if !self.evidence.is_empty() {
            let paths = self.evidence.iter().map(quote).join("\n  ");
            parts.push(format!("Evidence:\n  {paths}"));
        }
        parts.extend((self.reproduce.iter()).map(|command| format!("Reproduce it:\n  {command}")));
        parts.join("\n\n")
    }
}

/// A check's status, its verdicts if it has any, and its message.
fn judge(job: &Job, report: &Report) -> (Status, Option<Verdicts>, String) {
    // The weakness is why finding no violation would count for nothing.
    let (verdict, cause, extent, weakness) = match report {
        Report::History(it) => {
            let extent = counted(it.operations() as u64, "operation");
            let weakness = (it.operations() == 0).then_some("the history has no operations");
            let limit = it.exhausted().map(|limit| limit.to_string());
            let cause = it.evidence().sentence().or(limit);
            (it.judgement(), cause, extent, weakness)
        }
        Report::Scenario(it) => {
            let extent = counted(it.executions(), "execution");
            let weakness = (!it.complete()).then_some("the search is incomplete");
            (it.judgement(), explore::cause(it), extent, weakness)
        }
        Report::Stress(it) => {
            let operations = counted(it.totals.operations, "operation");
            let extent = format!("{operations}, {:.0}% overlap", 100.0 * it.overlap());
            let weakness = (it.overlap() == 0.0).then_some("no operations overlapped");
            let seed = it.history().and_then(|round| round.header.seed);
            let cause = match (run::cause(it), it.kind(), seed) {
                (Some(how), Some(Kind::Crash), Some(seed)) => {
                    Some(format!("{how}, with seed {seed}"))
                }
                (cause, ..) => cause,
            };
            (it.judgement(), cause, extent, weakness)
        }
        Report::Unfinished(_, how) if matches!(job, Job::Claim(_) | Job::Batch(_)) => {
            return (Status::Failed, None, how.clone());
        }
        Report::Unfinished(_, how) => {
            (Judgement::Violation, Some(how.clone()), String::new(), None)
        }
        Report::Batch(tally) => {
            let (status, message) = batch::judge(tally);
            return (status, None, message);
        }
        Report::Claim(claim, tally) => {
            return (claim.status(tally), None, claim_message(claim, tally));
        }
    };
    let cause = cause.unwrap_or_else(|| weakness.unwrap_or_default().to_owned());
    let (must_fail, is_relaxed) = match (job, report) {
        (Job::Scenario(_, file, _), Report::Scenario(it)) => {
            (!file.expect.passes(), it.ranks().is_some())
        }
        (_, Report::Scenario(it)) => (false, it.ranks().is_some()),
        (_, Report::Stress(it)) => (false, it.ranks().is_some()),
        (_, Report::History(it)) => (
            it.file.header.expect == Some(Verdict::Violation),
            it.ranks.is_some(),
        ),
        // No scenario is meant to kill the process.
        _ => (false, false),
    };
    let expected = match (must_fail, is_relaxed) {
        (true, _) => Judgement::Violation,
        (_, true) => Judgement::WithinBound,
        _ => Judgement::Linearizable,
    };
    if report.kind() == Some(Kind::CheckerBug) {
        return (Status::Error, None, cause);
    }
    let status = match (verdict, weakness) {
        (Judgement::Undecided, _) | (Judgement::Linearizable | Judgement::WithinBound, Some(_)) => {
            Status::Undecided
        }
        _ if verdict == expected => Status::Passed,
        _ => Status::Failed,
    };
    let message = match (status, verdict) {
        (Status::Undecided, _) => format!("undecided: {cause} ({extent})"),
        (Status::Passed, Judgement::Violation) => format!("violation, as expected ({extent})"),
        (Status::Passed, _) => format!("{verdict} ({extent})"),
        _ if verdict.passes() => format!("expected a violation, found none ({extent})"),
        _ => format!("expected {expected}, found a violation: {cause}"),
    };
    (status, Some(Verdicts { expected, verdict }), message)
}

fn claim_message(claim: &Claim, tally: &Tally) -> String {
    let passed = claim.status(tally) == Status::Passed;
    let result = match (tally.holds(), passed) {
        (None, _) => "is undecided",
        (Some(true), true) => "holds",
        (Some(true), false) => "holds, but was expected to be refuted",
        (Some(false), true) => "is refuted, as expected",
        (Some(false), false) => "is refuted",
    };
    let cause = tally.finding().filter(|_| !passed);
    let cause = cause.map_or(String::new(), |cause| format!(": {cause}"));
    let extent = counted(tally.executions, "execution");
    format!("\"{}\" {result}{cause} ({extent})", claim.statement)
}

/// Text for a CI system: the lines stay, and other unprintable characters are spelled out.
pub(super) fn printable(text: &str) -> String {
    text.split('\n').map(tame).join("\n")
}

/// Such as "40 checks: 38 passed, 2 failed".
pub(super) fn tally(records: &[Record]) -> String {
    use Status::{Error, Failed, Passed, Undecided};
    let counts = records.iter().counts_by(|record| record.status);
    let part = |status| match (status, *counts.get(&status)?) {
        (Error, count) => Some(counted(count as u64, "error")),
        (_, count) => Some(format!("{count} {}", status.name())),
    };
    let parts = [Passed, Failed, Undecided, Error].into_iter();
    let checks = counted(records.len() as u64, "check");
    format!("{checks}: {}", parts.filter_map(part).join(", "))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::commands::scenario_file::ScenarioFile;
    use crate::commands::subjects::{self, Options};
    use crate::harness::{Explore, Stress};

    #[test]
    fn a_pass_without_overlap_or_from_part_of_a_search_does_not_count() {
        let options = Options::default();
        let subject = subjects::find("list").unwrap().subject(options).unwrap();
        let stress = Stress::new(subject.clone()).threads(1).rounds(1);
        let file = ScenarioFile::find("paper-counterexample".as_ref()).unwrap();
        let search = Explore::new(subject).iterations(1).run(&file.scenario);
        let alone = Report::Stress(stress.run().unwrap());
        let job = Job::Stress(stress, String::new());
        let partial = Report::Scenario(search.unwrap());
        for (report, weakness) in [
            (alone, "no operations overlapped"),
            (partial, "the search is incomplete"),
        ] {
            let (status, _, message) = judge(&job, &report);
            assert_eq!(status, Status::Undecided);
            assert!(message.contains(weakness), "{message}");
        }
    }
}
