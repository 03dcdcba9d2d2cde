//! Opens a history file: decodes it, tells its format from its content, and names what is wrong.

use std::io::{self, Read};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;

use super::HistoryFile;
use super::formats::{self, Flaw, Format, ModelName, Scanner};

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

impl HistoryFile {
    /// Reads a file of any supported format and model.
    pub fn open(path: &Path) -> Result<Self, ReadError> {
        Self::open_as(path, None, None)
    }

    /// As [`open`](Self::open), from memory. `name` is for error messages.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Self, ReadError> {
        Self::read(name, bytes, None, None)
    }

    pub(crate) fn open_as(
        path: &Path,
        format: Option<Format>,
        model: Option<ModelName>,
    ) -> Result<Self, ReadError> {
        let name = path.display().to_string();
        let file = std::fs::File::open(path)
            .map_err(|error| ReadError(format!("{name}: cannot read it: {error}")))?;
        Self::read(&name, file, format, model)
    }

    pub(crate) fn read(
        name: &str,
        reader: impl Read,
        format: Option<Format>,
        model: Option<ModelName>,
    ) -> Result<Self, ReadError> {
        let mut reader = decoded(reader)
            .map_err(|error| ReadError(format!("{name}: cannot read it: {error}")))?;
        formats::read(&mut Scanner::new(&mut reader), format, model)
            .map_err(|flaw| ReadError::at(name, flaw))
    }
}
