//! Cuts a stream into lines or bracketed records, in bounded memory and with no recursion.

use std::io::{ErrorKind, Read};

use crate::check::read_budget::ReadBudget;
use crate::history::builder::Flaw;
use crate::history::spelling::excerpt;

pub(super) const NOT_TEXT: &str = "this is not UTF-8 or UTF-16 text; save the file as UTF-8";

pub(super) const NEVER_CLOSED: &str =
    "this record is never closed: the file is cut off, or a bracket or quote is missing";

/// How much of a file is looked at to tell its format.
pub(super) const SAMPLE: usize = 256 << 10;

/// The longest line, or record within a list.
const MAX_RECORD: usize = 16 << 20;
const MAX_NESTING: usize = 64;
const CHUNK: usize = 128 << 10;

pub(super) struct Scanner<'a> {
    reader: &'a mut dyn Read,
    pub budget: &'a ReadBudget,
    /// How many bytes have been read.
    total: usize,
    buffer: Vec<u8>,
    start: usize,
    ended: bool,
    /// The line of the next byte, from 1.
    pub line: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(reader: &'a mut dyn Read, budget: &'a ReadBudget) -> Self {
        Scanner {
            reader,
            budget,
            total: 0,
            buffer: Vec::new(),
            start: 0,
            ended: false,
            line: 1,
        }
    }

    /// The unread bytes: at least `wanted` of them, unless the stream ends first.
    #[inline]
    pub fn ahead(&mut self, wanted: usize) -> Result<&[u8], Flaw> {
        while self.buffer.len() - self.start < wanted && !self.ended {
            self.refill()?;
        }
        Ok(&self.buffer[self.start..])
    }

    /// The unread bytes: more than `seen` of them, unless the stream ends first. It reads twice as
    /// far each time, so that a reader which starts a long record over takes linear time.
    #[inline]
    pub fn more_than(&mut self, seen: usize) -> Result<&[u8], Flaw> {
        self.ahead((2 * seen).min(MAX_RECORD).max(seen + 1))
    }

    /// Notes that the reader's results take `bytes`. Fails if a limit has run out.
    #[inline]
    pub fn hold(&self, bytes: usize) -> Result<(), Flaw> {
        self.budget.hold(self.line, bytes)
    }

    fn refill(&mut self) -> Result<(), Flaw> {
        self.buffer.drain(..std::mem::take(&mut self.start));
        let filled = self.buffer.len();
        if filled > MAX_RECORD {
            let limit = MAX_RECORD >> 20;
            let cause = format!("a line or record is too long: the limit is {limit} MiB");
            return Err((self.line, cause));
        }
        // A short file is read whatever the limits, so that its report can say what it holds.
        if self.total > SAMPLE {
            let polled = self.budget.buffer(filled + CHUNK);
            polled.map_err(|limit| (self.line, limit.to_string()))?;
        }
        self.buffer.resize(filled + CHUNK, 0);
        let read = self.reader.read(&mut self.buffer[filled..]);
        self.buffer.truncate(filled + *read.as_ref().unwrap_or(&0));
        match read {
            Ok(0) => self.ended = true,
            Ok(count) => self.total = self.total.saturating_add(count),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err((self.line, format!("cannot read it: {error}"))),
        }
        Ok(())
    }

    /// Passes over `count` bytes that hold `newlines` line ends.
    #[inline]
    pub fn skip(&mut self, count: usize, newlines: usize) {
        self.start += count;
        self.line += newlines;
    }

    /// Passes over white space, and in EDN commas and comments too. Returns the byte after them.
    pub fn next_byte(&mut self, edn: bool) -> Result<Option<u8>, Flaw> {
        loop {
            match self.ahead(1)?.first().copied() {
                Some(b'\n') => self.skip(1, 1),
                Some(b' ' | b'\t' | b'\r') => self.skip(1, 0),
                Some(b',') if edn => self.skip(1, 0),
                Some(b';') if edn => _ = self.take_raw_line()?,
                other => return Ok(other),
            }
        }
    }

    /// The rest of the line and its number, or `None` at the end of the stream.
    pub fn take_line(&mut self) -> Result<Option<(usize, &str)>, Flaw> {
        self.take_raw_line()?.map(as_text).transpose()
    }

    /// The same, whether or not it is text.
    pub fn take_raw_line(&mut self) -> Result<Option<(usize, &[u8])>, Flaw> {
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

    /// The JSON from the next `{` to its partner, and the line on which it starts.
    pub fn take_record(&mut self) -> Result<(usize, &str), Flaw> {
        let (mut depth, mut at, line) = (0_usize, 0, self.line);
        let (mut quoted, mut escaped) = (false, false);
        loop {
            let Some(&byte) = self.ahead(at + 1)?.get(at) else {
                return Err((line, NEVER_CLOSED.into()));
            };
            at += 1;
            match byte {
                _ if escaped => escaped = false,
                b'\\' => escaped = true,
                b'"' => quoted = !quoted,
                _ if quoted => {}
                b'{' | b'[' | b'(' => depth += 1,
                b'}' | b']' | b')' if depth <= 1 => return self.take_text(at),
                b'}' | b']' | b')' => depth -= 1,
                _ => {}
            }
            if depth > MAX_NESTING {
                return Err((
                    line,
                    format!(
                        "brackets nest deeper than {MAX_NESTING}, or this record is never closed"
                    ),
                ));
            }
        }
    }

    /// The next `count` bytes, which have been looked at, and the line on which they start.
    pub fn take_text(&mut self, count: usize) -> Result<(usize, &str), Flaw> {
        as_text(self.take(count))
    }

    fn take(&mut self, count: usize) -> (usize, &[u8]) {
        let (line, bytes) = (self.line, &self.buffer[self.start..self.start + count]);
        self.start += count;
        self.line += newlines(bytes);
        (line, bytes)
    }

    /// A complaint that something else, or the end of the stream, stands in place of `expected`.
    pub fn unexpected(&mut self, expected: &str) -> Flaw {
        let bytes = self.ahead(200).unwrap_or_default();
        let text = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
        match text.lines().next().map(excerpt) {
            Some(found) => (self.line, format!("expected {expected}, found {found}")),
            None => cut_off(self.line, expected),
        }
    }
}

pub(super) fn cut_off(line: usize, expected: &str) -> Flaw {
    (line, format!("the file is cut off: expected {expected}"))
}

pub(super) fn newlines(bytes: &[u8]) -> usize {
    memchr::memchr_iter(b'\n', bytes).count()
}

fn as_text((line, bytes): (usize, &[u8])) -> Result<(usize, &str), Flaw> {
    let text = str::from_utf8(bytes).map_err(|_| (line, NOT_TEXT.to_owned()))?;
    Ok((line, text))
}
