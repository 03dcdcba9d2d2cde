//! The evidence for a history that the harness produced, which may have a mishap to tell of.

use itertools::Itertools;

use super::evidence::{Evidence, Terminal, TraceTable};
use crate::check::Limits;
use crate::harness::failure::Checked;

impl<'a> Evidence<'a> {
    pub(super) fn of(title: &'a str, checked: &'a Checked, trace: Option<&'a TraceTable>) -> Self {
        Evidence {
            title,
            file: &checked.file,
            outcome: &checked.outcome,
            failure: checked.mishap.as_ref().map(|(_, message)| message.as_str()),
            trace,
            limits: Limits::default(),
        }
    }

    /// The text, and then the mishap.
    pub(super) fn with_failure(&self, terminal: Terminal) -> String {
        let failure = self
            .failure
            .map(|message| textwrap::fill(message, terminal.width));
        let parts = [self.text(terminal)].into_iter().chain(failure);
        parts.filter(|part| !part.is_empty()).join("\n\n")
    }

    /// What went wrong, in one line.
    #[cfg(feature = "cli")]
    pub(crate) fn sentence(&self) -> Option<String> {
        self.failure.map(str::to_owned).or_else(|| self.reason())
    }
}
