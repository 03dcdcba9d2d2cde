//! Opens a history file: decodes it, tells its format from its content, and names what is wrong.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;

use super::HistoryFile;
use super::formats::{self, Flaw, Format, ModelName, Scanner};
use super::meter::Meter;
use super::pipe::Pipe;
use crate::check::{Exhausted, Limits};

/// Why a file holds no history. It displays as the file, the line and the cause.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct ReadError(String);

impl ReadError {
    fn at(name: &str, (line, cause): Flaw) -> Self {
        ReadError(format!("{name}: line {line}: {cause}"))
    }
}

/// The start of some text from a file, fit to be shown in a message.
pub(super) fn excerpt(text: &str) -> String {
    let start: String = text.chars().take(40).collect();
    let more = if start.len() < text.len() { "…" } else { "" };
    format!("`{}{more}`", start.replace(char::is_control, "\u{fffd}"))
}

/// UTF-8 without a byte-order mark, from UTF-8 or from UTF-16 with or without one.
fn decoded(mut reader: impl Read) -> io::Result<impl Read> {
    let mut start = Vec::new();
    reader.by_ref().take(2).read_to_end(&mut start)?;
    let unmarked = match start[..] {
        [1..=127, 0] => Some(encoding_rs::UTF_16LE),
        [0, 1..=127] => Some(encoding_rs::UTF_16BE),
        _ => None,
    };
    let mut builder = DecodeReaderBytesBuilder::new();
    builder
        .encoding(unmarked)
        .utf8_passthru(true)
        .strip_bom(true);
    Ok(builder.build(io::Cursor::new(start).chain(reader)))
}

/// The text of a small file in any encoding that a history may have.
#[cfg(feature = "cli")]
pub(crate) fn decode_text(name: &str, bytes: &[u8]) -> Result<String, ReadError> {
    let mut text = Vec::new();
    let read = decoded(bytes).and_then(|mut reader| reader.read_to_end(&mut text));
    read.map_err(|error| ReadError::at(name, (1, error.to_string())))?;
    String::from_utf8(text).map_err(|error| {
        let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        let line = 1 + memchr::memchr_iter(b'\n', valid).count();
        ReadError::at(name, (line, formats::NOT_TEXT.to_owned()))
    })
}

/// Where the bytes of a history come from.
#[derive(Clone, Copy)]
pub(crate) enum Origin<'a> {
    File(&'a Path),
    Stdin,
    /// A name and the contents.
    Memory(&'a str, &'a [u8]),
}

impl<'a> Origin<'a> {
    /// Whether it is a pipe or a device, which may stall and can be read only once.
    pub fn is_stream(self) -> bool {
        match self {
            Origin::File(path) => fs::metadata(path).is_ok_and(|found| !found.is_file()),
            Origin::Stdin => true,
            Origin::Memory(..) => false,
        }
    }

    fn name(self) -> String {
        match self {
            Origin::File(path) => path.display().to_string(),
            Origin::Stdin => "standard input".to_owned(),
            Origin::Memory(name, _) => name.to_owned(),
        }
    }

    fn open(self, meter: &'a Meter) -> io::Result<Box<dyn Read + 'a>> {
        Ok(match self {
            Origin::File(path) if self.is_stream() => {
                let path = path.to_owned();
                Box::new(Pipe::new(|| File::open(path), meter)?)
            }
            Origin::File(path) => Box::new(File::open(path)?),
            Origin::Stdin => Box::new(Pipe::new(|| Ok(io::stdin()), meter)?),
            Origin::Memory(_, bytes) => Box::new(bytes),
        })
    }
}

/// Why reading within limits gave no history.
pub(crate) enum Unread {
    Refused(ReadError),
    Exhausted(Exhausted),
}

impl HistoryFile {
    /// Reads a file of any supported format and model.
    pub fn open(path: &Path) -> Result<Self, ReadError> {
        let unlimited = Meter::new(&Limits::default());
        Self::read(Origin::File(path), None, None, &unlimited)
    }

    /// As [`open`](Self::open), from memory. `name` is for error messages.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Self, ReadError> {
        let unlimited = Meter::new(&Limits::default());
        Self::read(Origin::Memory(name, bytes), None, None, &unlimited)
    }

    /// Reads a history unless a limit runs out first. What is `None` is detected.
    pub(crate) fn read_within(
        origin: Origin<'_>,
        format: Option<Format>,
        model: Option<ModelName>,
        limits: &Limits,
    ) -> Result<Self, Unread> {
        let meter = Meter::new(limits);
        Self::read(origin, format, model, &meter)
            .map_err(|error| (meter.exhausted()).map_or(Unread::Refused(error), Unread::Exhausted))
    }

    fn read(
        origin: Origin<'_>,
        format: Option<Format>,
        model: Option<ModelName>,
        meter: &Meter,
    ) -> Result<Self, ReadError> {
        let name = origin.name();
        let mut reader = (origin.open(meter).and_then(decoded))
            .map_err(|error| ReadError(format!("{name}: cannot read it: {error}")))?;
        formats::read(&mut Scanner::new(&mut reader, meter), format, model)
            .map_err(|flaw| ReadError::at(&name, flaw))
    }
}
