//! Finds the objects of a JSON file and their fields, in any layout.
//!
//! It takes `NaN` and `Infinity` too, which Python writes. It is our own because the general
//! parsers refuse those, and serde_json takes several times as long as the check of a history.

use super::cell::{Cell, Shape};
use super::chunks::Progress;
use super::scanner::{Broken, NEVER_CLOSED, NOT_TEXT, cut_off, found_instead, newlines};
use crate::history::builder::Flaw;
use crate::history::decimal::{digits_at, each, word_at};

const MAX_NESTING: usize = 64;

/// Names of up to seven lower-case letters as a word each, so that they can be matched at once.
pub(super) const fn packed<const N: usize>(names: [&str; N]) -> [u64; N] {
    let (mut words, mut at) = ([0; N], 0);
    while at < 8 * N {
        let name = names[at / 8].as_bytes();
        if at % 8 < name.len() {
            words[at / 8] |= (name[at % 8] as u64) << (at % 8 * 8);
        }
        at += 1;
    }
    words
}

/// A field's name.
#[derive(Clone, Copy)]
pub(super) struct Name<'a> {
    pub cell: Cell<'a>,
    /// As [`packed`] gives it, or 0 if it is long or not plain ASCII.
    word: u64,
}

impl Name<'_> {
    /// Which of the [`packed`] `names` it is, whatever its case and the space around it.
    #[inline(always)]
    pub fn among<const N: usize>(&self, names: &[u64; N]) -> Option<usize> {
        // A letter has bit 6 set, and in lower case bit 5 too.
        let lower = self.word | (self.word & each(0x40)) >> 1;
        let raw = self.cell.raw;
        match names.iter().position(|&name| name == lower) {
            None if self.cell.shape == Shape::Escaped || raw.trim_ascii().len() < raw.len() => {
                self.tidied_among(names)
            }
            found => found,
        }
    }

    #[cold]
    fn tidied_among(&self, names: &[u64]) -> Option<usize> {
        let name = self.cell.text().ok()?.trim().to_ascii_lowercase();
        let [word] = packed([Some(&*name).filter(|it| it.len() < 8 && !it.contains('\0'))?]);
        names.iter().position(|&name| name == word)
    }
}

/// Why an object was not taken.
pub(super) enum Refusal {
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

pub(super) struct Tokenizer<'a> {
    pub text: &'a [u8],
    pub at: usize,
    /// How many line ends have been passed.
    lines: usize,
}

/// The start of the last object in `text` that follows another.
pub(super) fn boundary(text: &[u8]) -> Option<usize> {
    memchr::memrchr_iter(b'{', text).find(|&at| {
        let mut before = text[..at].iter().rev();
        before.find(|byte| !b", \t\r\n".contains(byte)) == Some(&b'}')
    })
}

