//! What the gate found: as text and JSON here, and for CI systems in the submodules.

pub(crate) mod github;
pub(crate) mod junit;

use std::path::PathBuf;
use std::time::Duration;

use itertools::Itertools;
use serde_json::{Value, json};

use crate::check::Finding;
use crate::history::Verdict;
use crate::report::PLAIN;
use crate::report::evidence::{Terminal, tame};
use crate::suite::gate::{Check, Found, Ran, Status};
use crate::words::counted;

/// What is kept of a check that has run.
pub(crate) struct Record {
    pub check: Check,
    pub status: Status,
    expected: Verdict,
    verdict: Option<Verdict>,
    pub time: Duration,
    /// In one line: how much was tested, or why the check did not pass.
    pub message: String,
    /// For an unexpected violation, the timeline and the trace: for the terminal, and plain.
    explanation: Option<[String; 2]>,
    /// The files that were written about it.
    pub evidence: Vec<PathBuf>,
    pub reproduce: Option<String>,
}

impl Status {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Status::Passed => "passed",
            Status::Failed => "failed",
            Status::Undecided => "undecided",
            Status::Error => "error",
        }
    }
}

impl Record {
    pub fn new(ran: &Ran, terminal: Terminal) -> Self {
        let (status, verdict) = (ran.status(), ran.verdict());
        let explain = |terminal| match &ran.found {
            Found::History(replayed) => replayed.evidence().text(terminal),
            Found::Scenario(report) => report.text(terminal),
            Found::Stress(report) => report.text(terminal),
            Found::Claim(..) | Found::Error(_) => message(ran),
        };
        let surprise = status == Status::Failed && verdict == Some(Verdict::Violation);
        Record {
            check: ran.check.clone(),
            status,
            expected: ran.expected,
            verdict,
            time: ran.time,
            message: message(ran),
            explanation: surprise.then(|| [terminal, PLAIN].map(explain)),
            evidence: Vec::new(),
            reproduce: None,
        }
    }

    pub fn passed(&self) -> bool {
        self.status == Status::Passed
    }

    /// The line that is printed when the check ends.
    pub fn line(&self) -> String {
        let name = &self.check.name;
        match self.status {
            Status::Passed => format!("{:<9}  {name}: {}", "ok", self.message),
            status => format!("{:<9}  {name}", status.name().to_uppercase()),
        }
    }

    /// All there is to say about a check that did not pass. `plain` is for a file.
    pub fn details(&self, plain: bool) -> String {
        let name = &self.check.name;
        let mut parts = match &self.explanation {
            // The explanation ends with the reason, which the message would repeat.
            Some(texts) => vec![
                format!("{name}: expected {}, found a violation", self.expected),
                texts[usize::from(plain)].clone(),
            ],
            None => vec![format!("{name}: {}", self.message)],
        };
        if !self.evidence.is_empty() {
            let paths = self.evidence.iter().map(super::quote).join("\n  ");
            parts.push(format!("Evidence:\n  {paths}"));
        }
        parts.extend((self.reproduce.iter()).map(|command| format!("Reproduce it:\n  {command}")));
        parts.join("\n\n")
    }

    pub fn json(&self) -> Value {
        let mut line = json!({
            "name": self.check.name,
            "passed": self.passed(),
            "status": self.status.name(),
            "message": self.message,
            "seconds": self.time.as_secs_f64(),
        });
        if let Some(verdict) = self.verdict {
            (line["expected"], line["verdict"]) = (json!(self.expected), json!(verdict));
        }
        if !self.evidence.is_empty() {
            line["evidence"] = (self.evidence.iter().map(|path| path.to_string_lossy())).collect();
        }
        if let Some(command) = &self.reproduce {
            line["reproduce"] = command.as_str().into();
        }
        line
    }
}

fn message(ran: &Ran) -> String {
    let extent = match &ran.found {
        Found::History(replayed) => counted(replayed.operations() as u64, "operation"),
        Found::Scenario(report) => counted(report.executions, "execution"),
        Found::Stress(report) => format!(
            "{}, {:.0}% overlap",
            counted(report.operations, "operation"),
            100.0 * report.overlap()
        ),
        Found::Claim(claim, tally) => {
            let result = match (tally.holds(), ran.status()) {
                (None, _) => "is undecided",
                (Some(true), Status::Passed) => "holds",
                (Some(true), _) => "holds, but was expected to be refuted",
                (Some(false), Status::Passed) => "is refuted, as expected",
                (Some(false), _) => "is refuted",
            };
            let cause = match (ran.status(), cause(ran)) {
                (Status::Passed, _) => String::new(),
                (_, cause) if cause.is_empty() => cause,
                (_, cause) => format!(": {cause}"),
            };
            let extent = counted(tally.executions, "execution");
            return format!("\"{}\" {result}{cause} ({extent})", claim.statement);
        }
        Found::Error(message) => return message.clone(),
    };
    match (ran.status(), ran.verdict()) {
        (Status::Passed, Some(Verdict::Violation)) => format!("violation, as expected ({extent})"),
        (Status::Passed, _) => format!("linearizable ({extent})"),
        (Status::Failed, Some(Verdict::Linearizable)) => {
            format!("expected a violation, found none ({extent})")
        }
        (Status::Failed, _) => {
            format!(
                "expected {}, found a violation: {}",
                ran.expected,
                cause(ran)
            )
        }
        (Status::Undecided, _) => format!("undecided: {} ({extent})", cause(ran)),
        (Status::Error, _) => cause(ran),
    }
}

/// Why a check has a verdict other than a sound "linearizable".
fn cause(ran: &Ran) -> String {
    let (sentence, limit) = match &ran.found {
        Found::History(replayed) => match replayed.outcome.finding {
            Finding::Undecided(limit) => (None, Some(limit)),
            _ => (replayed.evidence().reason(), None),
        },
        Found::Scenario(report) => (
            report.with_evidence(|it| it.sentence()).flatten(),
            report.exhausted,
        ),
        Found::Stress(report) => (
            report.evidence().and_then(|it| it.sentence()),
            report.exhausted,
        ),
        Found::Claim(_, tally) => (super::claims::finding(tally), None),
        Found::Error(message) => (Some(message.clone()), None),
    };
    let cause = sentence.or(limit.map(|limit| limit.to_string()));
    cause.unwrap_or_else(|| ran.weakness().unwrap_or_default().to_owned())
}

/// Text for a CI system: the lines stay, and other unprintable characters are spelled out.
fn printable(text: &str) -> String {
    text.split('\n').map(tame).join("\n")
}

/// Such as "40 checks: 38 passed, 2 failed".
pub(crate) fn tally(records: &[Record]) -> String {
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
