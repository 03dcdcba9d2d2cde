//! Opens a history file: decodes it, tells its format from its content, and names what is wrong.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;

use super::file::HistoryFile;
use super::io::compressed::unpacked;
use super::io::pipe::Pipe;
use super::io::scanner::{SAMPLE, Scanner};
use super::readers::collector::Collector;
use super::readers::unchecked;
use super::table::{Format, Reader};
use super::values::stamps::Stamps;
use crate::check::read_meter::ReadMeter;
use crate::check::{Exhausted, Limits};
use crate::history::assumption::{Assumed, Doubt};
use crate::history::builder::{LineError, Remarks, no_operations};
use crate::models::BuiltInModel;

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
pub(super) fn decoded(mut reader: impl Read) -> io::Result<impl Read> {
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

    fn open(self, budget: &'a ReadMeter) -> io::Result<Box<dyn Read + 'a>> {
        Ok(match self {
            Origin::File(path) if self.is_stream() => {
                let path = path.to_owned();
                Box::new(Pipe::new(|| File::open(path), budget)?)
            }
            Origin::File(path) => Box::new(File::open(path)?),
            Origin::Stdin => Box::new(Pipe::new(|| Ok(io::stdin()), budget)?),
            Origin::Memory(_, bytes) => Box::new(bytes),
        })
    }
}

/// What the user says of a file. What is `None` is detected, or has its default.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Reading<'a> {
    pub format: Option<Format>,
    pub model: Option<BuiltInModel>,
    /// What a register holds at the start, in EDN or JSON.
    pub initial: Option<&'a str>,
    pub assumed: Assumed,
}

impl Reading<'_> {
    /// The format of the file in `scanner`, which it leaves at the first line with content.
    pub(super) fn format(&self, scanner: &mut Scanner<'_>) -> Result<Option<Format>, LineError> {
        if !scanner.pass_blank_lines()? {
            return Ok(None);
        }
        let sample = scanner.ahead(SAMPLE)?.trim_ascii_start();
        Ok(Some(self.format.unwrap_or_else(|| Format::detect(sample))))
    }

    fn file(self, scanner: &mut Scanner<'_>) -> Result<HistoryFile, LineError> {
        let format = (self.format(scanner)?).ok_or((1, "the file is empty".to_owned()))?;
        let file = match format.2 {
            Reader::Rows(read) => {
                let mut collector = Collector::new(self);
                collect(read, scanner, &mut collector)?;
                collector
                    .finish(scanner.budget)
                    .map_err(|(_, problem)| problem)?
            }
            Reader::Jepsen(read) => {
                let (mut stamps, mut remarks) = (Stamps::new(self.assumed), Remarks::default());
                let mut events = read(scanner, &mut stamps, &mut remarks.warnings)?;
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
                let mut file = HistoryFile::of_events(events, self, scanner.budget)?;
                file.times = times;
                file.add(remarks);
                file
            }
        };
        Ok(file.conclude(vec![format.name()], self.assumed))
    }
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
        let read = Self::read_within(origin, Reading::default(), &Limits::default());
        let mut file = read.map_err(|unread| match unread {
            Unread::Refused(error) => error,
            Unread::Exhausted(limit) => ReadError(limit.to_string()),
        })?;
        let strong = file.doubts.iter().filter(|it| it.is_strong);
        file.warnings.extend(strong.map(Doubt::untried));
        Ok(file)
    }

    /// Reads a history unless a limit runs out first.
    pub(crate) fn read_within(
        origin: Origin<'_>,
        reading: Reading<'_>,
        limits: &Limits,
    ) -> Result<Self, Unread> {
        scan(origin, &ReadMeter::new(limits), |scanner| {
            reading.file(scanner)
        })
    }
}

/// Opens, unpacks and decodes `origin` for `read`.
pub(super) fn scan<T>(
    origin: Origin<'_>,
    budget: &ReadMeter,
    read: impl FnOnce(&mut Scanner<'_>) -> Result<T, LineError>,
) -> Result<T, Unread> {
    let name = origin.name();
    let unread = |error| (budget.exhausted()).map_or(Unread::Refused(error), Unread::Exhausted);
    let bytes = origin
        .open(budget)
        .and_then(|bytes| unpacked(bytes, budget));
    let mut text = (bytes.and_then(decoded))
        .map_err(|error| unread(ReadError(format!("{name}: cannot read it: {error}"))))?;
    read(&mut Scanner::new(&mut text, budget))
        .map_err(|problem| unread(ReadError::at(&name, problem)))
}
