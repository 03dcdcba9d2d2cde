//! What a stress test found, in words.

use std::fmt;

use crate::harness::StressReport;
use crate::history::Verdict;
use crate::report::evidence::{Evidence, Terminal};
use crate::words::{counted, little_overlap};

impl StressReport {
    pub(crate) fn evidence(&self) -> Option<Evidence<'_>> {
        Some(self.last.as_ref()?.evidence())
    }

    /// Why a pass means little, if it does.
    pub(crate) fn caveat(&self) -> Option<String> {
        let operations = format!("operations on {}", self.stress.subject.name);
        little_overlap(self.overlap(), &operations)
            .filter(|_| self.verdict() == Verdict::Linearizable)
    }

    pub(crate) fn text(&self, terminal: Terminal) -> String {
        let (name, rounds) = (&self.stress.subject.name, counted(self.rounds, "round"));
        match (self.kind().and(self.evidence()), self.exhausted) {
            (Some(evidence), _) => {
                format!(
                    "{name} fails in round {}.\n\n{}",
                    self.rounds,
                    evidence.with_failure(terminal)
                )
            }
            (None, Some(limit)) => format!("{name} is undecided after {rounds}: {limit}."),
            (None, None) => format!(
                "{name} passed {rounds} ({}, {:.0}% overlap){}.",
                counted(self.operations, "operation"),
                100.0 * self.overlap(),
                self.caveat()
                    .map_or(String::new(), |caveat| format!(", but {caveat}")),
            ),
        }
    }

    /// Returns only if every round passed.
    ///
    /// # Panics
    /// With the whole report, on a failure or an undecided test.
    #[track_caller]
    pub fn assert_linearizable(&self) {
        assert!(self.verdict() == Verdict::Linearizable, "{self}");
    }

    /// A self-contained page that shows the failing round, or else the last.
    pub fn html(&self) -> Option<String> {
        Some(self.evidence()?.html())
    }
}

impl fmt::Display for StressReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text(crate::report::PLAIN))
    }
}
