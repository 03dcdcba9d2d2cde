//! A history together with what its file says about it.

use super::{DepqOp, History, KvOp, OpaqueHistory, Overlap, RegisterOp, Verdict};
use crate::check::models::Operations;

/// A history of any built-in model.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AnyHistory {
    /// Of a double-ended priority queue.
    Depq(History<DepqOp>),
    /// Of a compare-and-set register whose values are all 64-bit integers or nil.
    CasRegister(History<RegisterOp>),
    /// Of a key-value store whose keys and values are all strings.
    Kv(History<KvOp>),
    /// Of anything that the other variants cannot hold as it was written.
    Other(OpaqueHistory),
}

impl AnyHistory {
    pub(crate) fn operations(&self) -> &dyn Operations {
        match self {
            AnyHistory::Depq(history) => history,
            AnyHistory::CasRegister(history) => history,
            AnyHistory::Kv(history) => history,
            AnyHistory::Other(history) => &*history.0,
        }
    }

    pub(crate) fn overlap(&self) -> Overlap {
        let operations = self.operations();
        Overlap::of((0..operations.len()).map(|position| operations.span(position)))
    }
}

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
        HistoryFile {
            header,
            history: AnyHistory::Depq(history),
            warnings: Vec::new(),
            lines: Vec::new(),
            thread_names: Vec::new(),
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

    /// The threads' names, if the file could be joined with others: its format must have threads
    /// and a clock.
    #[cfg(feature = "cli")]
    pub(crate) fn timed_threads(&self) -> &[String] {
        if self.timed { &self.thread_names } else { &[] }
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
        Some(HistoryFile {
            thread_names: self.thread_names.clone(),
            ..HistoryFile::new(header, history.select(positions))
        })
    }
}
