//! Collects a history as it is read, with where each operation stands in its file.

use super::assumption::{Assumed, Doubt};
use super::{History, Malformed, Operation};

/// A line, and what is wrong there.
pub(crate) type LineError = (usize, String);

/// What a text costs beyond its own bytes: its allocation, and its places in a list and a map.
pub(crate) const BYTES_PER_TEXT: usize = 96;

/// The memory to count for a list that is still growing: each move to a larger allocation leaves
/// a copy behind, which the allocator may keep.
#[inline]
pub(crate) fn growing<T>(list: &[T]) -> usize {
    2 * size_of_val(list)
}

/// The position of an operation, and what is wrong with it.
pub(crate) type OperationError = (usize, String);

/// What a reader should say of a history.
#[derive(Default)]
pub(crate) struct Remarks {
    pub warnings: Vec<String>,
    pub doubts: Vec<Doubt>,
    /// What the reader took for granted, beyond what its doubts say.
    pub assumed: Assumed,
    /// The names of the fields that were not read.
    pub ignored: Vec<String>,
}

/// Each operation's line and each thread's name.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Places {
    pub lines: Vec<u32>,
    pub thread_names: Vec<String>,
    /// For a history that was merged from several files: each one's first position, and its name.
    pub parts: Vec<(usize, String)>,
}

impl Places {
    /// The file that holds the operation at `position`, in a merged history.
    pub fn part(&self, position: usize) -> Option<&str> {
        let begun = self.parts.partition_point(|part| part.0 <= position);
        Some(&self.parts[begun.checked_sub(1)?].1)
    }

    /// Such as "line 5", or "line 5 of a.csv".
    pub fn cite(&self, position: usize) -> String {
        let part = self.part(position).map(|name| format!(" of {name}"));
        format!("line {}{}", self.lines[position], part.unwrap_or_default())
    }

    pub fn at_line(&self, (position, cause): OperationError) -> LineError {
        (self.lines[position] as usize, cause)
    }

    /// The history of `operations`, which stand at these places.
    pub fn history<A>(&self, operations: Vec<Operation<A>>) -> Result<History<A>, OperationError> {
        History::new(operations).map_err(|error| self.explain(error))
    }

    fn explain(&self, error: Malformed) -> OperationError {
        match error {
            Malformed::ReturnBeforeCall(at) => (at, "the operation returns before its call".into()),
            Malformed::Overlap(first, second) => {
                let advice = match self.part(first) == self.part(second) {
                    true => "",
                    false => "; threads of different files need different names",
                };
                let cause = format!(
                    "a thread is in two operations at once: this one is called before the one at {} returns{advice}",
                    self.cite(first)
                );
                (second, cause)
            }
        }
    }
}

/// The operations that a reader has found so far, with their lines and their threads' names.
pub(crate) struct Builder<A> {
    pub operations: Vec<Operation<A>>,
    pub places: Places,
    pub remarks: Remarks,
    name_bytes: usize,
}

impl<A> Default for Builder<A> {
    fn default() -> Self {
        Builder {
            operations: Vec::new(),
            places: Places::default(),
            remarks: Remarks::default(),
            name_bytes: 0,
        }
    }
}

impl<A> Builder<A> {
    /// The number of a new thread called `name`.
    pub fn add_thread(&mut self, name: &str) -> u32 {
        self.name_bytes += 2 * (name.len() + BYTES_PER_TEXT);
        self.places.thread_names.push(name.to_owned());
        self.places.thread_names.len() as u32 - 1
    }

    #[inline]
    pub fn push(&mut self, line: usize, thread: u32, mut operation: Operation<A>) {
        operation.thread = thread;
        self.operations.push(operation);
        self.places.lines.push(line.try_into().unwrap_or(u32::MAX));
    }

    /// The memory that it takes, apart from what the actions point to.
    #[inline]
    pub fn bytes(&self) -> usize {
        growing(&self.operations) + growing(&self.places.lines) + self.name_bytes
    }

    pub fn finish<H>(
        self,
        wrap: impl FnOnce(History<A>) -> H,
    ) -> Result<(H, Places, Remarks), LineError> {
        let history = self.places.history(self.operations);
        let history = history.map_err(|error| self.places.at_line(error))?;
        Ok((wrap(history), self.places, self.remarks))
    }
}

/// No file passes for being without operations.
pub(crate) fn no_operations() -> LineError {
    let cause = "the history has no operations, so there is nothing to check";
    (1, cause.into())
}
