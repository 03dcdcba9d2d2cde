//! What only the command asks of its input files.

use std::io::Read;
use std::path::Path;

use super::file::{HistoryFile, Reading};
use super::io::scanner::{NOT_TEXT, SAMPLE, newlines};
use super::read::{Origin, ReadError, Unread, collect, decoded, format_of, scan};
use super::readers::collector::Collector;
use super::readers::csv;
use super::table::{Format, Reader};
use crate::check::Limits;
use crate::check::read_meter::ReadMeter;

impl HistoryFile {
    /// Reads one history from all of its `parts`, unless a limit runs out first.
    pub(crate) fn merge(
        parts: &[Origin<'_>],
        format: Option<Format>,
        reading: Reading<'_>,
        limits: &Limits,
    ) -> Result<Self, Unread> {
        let (meter, mut collector) = (ReadMeter::new(limits), Collector::new(reading));
        let mut formats = Vec::new();
        for &part in parts {
            collector.begin_part(&part.name());
            scan(part, &meter, |scanner| {
                match format_of(scanner, format)?.map(|it| (it.name(), it.2)) {
                    Some((name, Reader::Rows(read))) => {
                        if !formats.contains(&name) {
                            formats.push(name);
                        }
                        collect(read, scanner, &mut collector)
                    }
                    Some((_, Reader::Jepsen(_))) => {
                        let cause = "a Jepsen history has the order of its entries for a clock, so --merge cannot join it with another";
                        Err((scanner.line, cause.into()))
                    }
                    None => {
                        collector.end_file();
                        Ok(())
                    }
                }
            })?;
            // A short file never looks at the limits itself.
            if meter.poll().is_err() {
                let limit = meter.exhausted().expect("a limit ran out");
                return Err(Unread::Exhausted(limit));
            }
        }
        match collector.finish(&meter) {
            Ok(file) => Ok(file.conclude(formats, reading.assumed)),
            Err((part, problem)) => Err(Unread::new(ReadError::at(&part, problem), &meter)),
        }
    }

    /// The threads' names, if the file could be joined with others: its format must have threads
    /// and a clock.
    pub(crate) fn timed_threads(&self) -> &[String] {
        let names = &self.places.thread_names;
        if self.timed { names } else { &[] }
    }
}

/// Whether a file is plainly a table of something other than operations.
pub(crate) fn is_foreign_table(path: &Path) -> bool {
    let meter = ReadMeter::default();
    let is_foreign = scan(Origin::File(path), &meter, |it| {
        Ok(csv::is_foreign(it.ahead(SAMPLE)?))
    });
    is_foreign.unwrap_or(false)
}

/// The text of a small file in any encoding that a history may have.
pub(crate) fn decode_text(name: &str, bytes: &[u8]) -> Result<String, ReadError> {
    let mut text = Vec::new();
    let read = decoded(Box::new(bytes)).and_then(|mut reader| reader.read_to_end(&mut text));
    read.map_err(|error| ReadError::at(name, (1, error.to_string())))?;
    String::from_utf8(text).map_err(|error| {
        let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        ReadError::at(name, (1 + newlines(valid), NOT_TEXT.to_owned()))
    })
}
