//! Collects a history as it is read, with where each operation stands in its file.

use rustc_hash::FxHashMap;

use super::{History, Malformed, Operation};

/// A line, and what is wrong there.
pub(crate) type Flaw = (usize, String);

/// What a text costs beyond its own bytes: its allocation, and its places in a list and a map.
pub(crate) const BYTES_PER_TEXT: usize = 96;

/// The memory to count for a list that is still growing: each move to a larger allocation leaves
/// a copy behind, which the allocator may keep.
#[inline]
pub(crate) fn growing<T>(list: &[T]) -> usize {
    2 * size_of_val(list)
}

/// Each operation's line and each thread's name.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Places {
    pub lines: Vec<u32>,
    pub thread_names: Vec<String>,
}

/// The operations that a reader has found so far, with their lines and their threads' names.
pub(crate) struct Builder<A> {
    operations: Vec<Operation<A>>,
    pub places: Places,
    numbers: FxHashMap<Box<[u8]>, u32>,
    name_bytes: usize,
}

impl<A> Builder<A> {
    pub fn new() -> Self {
        Builder {
            operations: Vec::new(),
            places: Places::default(),
            numbers: FxHashMap::default(),
            name_bytes: 0,
        }
    }

    /// The number of the thread called `name`.
    #[inline]
    fn thread(&mut self, name: &[u8]) -> u32 {
        if let Some(&number) = self.numbers.get(name) {
            return number;
        }
        let names = &mut self.places.thread_names;
        self.name_bytes += 2 * (name.len() + BYTES_PER_TEXT);
        self.numbers.insert(name.into(), names.len() as u32);
        names.push(String::from_utf8_lossy(name).into_owned());
        names.len() as u32 - 1
    }

    /// Adds an operation of the thread called `name`, or of a thread of its own.
    #[inline]
    pub fn push(&mut self, line: usize, name: Option<&[u8]>, mut operation: Operation<A>) {
        operation.thread = name.map_or(self.operations.len() as u32, |name| self.thread(name));
        self.operations.push(operation);
        self.places.lines.push(line.try_into().unwrap_or(u32::MAX));
    }

    /// Makes any later operation under `name` that of a new thread.
    pub fn end_thread(&mut self, name: &[u8]) {
        self.numbers.remove(name);
    }

    /// The memory that it takes, apart from what the actions point to.
    #[inline]
    pub fn bytes(&self) -> usize {
        growing(&self.operations) + growing(&self.places.lines) + self.name_bytes
    }

    pub fn finish<H>(self, wrap: impl FnOnce(History<A>) -> H) -> Result<(H, Places), Flaw> {
        let line = |position: usize| self.places.lines[position] as usize;
        let history = History::new(self.operations).map_err(|error| match error {
            Malformed::ReturnBeforeCall(at) => (line(at), "the operation returns before its call".to_owned()),
            Malformed::Overlap(first, second) => (
                line(second),
                format!("a thread is in two operations at once: this one is called before the one at line {} returns", line(first)),
            ),
        })?;
        Ok((wrap(history), self.places))
    }
}

/// No file passes for being without operations.
pub(crate) fn no_operations() -> Flaw {
    let cause = "the history has no operations, so there is nothing to check";
    (1, cause.into())
}
