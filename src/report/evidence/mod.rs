//! One checked history, explained: in the terminal and as a page.

mod layout;
mod ledger;
mod page;
mod plain;
mod source;
mod terminal;
#[cfg(test)]
mod tests;
mod why;

use itertools::Itertools;

pub(crate) use self::plain::tame;
use self::source::Source;
use self::why::Why;
use crate::check::{Finding, Limits, Outcome};
use crate::history::HistoryFile;

/// A checked history, and all that there is to show about it.
#[derive(Clone, Copy)]
pub(crate) struct Evidence<'a> {
    /// The file's name, or the subject's.
    pub title: &'a str,
    pub file: &'a HistoryFile,
    /// `None` if the checker gave none, and then there is a `failure`.
    pub outcome: Option<&'a Outcome>,
    /// What went wrong other than the results, such as a deadlock or a panic.
    pub failure: Option<&'a str>,
    /// The steps of an explored execution.
    pub trace: Option<&'a TraceTable>,
    /// Once these have run out, a long history gets a shorter explanation.
    pub limits: Limits,
}

impl Evidence<'_> {
    /// The trace if there is one, then for a violation its timeline and [`Self::reason`].
    ///
    /// It has no final newline, and is empty if there is nothing to show. The caller prints
    /// `failure` itself.
    pub fn text(&self, terminal: Terminal) -> String {
        let source = Source::new(self.file);
        let why = self.why(source);
        terminal::render(terminal, self.trace, why.as_ref().map(|why| (source, why)))
    }

    /// The text, and then the failure.
    pub fn with_failure(&self, terminal: Terminal) -> String {
        let failure = (self.failure).map(|message| textwrap::fill(message, terminal.width));
        let parts = [self.text(terminal)].into_iter().chain(failure);
        parts.filter(|part| !part.is_empty()).join("\n\n")
    }

    /// What went wrong, in one line.
    pub fn sentence(&self) -> Option<String> {
        self.failure.map(str::to_owned).or_else(|| self.reason())
    }

    /// For a violation, one plain line on why the history is not linearizable.
    pub fn reason(&self) -> Option<String> {
        self.why(Source::new(self.file)).map(|why| why.sentence)
    }

    /// A page that needs no other file, and is under 2 MB.
    pub fn html(&self) -> String {
        let source = Source::new(self.file);
        page::render(self, source, self.why(source).as_ref())
    }

    fn why(&self, source: Source<'_>) -> Option<Why> {
        match &self.outcome?.finding {
            Finding::Violation(violation) => Some(Why::new(source, violation, &self.limits)),
            Finding::Witness(_) | Finding::Undecided(_) => None,
        }
    }
}

/// The steps of one execution in order, a column a thread.
#[derive(Clone, Debug, Default)]
pub(crate) struct TraceTable {
    pub columns: Vec<String>,
    pub rows: Vec<TraceRow>,
}

/// One step of a [`TraceTable`].
#[derive(Clone, Debug)]
pub(crate) struct TraceRow {
    pub column: usize,
    pub text: String,
    /// Whether this is the call or return of a whole operation, not a step inside one.
    pub boundary: bool,
    /// Whether the thread was preempted right after this step.
    pub preempted: bool,
}

/// How text is laid out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Terminal {
    pub width: usize,
    pub color: bool,
}
