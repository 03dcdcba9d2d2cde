//! A history together with what its file says about it.

use crate::history::builder::Parsed;
use crate::history::{History, Verdict};
use crate::models::AnyHistory;
use crate::models::depq::DepqOp;

/// The optional facts in a history file's first line.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Header {
    /// The verdict that `gate` requires.
    pub expect: Option<Verdict>,
    /// The queue that was recorded.
    pub subject: Option<String>,
    /// The seed of the run.
    pub seed: Option<u64>,
    /// The interleaving that produced the history, as `explore` wrote it.
    pub(crate) schedule: Option<serde_json::Value>,
}

/// A history as read from a file, or as it would be written to one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HistoryFile {
    /// What the header says.
    pub header: Header,
    /// The operations, in the file's order.
    pub history: AnyHistory,
    /// What was odd about the file, but did not stop it from being read.
    pub warnings: Vec<String>,
    /// Each operation's line and each thread's name. Both are empty unless the file was read.
    pub(super) lines: Vec<u32>,
    pub(super) thread_names: Vec<String>,
    /// Whether the format has no threads, so that each operation was given its own.
    pub(super) threadless: bool,
    /// Whether the times are a clock's, and not just the order of the file's entries.
    pub(super) timed: bool,
}

impl HistoryFile {
    /// A file that is yet to be written.
    pub fn new(header: Header, history: History<DepqOp>) -> Self {
        let parsed = Parsed {
            history: AnyHistory::Depq(history),
            lines: Vec::new(),
            thread_names: Vec::new(),
        };
        Self::parsed(header, parsed)
    }

    pub(super) fn parsed(header: Header, parsed: Parsed<AnyHistory>) -> Self {
        HistoryFile {
            header,
            history: parsed.history,
            warnings: Vec::new(),
            lines: parsed.lines,
            thread_names: parsed.thread_names,
            threadless: false,
            timed: true,
        }
    }

    /// The line, from 1, on which the operation at `position` stands.
    pub fn line(&self, position: usize) -> usize {
        self.lines
            .get(position)
            .map_or(position + 2, |&line| line as usize)
    }

    /// What the file calls a thread, or `None` where the format has no threads.
    pub fn thread_name(&self, thread: u32) -> Option<String> {
        let name = self.thread_names.get(thread as usize).cloned();
        (!self.threadless).then(|| name.unwrap_or_else(|| thread.to_string()))
    }

    /// A new file of a DEPQ violation's core, given as ascending positions.
    #[cfg(feature = "cli")]
    pub(crate) fn core(&self, positions: &[usize]) -> Option<Self> {
        let AnyHistory::Depq(history) = &self.history else {
            return None;
        };
        let header = Header {
            expect: Some(Verdict::Violation),
            schedule: None,
            ..self.header.clone()
        };
        let operations = positions.iter().map(|&i| history.operations()[i]).collect();
        Some(HistoryFile {
            thread_names: self.thread_names.clone(),
            ..HistoryFile::new(header, History::new(operations).ok()?)
        })
    }
}
