//! What only the command asks of its input files.

use std::io::Read;

use super::file::HistoryFile;
use super::read::{Origin, ReadError, decoded};
use super::scanner::NOT_TEXT;
use super::table::Format;
use crate::check::read_budget::ReadBudget;
use crate::check::{Exhausted, Limits};
use crate::history::Overlap;
use crate::models::{AnyHistory, BuiltInModel};

/// Why reading within limits gave no history.
pub(crate) enum Unread {
    Refused(ReadError),
    Exhausted(Exhausted),
}

impl HistoryFile {
    /// Reads a history unless a limit runs out first. What is `None` is detected.
    pub(crate) fn read_within(
        origin: Origin<'_>,
        format: Option<Format>,
        model: Option<BuiltInModel>,
        limits: &Limits,
    ) -> Result<Self, Unread> {
        let budget = ReadBudget::new(limits);
        Self::read(origin, format, model, &budget)
            .map_err(|error| (budget.exhausted()).map_or(Unread::Refused(error), Unread::Exhausted))
    }

    /// The threads' names, if the file could be joined with others: its format must have threads
    /// and a clock.
    pub(crate) fn timed_threads(&self) -> &[String] {
        if self.timed { &self.thread_names } else { &[] }
    }
}

impl AnyHistory {
    pub(crate) fn overlap(&self) -> Overlap {
        let operations = self.operations();
        Overlap::of((0..operations.len()).map(|position| operations.span(position)))
    }
}

/// The text of a small file in any encoding that a history may have.
pub(crate) fn decode_text(name: &str, bytes: &[u8]) -> Result<String, ReadError> {
    let mut text = Vec::new();
    let read = decoded(bytes).and_then(|mut reader| reader.read_to_end(&mut text));
    read.map_err(|error| ReadError::at(name, (1, error.to_string())))?;
    String::from_utf8(text).map_err(|error| {
        let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        let line = 1 + memchr::memchr_iter(b'\n', valid).count();
        ReadError::at(name, (line, NOT_TEXT.to_owned()))
    })
}