/// Calls `object` at the `{` of each object of `text`, with its line. It must pass over the object,
/// and keep nothing of one that is broken.
#[inline]
pub(super) fn objects<'a>(
    text: &'a [u8],
    (in_array, is_last): (bool, bool),
    progress: &mut Progress,
    mut object: impl FnMut(&mut Tokenizer<'a>, usize) -> Result<(), Refusal>,
) -> Result<(), Flaw> {
    let mut tokens = Tokenizer::new(text);
    loop {
        let next = tokens.peek();
        (progress.at, progress.lines) = (tokens.at, tokens.lines);
        let (start, line) = (tokens.at, tokens.lines);
        match next {
            Err(_) if is_last && in_array && !progress.closed => return Err(cut_off(line, "`]`")),
            Err(_) => return Ok(()),
            Ok(_) if progress.closed => {
                return Err(found_instead(
                    line,
                    "nothing after the array",
                    &text[start..],
                ));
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

/// The flaw of an object that starts `text` on `line` and is broken at `at`.
fn invalid(text: &[u8], at: usize, line: usize, cause: &str) -> Flaw {
    // If a new object starts a line, it is the one before that lacks its end.
    match (newlines(&text[..at]), cause) {
        (_, NOT_TEXT) => (line, cause.to_owned()),
        (1.., _) if text[at - 1..].starts_with(b"\n{") => (line, NEVER_CLOSED.to_owned()),
        (later, _) => (line + later, format!("not valid JSON: {cause}")),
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

    /// Passes over the object that starts here, and gives `field` each name with its value.
    #[inline(always)]
    pub fn fields(
        &mut self,
        field: impl FnMut(Name<'a>, Cell<'a>) -> Result<(), Broken>,
    ) -> Result<(), Broken> {
        self.fields_at(0, field)
    }

    #[inline(always)]
    fn fields_at(
        &mut self,
        depth: usize,
        mut field: impl FnMut(Name<'a>, Cell<'a>) -> Result<(), Broken>,
    ) -> Result<(), Broken> {
        self.at += 1;
        let mut more = !self.accept(b'}')?;
        while more {
            if self.peek()? != b'"' {
                return Err(self.broken("expected a name in double quotes"));
            }
            let name = self.string()?;
            if !self.accept(b':')? {
                return Err(self.broken("expected `:`"));
            }
            field(name, self.value(depth)?)?;
            more = self.separator(b'}', "expected `,` or `}`")?;
        }
        Ok(())
    }

    /// Passes over the array that starts here, and gives `element` each value.
    pub fn elements(
        &mut self,
        depth: usize,
        mut element: impl FnMut(Cell<'a>),
    ) -> Result<(), Broken> {
        self.at += 1;
        let mut more = !self.accept(b']')?;
        while more {
            element(self.value(depth)?);
            more = self.separator(b']', "expected `,` or `]`")?;
        }
        Ok(())
    }

    /// Whether a comma comes next, and not the `closer`.
    #[inline(always)]
    fn separator(&mut self, closer: u8, cause: &'static str) -> Result<bool, Broken> {
        let byte = self.peek()?;
        if byte != b',' && byte != closer {
            return Err(self.broken(cause));
        }
        self.at += 1;
        Ok(byte == b',')
    }

    #[inline(always)]
    fn value(&mut self, depth: usize) -> Result<Cell<'a>, Broken> {
        let first = self.peek()?;
        if first == b'"' {
            return Ok(self.string()?.cell);
        }
        if let Some(cell) = Cell::integer_at(self.text, self.at)
            && let Some(b',' | b'}' | b']' | ..=b' ') = self.text.get(self.at + cell.raw.len())
        {
            self.at += cell.raw.len();
            return Ok(cell);
        }
        if self.text[self.at..].starts_with(b"null") {
            self.at += 4;
            return Ok(Cell::new(Shape::Null, b"null"));
        }
        let start = self.at;
        let shape = self.rare_value(first, depth)?;
        Ok(Cell::new(shape, &self.text[start..self.at]))
    }

    #[inline(never)]
    fn rare_value(&mut self, first: u8, depth: usize) -> Result<Shape, Broken> {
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
            [b'{' | b'[', ..] => match first {
                b'{' => self.fields_at(depth + 1, |_, _| Ok(())),
                _ => self.elements(depth + 1, |_| {}),
            }
            .map(|()| Shape::Other),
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
        let (_, count) = digits_at(self.text, self.at);
        self.at += count;
        match self.text.get(self.at) {
            None => Err(Broken::Incomplete),
            Some(_) if count == 0 => Err(self.broken("a number lacks a digit")),
            Some(&next) => Ok(next),
        }
    }

    /// Passes over the string that starts here, eight bytes at a time while they are plain ASCII.
    #[inline(always)]
    fn string(&mut self) -> Result<Name<'a>, Broken> {
        let start = self.at + 1;
        let mut end = start;
        let mut word;
        loop {
            word = word_at(self.text, end);
            // The lowest flag is exact. A borrow can only set false ones above it.
            let is = |byte| (word ^ each(byte)).wrapping_sub(each(1));
            let special =
                (is(b'"') | is(b'\\') | word.wrapping_sub(each(b' ')) | word) & each(0x80);
            if special != 0 {
                end += special.trailing_zeros() as usize / 8;
                break;
            }
            end += 8;
        }
        if self.text.get(end) != Some(&b'"') {
            return Ok(Name {
                cell: self.rare_string()?,
                word: 0,
            });
        }
        self.at = end + 1;
        let word = if end - start < 8 {
            word & !(u64::MAX << (8 * (end - start)))
        } else {
            0
        };
        Ok(Name {
            cell: Cell::new(Shape::Quoted, &self.text[start..end]),
            word,
        })
    }

    #[inline(never)]
    fn rare_string(&mut self) -> Result<Cell<'a>, Broken> {
        let (start, mut shape) = (self.at + 1, Shape::Quoted);
        loop {
            self.at += 1;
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
        Ok(Cell::new(shape, raw))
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
