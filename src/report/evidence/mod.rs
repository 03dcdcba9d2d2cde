//! One checked history, explained: in the terminal and as a page.

use crate::check::Outcome;
use crate::history::HistoryFile;

/// A checked history, and all that there is to show about it.
#[derive(Clone, Copy)]
pub(crate) struct Evidence<'a> {
    /// The file's name, or the subject's.
    pub title: &'a str,
    pub file: &'a HistoryFile,
    pub outcome: &'a Outcome,
    /// What went wrong other than the results, such as a deadlock or a panic.
    pub failure: Option<&'a str>,
    /// The steps of an explored execution.
    pub trace: Option<&'a TraceTable>,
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
