//! Finds the objects of a JSON file, and where their names and values begin and end.
//!
//! It takes `NaN` and `Infinity` too, which Python writes. It is our own because the general
//! parsers refuse those, and serde_json takes several times as long as the check of a history.

use super::cell::{Cell, Shape};
use crate::formats::io::chunks::Progress;
use crate::formats::io::scanner::{
    Broken, NEVER_CLOSED, NOT_TEXT, cut_off, found_instead, newlines,
};
use crate::history::builder::LineError;
use crate::history::decimal::{count_digits, each, word_at};

const MAX_NESTING: usize = 64;

/// Why an object was not taken.
pub enum Refusal {
    Broken(Broken),
    /// What is wrong with its content.
    Content(String),
}

impl From<Broken> for Refusal {
    fn from(broken: Broken) -> Self {
        Refusal::Broken(broken)
    }
}

impl From<String> for Refusal {
    fn from(cause: String) -> Self {
        Refusal::Content(cause)
    }
}

pub struct Tokenizer<'a> {
    pub text: &'a [u8],
    pub at: usize,
    /// How many line ends have been passed.
    pub lines: usize,
}

/// The start of the last object in `text` that follows another.
pub fn boundary(text: &[u8]) -> Option<usize> {
    memchr::memrchr_iter(b'{', text).find(|&at| {
        let mut before = text[..at].iter().rev();
        before.find(|byte| !b", \t\r\n".contains(byte)) == Some(&b'}')
    })
}

/// Calls `object` at the `{` of each object of `text`, with its line. It must pass over the object,
/// and keep nothing of one that is broken.
#[inline]
pub fn objects<'a>(
    text: &'a [u8],
    (in_array, is_last): (bool, bool),
    progress: &mut Progress,
    mut object: impl FnMut(&mut Tokenizer<'a>, usize) -> Result<(), Refusal>,
) -> Result<(), LineError> {
    let mut tokens = Tokenizer::new(text);
    loop {
        let next = tokens.peek();
        (progress.at, progress.lines) = (tokens.at, tokens.lines);
        let (start, line) = (tokens.at, tokens.lines);
        match next {
            Err(_) if is_last && in_array && !progress.closed => return Err(cut_off(line, "`]`")),
            Err(_) => return Ok(()),
            Ok(_) if progress.closed => {
                let expected = "nothing after the array";
                return Err(found_instead(line, expected, &text[start..]));
            }
            Ok(b'{') => match object(&mut tokens, line) {
                Ok(()) => {}
                Err(Refusal::Content(cause)) => return Err((line, cause)),
                Err(Refusal::Broken(Broken::Incomplete)) if is_last => {
                    return Err((line, NEVER_CLOSED.into()));
                }
                Err(Refusal::Broken(Broken::Incomplete)) => return Ok(()),
                Err(Refusal::Broken(Broken::At(at, cause))) => {
                    return Err(invalid(&text[start..], at - start, line, cause));
                }
            },
            Ok(b',') => tokens.at += 1,
            Ok(b']') if in_array => (tokens.at, progress.closed) = (start + 1, true),
            Ok(_) => return Err(found_instead(line, "a JSON object", &text[start..])),
        }
    }
}

/// The error for an object that starts `text` on `line` and is broken at `at`.
fn invalid(text: &[u8], at: usize, line: usize, cause: &str) -> LineError {
    // If a new object starts a line, it is the one before that lacks its end.
    match (newlines(&text[..at]), cause) {
        (_, NOT_TEXT) => (line, cause.to_owned()),
        (1.., _) if text[at - 1..].starts_with(b"\n{") => (line, NEVER_CLOSED.to_owned()),
        (later, _) => (line + later, format!("not valid JSON: {cause}")),
    }
}

