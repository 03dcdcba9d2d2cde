//! What only the command asks of its input files.

use std::io::Read;

use super::file::HistoryFile;
use super::read::{ReadError, decoded};
use super::scanner::{NOT_TEXT, newlines};
use crate::history::Overlap;
use crate::models::AnyHistory;

impl HistoryFile {
    /// The threads' names, if the file could be joined with others: its format must have threads
    /// and a clock.
    pub(crate) fn timed_threads(&self) -> &[String] {
        let names = &self.places.thread_names;
        if self.timed { names } else { &[] }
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
        ReadError::at(name, (1 + newlines(valid), NOT_TEXT.to_owned()))
    })
}
