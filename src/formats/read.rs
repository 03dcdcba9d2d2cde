//! Opens a history file: decodes it, tells its format from its content, and names what is wrong.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;

use super::file::{HistoryFile, Reading};
use super::io::compressed::unpacked;
use super::io::pipe::Pipe;
use super::io::scanner::{SAMPLE, Scanner};
use super::readers::collector::Collector;
use super::readers::unchecked;
use super::table::{Format, Reader};
use super::values::stamps::Stamps;
use crate::check::read_meter::ReadMeter;
use crate::check::{Exhausted, Limits};
use crate::history::assumption::Doubt;
use crate::history::builder::{LineError, Remarks, no_operations};

/// Why a file holds no history. It displays as the file, the line and the cause.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct ReadError(String);

impl ReadError {
    pub(super) fn at(name: &str, (line, cause): LineError) -> Self {
        ReadError(format!("{name}: line {line}: {cause}"))
    }
}

/// UTF-8 without a byte-order mark, from UTF-8 or from UTF-16 with or without one.
pub(super) fn decoded(mut reader: Box<dyn Read + '_>) -> io::Result<impl Read> {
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

/// Where the bytes of a history come from.
#[derive(Clone, Copy)]
pub(crate) enum Origin<'a> {
    File(&'a Path),
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "for the command"))]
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

    pub(super) fn name(self) -> String {
        match self {
            Origin::File(path) => path.display().to_string(),
            Origin::Stdin => "standard input".to_owned(),
            Origin::Memory(name, _) => name.to_owned(),
        }
    }

    fn open(self, meter: &'a ReadMeter) -> io::Result<Box<dyn Read + 'a>> {
        Ok(match self {
            Origin::File(path) if self.is_stream() => {
                Box::new(Pipe::new(Some(path.into()), meter)?)
            }
            Origin::File(path) => Box::new(File::open(path)?),
            Origin::Stdin => Box::new(Pipe::new(None, meter)?),
            Origin::Memory(_, bytes) => Box::new(bytes),
        })
    }
}

/// The `given` format, or else that of the file in `scanner`, unless the file is blank. It leaves
/// `scanner` at the first line with content.
pub(super) fn format_of(
    scanner: &mut Scanner<'_>,
    given: Option<Format>,
) -> Result<Option<Format>, LineError> {
    if !scanner.pass_blank_lines()? {
        return Ok(None);
    }
    let sample = scanner.ahead(SAMPLE)?.trim_ascii_start();
    Ok(Some(given.unwrap_or_else(|| Format::detect(sample))))
}

fn parse(
    scanner: &mut Scanner<'_>,
    format: Format,
    reading: Reading<'_>,
) -> Result<HistoryFile, LineError> {
    let file = match format.2 {
        Reader::Rows(read) => {
            let mut collector = Collector::new(reading);
            collect(read, scanner, &mut collector)?;
            let file = collector.finish(scanner.meter);
            file.map_err(|(_, problem)| problem)?
        }
        Reader::Jepsen(read) => {
            let (mut stamps, mut remarks) = (Stamps::new(reading.assumed), Remarks::default());
            let mut events = read(scanner, &mut stamps)?;
            remarks.warnings.append(&mut events.warnings);
            if events.time == 0 {
                return Err(no_operations());
            }
            let key_field = events.adopt_keys();
            remarks.ignored = (0..events.ignored.len() as u32)
                .filter(|&it| Some(it) != key_field)
                .map(|it| events.ignored.text(it))
                .chain(stamps.were_ignored().then_some("time"))
                .map(str::to_owned)
                .collect();
            remarks.doubts.extend(stamps.doubt());
            let times = stamps.apply(&mut events)?;
            let mut file = HistoryFile::of_events(events, reading, scanner.meter)?;
            file.times = times;
            file.add(remarks);
            file
        }
    };
    Ok(file.conclude(vec![format.name()], reading.assumed))
}

/// Adds the file in `scanner` to `collector`, by a `read` of rows.
pub(super) fn collect(
    read: fn(&mut Scanner<'_>, &mut Collector<'_>) -> Result<(), LineError>,
    scanner: &mut Scanner<'_>,
    collector: &mut Collector<'_>,
) -> Result<(), LineError> {
    /// Enough for the first record of a file of another kind.
    const START: usize = 16 << 10;
    let (line, sample) = (scanner.line, scanner.ahead(START)?.trim_ascii_start());
    let sample = sample[..sample.len().min(START)].to_vec();
    read(scanner, collector).map_err(|problem| unchecked::explain(problem, &sample, line))?;
    collector.end_file();
    Ok(())
}

/// Why reading within limits gave no history.
pub(crate) enum Unread {
    Refused(ReadError),
    Exhausted(Exhausted),
}

impl Unread {
    /// A reader also fails with an `error` when a limit runs out, which only `meter` can tell.
    pub(super) fn new(error: ReadError, meter: &ReadMeter) -> Self {
        (meter.exhausted()).map_or(Unread::Refused(error), Unread::Exhausted)
    }
}

impl HistoryFile {
    /// Reads a file of any supported format and model.
    pub fn open(path: &Path) -> Result<Self, ReadError> {
        Self::read(Origin::File(path))
    }

    /// As [`open`](Self::open), from memory. `name` is for error messages.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Self, ReadError> {
        Self::read(Origin::Memory(name, bytes))
    }

    fn read(origin: Origin<'_>) -> Result<Self, ReadError> {
        let read = Self::read_within(origin, None, Reading::default(), &Limits::default());
        let mut file = read.map_err(|unread| match unread {
            Unread::Refused(error) => error,
            Unread::Exhausted(limit) => ReadError(limit.to_string()),
        })?;
        let strong = file.doubts.iter().filter(|it| it.is_strong);
        file.warnings.extend(strong.map(Doubt::untried));
        Ok(file)
    }

    /// Reads a history unless a limit runs out first. With no `format`, it detects one.
    pub(crate) fn read_within(
        origin: Origin<'_>,
        format: Option<Format>,
        reading: Reading<'_>,
        limits: &Limits,
    ) -> Result<Self, Unread> {
        scan(origin, &ReadMeter::new(limits), |scanner| {
            let format = format_of(scanner, format)?.ok_or((1, "the file is empty".to_owned()))?;
            parse(scanner, format, reading)
        })
    }
}

/// Opens, unpacks and decodes `origin` for `read`.
pub(super) fn scan<T>(
    origin: Origin<'_>,
    meter: &ReadMeter,
    read: impl FnOnce(&mut Scanner<'_>) -> Result<T, LineError>,
) -> Result<T, Unread> {
    let name = origin.name();
    let unread = |error| Unread::new(error, meter);
    let bytes = origin.open(meter).and_then(|bytes| unpacked(bytes, meter));
    let mut text = (bytes.and_then(decoded))
        .map_err(|error| unread(ReadError(format!("{name}: cannot read it: {error}"))))?;
    read(&mut Scanner::new(&mut text, meter))
        .map_err(|problem| unread(ReadError::at(&name, problem)))
}
