//! Reads a stream by lines or by chunks, in bounded memory and within the limits.

use std::io::{ErrorKind, Read};

use crate::check::read_meter::ReadMeter;
use crate::history::builder::LineError;
use crate::history::spelling::excerpt;

pub const NOT_TEXT: &str = "this is not UTF-8 or UTF-16 text; save the file as UTF-8";

pub const NEVER_CLOSED: &str =
    "this record is never closed: the file is cut off, or a bracket or quote is missing";

/// How much of a file is looked at to tell its format.
pub const SAMPLE: usize = 256 << 10;

/// The longest line, or record within a list.
pub const MAX_RECORD: usize = 16 << 20;
const CHUNK: usize = 128 << 10;

/// Why a tokenizer found no whole value.
#[derive(Debug, PartialEq, Eq)]
pub enum Broken {
    /// The text ends first.
    Incomplete,
    /// What is wrong at an offset.
    At(usize, &'static str),
}

pub struct Scanner<'a> {
    reader: &'a mut dyn Read,
    pub meter: &'a ReadMeter,
    /// How many bytes have been read.
    total: usize,
    buffer: Vec<u8>,
    start: usize,
    ended: bool,
    /// The line of the next byte, from 1.
    pub line: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(reader: &'a mut dyn Read, meter: &'a ReadMeter) -> Self {
        Scanner {
            reader,
            meter,
            total: 0,
            buffer: Vec::new(),
            start: 0,
            ended: false,
            line: 1,
        }
    }

    /// The unread bytes: at least `wanted` of them, unless the stream ends first.
    #[inline]
    pub fn ahead(&mut self, wanted: usize) -> Result<&[u8], LineError> {
        while self.buffer.len() - self.start < wanted && !self.ended {
            self.refill()?;
        }
        Ok(&self.buffer[self.start..])
    }

    /// The unread bytes: more than `seen` of them, unless the stream ends first. It reads twice as
    /// far each time, so that a reader which starts a long record over takes linear time.
    #[inline]
    pub fn more_than(&mut self, seen: usize) -> Result<&[u8], LineError> {
        self.ahead((2 * seen).min(MAX_RECORD).max(seen + 1))
    }

    fn refill(&mut self) -> Result<(), LineError> {
        self.buffer.drain(..std::mem::take(&mut self.start));
        let (filled, mut buffer) = (self.buffer.len(), std::mem::take(&mut self.buffer));
        if filled > MAX_RECORD {
            return Err(too_long(self.line));
        }
        // In a debug build, `resize` would write a byte at a time.
        buffer.extend_from_slice(&[0; CHUNK]);
        let read = self.read(&mut buffer[filled..], filled);
        buffer.truncate(filled + read.as_ref().unwrap_or(&0));
        self.buffer = buffer;
        read.map(drop).map_err(|cause| (self.line, cause))
    }

    /// Reads once, while text that was read earlier takes `held` bytes.
    fn read(&mut self, buffer: &mut [u8], held: usize) -> Result<usize, String> {
        // A short file is read whatever the limits, so that its report can say what it holds.
        if self.total > SAMPLE {
            let polled = self.meter.buffer(held + buffer.len());
            polled.map_err(|limit| limit.to_string())?;
        }
        let count = match self.reader.read(buffer) {
            Ok(count) => count,
            Err(error) if error.kind() == ErrorKind::Interrupted => return Ok(0),
            Err(error) => return Err(format!("cannot read it: {error}")),
        };
        (self.ended, self.total) = (count == 0, self.total.saturating_add(count));
        Ok(count)
    }

    /// Moves the next bytes into `buffer` after the `filled` ones, until it is full or the stream
    /// ends. They do not count towards `line`.
    pub fn fill(
        &mut self,
        buffer: &mut [u8],
        filled: &mut usize,
        held: usize,
    ) -> Result<(), String> {
        let ahead = &self.buffer[self.start..];
        let count = ahead.len().min(buffer.len() - *filled);
        buffer[*filled..][..count].copy_from_slice(&ahead[..count]);
        (self.start, *filled) = (self.start + count, *filled + count);
        while *filled < buffer.len() && !self.ended {
            *filled += self.read(&mut buffer[*filled..], held)?;
        }
        Ok(())
    }

    /// Passes over `count` bytes that hold `newlines` line ends.
    #[inline]
    pub fn skip(&mut self, count: usize, newlines: usize) {
        self.start += count;
        self.line += newlines;
    }

    /// Passes over blank lines, and says whether anything follows them.
    pub fn pass_blank_lines(&mut self) -> Result<bool, LineError> {
        let mut at = 0;
        loop {
            match self.ahead(at + 1)?.get(at) {
                Some(b'\n') => self.skip(std::mem::take(&mut at) + 1, 1),
                Some(b' ' | b'\t' | b'\r') => at += 1,
                next => return Ok(next.is_some()),
            }
        }
    }

    /// Passes over `byte` and the spaces before it, if it comes next.
    pub fn accept(&mut self, byte: u8) -> Result<bool, LineError> {
        let ahead = self.ahead(SAMPLE)?;
        let spaces = ahead.len() - ahead.trim_ascii_start().len();
        let is_next = ahead.get(spaces) == Some(&byte);
        if is_next {
            self.take(spaces + 1);
        }
        Ok(is_next)
    }

    /// The rest of the line and its number, or `None` at the end of the stream.
    pub fn take_line(&mut self) -> Result<Option<(usize, &str)>, LineError> {
        let Some((line, bytes)) = self.take_raw_line()? else {
            return Ok(None);
        };
        let text = str::from_utf8(bytes).map_err(|_| (line, NOT_TEXT.to_owned()))?;
        Ok(Some((line, text)))
    }

    /// The same, whether or not it is text.
    pub fn take_raw_line(&mut self) -> Result<Option<(usize, &[u8])>, LineError> {
        let mut searched = 0;
        loop {
            let bytes = self.ahead(searched + 1)?;
            match memchr::memchr2(b'\n', b'\r', &bytes[searched..]).map(|at| searched + at) {
                Some(at) => return Ok(Some(self.take(at + 1))),
                None if bytes.is_empty() => return Ok(None),
                None if bytes.len() == searched => return Ok(Some(self.take(searched))),
                None => searched = bytes.len(),
            }
        }
    }

    fn take(&mut self, count: usize) -> (usize, &[u8]) {
        let (line, bytes) = (self.line, &self.buffer[self.start..self.start + count]);
        self.start += count;
        self.line += newlines(bytes);
        (line, bytes)
    }
}

/// A complaint that the `found` text stands in place of what was `expected`.
pub fn found_instead(line: usize, expected: &str, found: &[u8]) -> LineError {
    let text = String::from_utf8_lossy(&found[..found.len().min(200)]);
    let found = excerpt(text.lines().next().unwrap_or_default());
    (line, format!("expected {expected}, found {found}"))
}

pub fn too_long(line: usize) -> LineError {
    let limit = MAX_RECORD >> 20;
    let cause = format!("a line or record is too long: the limit is {limit} MiB");
    (line, cause)
}

pub fn cut_off(line: usize, expected: &str) -> LineError {
    (line, format!("the file is cut off: expected {expected}"))
}

pub fn newlines(bytes: &[u8]) -> usize {
    memchr::memchr_iter(b'\n', bytes).count()
}