/// How many bytes at the start of `text` are printable ASCII, and no quote or backslash.
#[inline(always)]
fn plain_length(text: &[u8]) -> usize {
    let mut length = 0;
    loop {
        let word = word_at(text, length);
        // The lowest flag is exact. A borrow can only set false ones above it.
        let is = |byte| (word ^ each(byte)).wrapping_sub(each(1));
        let special = (is(b'"') | is(b'\\') | word.wrapping_sub(each(b' ')) | word) & each(0x80);
        if special != 0 {
            return length + special.trailing_zeros() as usize / 8;
        }
        length += 8;
    }
}

impl<'a> Tokenizer<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Tokenizer {
            text,
            at: 0,
            lines: 0,
        }
    }

    /// Passes from an object's `{` if the name `is_first`, or else from the end of a value, to
    /// the start of the next value, and gives its name. At the object's end it passes the `}`.
    pub fn name(&mut self, is_first: bool) -> Result<Option<Cell<'a>>, Broken> {
        if !self.goes_on(is_first, b'}', "expected `,` or `}`")? {
            return Ok(None);
        }
        if self.peek()? != b'"' {
            return Err(self.broken("expected a name in double quotes"));
        }
        let name = self.any_string()?;
        if !self.accept(b':')? {
            return Err(self.broken("expected `:`"));
        }
        self.peek().map(|_| Some(name))
    }

    /// Passes over the array that starts here, and gives `element` each value.
    pub fn elements(
        &mut self,
        depth: usize,
        mut element: impl FnMut(&Cell<'a>),
    ) -> Result<(), Broken> {
        let (mut is_first, mut cell) = (true, Cell::default());
        while self.goes_on(std::mem::take(&mut is_first), b']', "expected `,` or `]`")? {
            self.value(&mut cell, depth)?;
            element(&cell);
        }
        Ok(())
    }

    fn object(&mut self, depth: usize) -> Result<(), Broken> {
        let mut is_first = true;
        while self.name(std::mem::take(&mut is_first))?.is_some() {
            self.value(&mut Cell::default(), depth)?;
        }
        Ok(())
    }

    /// Passes over an opening bracket or a comma, or else over the `closer` and says so.
    fn goes_on(&mut self, is_first: bool, closer: u8, cause: &'static str) -> Result<bool, Broken> {
        self.at += usize::from(is_first);
        match self.accept(closer)? {
            true => Ok(false),
            false if is_first || self.accept(b',')? => Ok(true),
            false => Err(self.broken(cause)),
        }
    }

    /// Passes over a value, and puts it in `cell`.
    #[inline(always)]
    pub fn value(&mut self, cell: &mut Cell<'a>, depth: usize) -> Result<(), Broken> {
        let rest = &self.text[self.at..];
        if let [b'"', inside @ ..] = rest {
            let length = plain_length(inside);
            if inside.get(length) == Some(&b'"') {
                (cell.shape, cell.raw) = (Shape::Quoted, &inside[..length]);
                self.at += length + 2;
                return Ok(());
            }
        } else if cell.read_number(rest, |next| matches!(next, b',' | b'}' | b']' | ..=b' ')) {
            self.at += cell.raw.len();
            return Ok(());
        } else if rest.starts_with(b"null") {
            (cell.shape, cell.raw) = (Shape::Null, &rest[..4]);
            self.at += 4;
            return Ok(());
        }
        self.any_value(cell, depth)
    }

    #[inline(never)]
    fn any_value(&mut self, cell: &mut Cell<'a>, depth: usize) -> Result<(), Broken> {
        let start = self.at;
        match self.peek()? {
            _ if self.at > start => return self.value(cell, depth),
            b'"' => *cell = self.any_string()?,
            _ => (cell.shape, cell.raw) = (self.unquoted(depth)?, &self.text[start..self.at]),
        }
        Ok(())
    }

    #[inline(always)]
    fn unquoted(&mut self, depth: usize) -> Result<Shape, Broken> {
        const WORDS: [(&str, Shape); 6] = [
            ("NaN", Shape::Null),
            ("null", Shape::Null),
            ("true", Shape::Other),
            ("false", Shape::Other),
            ("Infinity", Shape::Bare),
            ("-Infinity", Shape::Bare),
        ];
        let rest = &self.text[self.at..];
        match rest {
            [b'{' | b'[', ..] if depth + 1 >= MAX_NESTING => {
                Err(self.broken("brackets nest deeper than 64"))
            }
            [b'{', ..] => self.object(depth + 1).map(|()| Shape::Other),
            [b'[', ..] => self.elements(depth + 1, |_| {}).map(|()| Shape::Other),
            [b'0'..=b'9', ..] | [b'-', b'0'..=b'9', ..] => self.number().map(|()| Shape::Bare),
            _ => match WORDS
                .iter()
                .find(|word| rest.starts_with(word.0.as_bytes()))
            {
                Some(&(word, shape)) => {
                    self.at += word.len();
                    Ok(shape)
                }
                None if WORDS.iter().any(|word| word.0.as_bytes().starts_with(rest)) => {
                    Err(Broken::Incomplete)
                }
                None => Err(self.broken("expected a value")),
            },
        }
    }

    fn number(&mut self) -> Result<(), Broken> {
        self.at += usize::from(self.text[self.at] == b'-');
        if let [b'0', b'0'..=b'9', ..] = self.text[self.at..] {
            return Err(self.broken("a number starts with a zero"));
        }
        if self.digits()? == b'.' {
            self.at += 1;
            self.digits()?;
        }
        if let b'e' | b'E' = self.text[self.at] {
            self.at += 1 + usize::from(matches!(self.text.get(self.at + 1), Some(b'+' | b'-')));
            self.digits()?;
        }
        Ok(())
    }

    /// Passes over one or more digits, and gives the byte after them.
    fn digits(&mut self) -> Result<u8, Broken> {
        let count = count_digits(self.text, self.at);
        self.at += count;
        match self.text.get(self.at) {
            None => Err(Broken::Incomplete),
            Some(_) if count == 0 => Err(self.broken("a number lacks a digit")),
            Some(&next) => Ok(next),
        }
    }

    fn any_string(&mut self) -> Result<Cell<'a>, Broken> {
        let (start, mut shape) = (self.at + 1, Shape::Quoted);
        loop {
            self.at += 1;
            self.at += plain_length(self.text.get(self.at..).unwrap_or_default());
            match *self.text.get(self.at).ok_or(Broken::Incomplete)? {
                b'"' => break,
                b'\\' => (self.at, shape) = (self.at + 1, Shape::Escaped),
                ..b' ' => {
                    return Err(self.broken(
                        "a string is not closed on its line, or holds a control character",
                    ));
                }
                _ => {}
            }
        }
        let raw = &self.text[start..self.at];
        str::from_utf8(raw).map_err(|_| self.broken(NOT_TEXT))?;
        self.at += 1;
        Ok(Cell {
            shape,
            raw,
            ..Cell::default()
        })
    }

    /// Passes over white space, and gives the byte after it.
    #[inline(always)]
    fn peek(&mut self) -> Result<u8, Broken> {
        loop {
            match *self.text.get(self.at).ok_or(Broken::Incomplete)? {
                byte @ b'!'.. => return Ok(byte),
                b' ' | b'\t' | b'\r' => self.at += 1,
                b'\n' => {
                    let indent =
                        (word_at(self.text, self.at + 1) ^ each(b' ')).trailing_zeros() / 8;
                    (self.at, self.lines) = (self.at + 1 + indent as usize, self.lines + 1);
                }
                byte => return Ok(byte),
            }
        }
    }

    #[inline(always)]
    fn accept(&mut self, byte: u8) -> Result<bool, Broken> {
        let is_next = self.peek()? == byte;
        self.at += usize::from(is_next);
        Ok(is_next)
    }

    fn broken(&self, cause: &'static str) -> Broken {
        Broken::At(self.at, cause)
    }
}
