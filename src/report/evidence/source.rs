//! A history of any model as a report refers to it: times, words and lines.

use super::plain;
use crate::history::{AnyHistory, HistoryFile, Operation};

/// An operation without its action.
pub(super) type Span = Operation<()>;

/// The longest that a thread's name is shown, in columns.
const NAME_WIDTH: usize = 40;
/// The longest that an operation is shown, in columns. Only those with strings get so long.
const ACTION_WIDTH: usize = 120;

#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub file: &'a HistoryFile,
    /// False where operations share a line, so that only a position tells them apart.
    by_line: bool,
}

impl<'a> Source<'a> {
    pub fn new(file: &'a HistoryFile) -> Self {
        let mut source = Source {
            file,
            by_line: true,
        };
        source.by_line = (1..source.len()).all(|i| file.line(i - 1) != file.line(i));
        source
    }

    pub fn len(&self) -> usize {
        self.file.history.operations().len()
    }

    pub fn span(&self, position: usize) -> Span {
        self.file.history.operations().span(position)
    }

    /// What the operation did, such as "extract_min → 2".
    pub fn action(&self, position: usize) -> String {
        let action = self.file.history.operations().action(position);
        plain::shorten(&action, ACTION_WIDTH)
    }

    /// Whether two operations are on one key, or `None` if the model has no keys.
    pub fn same_key(&self, a: usize, b: usize) -> Option<bool> {
        match &self.file.history {
            AnyHistory::Depq(_) | AnyHistory::CasRegister(_) => None,
            AnyHistory::Kv(history) => {
                let key = |position: usize| history.operations()[position].action.key();
                Some(key(a) == key(b))
            }
            AnyHistory::Other(history) => history.0.same_key(a, b),
        }
    }

    /// When it ran, such as "5 to 6".
    pub fn times(&self, position: usize) -> String {
        let Span { call, ret, .. } = self.span(position);
        match ret {
            Some(ret) => format!("{call} to {ret}"),
            None => format!("from {call}, pending"),
        }
    }

    /// What [`Self::number`] counts.
    pub fn unit(&self) -> &'static str {
        if self.by_line { "line" } else { "position" }
    }

    /// The number by which a user finds the operation in the file.
    pub fn number(&self, position: usize) -> usize {
        if self.by_line {
            self.file.line(position)
        } else {
            position
        }
    }

    /// Where the operation stands, such as "line 5".
    pub fn place(&self, position: usize) -> String {
        format!("{} {}", self.unit(), self.number(position))
    }

    /// Such as "thread 3" or "worker-a", or `None` where the format has no threads.
    pub fn thread(&self, thread: u32) -> Option<String> {
        let name = self.file.thread_name(thread)?;
        Some(if name.parse::<i128>().is_ok() {
            format!("thread {name}")
        } else {
            plain::shorten(&name, NAME_WIDTH)
        })
    }

    /// Sorts positions by call, and each thread's in its own order.
    pub fn sort(&self, positions: &mut [usize]) {
        positions.sort_by_key(|&position| turn(&self.span(position), position));
    }
}

/// What orders the operations of one thread.
pub(super) fn turn<A>(op: &Operation<A>, position: usize) -> (i64, bool, Option<i64>, usize) {
    (op.call, op.ret.is_none(), op.ret, position)
}
