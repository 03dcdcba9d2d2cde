//! A Jepsen history as EDN: maps or records, one after another or in one vector or list.

use std::borrow::Cow;
use std::ops::Range;

use super::cell::{Cell, Shape};
use super::chunks::{self, Parser, Progress};
use super::edn::{Token, Tokenizer};
use super::edn_value;
use super::entries::{Entries, FIELDS, Form, Syntax};
use super::scanner::{Broken, NEVER_CLOSED, Scanner, cut_off, found_instead, newlines};
use crate::history::builder::Flaw;
use crate::models::jepsen::{Events, Value, Values};

/// Where the value of each of [`FIELDS`] stands. That of an absent one is empty.
type Fields = [Range<usize>; FIELDS.len()];

/// What stands next in the file, outside any entry.
enum Item {
    /// With the offset of its `{`.
    Entry(usize, Fields),
    Open(u8),
    Close(u8),
    End,
    Other,
}

struct Maps {
    /// The bracket that ends the history, if one began it.
    closer: Option<u8>,
}

/// Whether `sample` starts with an entry that names a process.
pub(super) fn recognises(sample: &[u8]) -> bool {
    let mut tokens = Tokenizer::new(sample, true);
    let first = match item(&mut tokens) {
        Ok(Item::Open(_)) => item(&mut tokens),
        first => first,
    };
    matches!(first, Ok(Item::Entry(_, [process, ..])) if !process.is_empty())
}

pub(super) fn read(scanner: &mut Scanner<'_>, _: &mut Vec<String>) -> Result<Events, Flaw> {
    let (closer, budget) = (opening_bracket(scanner)?, scanner.budget);
    let mut events = Events::default();
    chunks::read(scanner, &Maps { closer }, |entries, text, line| {
        entries.add_to::<Maps>(&mut events, text, line)?;
        budget.hold(line, events.bytes())
    })?;
    Ok(events)
}

/// Passes over the bracket that begins the history, if one does, and gives its partner.
fn opening_bracket(scanner: &mut Scanner<'_>) -> Result<Option<u8>, Flaw> {
    let mut seen = 0;
    loop {
        let bytes = scanner.more_than(seen)?;
        let whole = bytes.len() == seen;
        let mut tokens = Tokenizer::new(bytes, whole);
        match item(&mut tokens) {
            Ok(Item::Open(closer)) => {
                let (length, lines) = (tokens.at, newlines(&bytes[..tokens.at]));
                scanner.skip(length, lines);
                return Ok(Some(closer));
            }
            Err(Broken::Incomplete) if !whole => seen = bytes.len(),
            _ => return Ok(None),
        }
    }
}

impl Parser for Maps {
    type Batch = Entries;

    /// The end of the last map that another follows, perhaps under a tag.
    fn boundary(&self, text: &[u8]) -> Option<usize> {
        let mut ends = memchr::memrchr_iter(b'}', text).map(|at| at + 1);
        ends.find(|&end| {
            let mut after = text[end..].iter();
            matches!(
                after.find(|byte| !b", \t\r\n".contains(byte)),
                Some(b'{' | b'#')
            )
        })
    }

    fn parse(
        &self,
        text: &[u8],
        is_last: bool,
        progress: &mut Progress,
        entries: &mut Entries,
    ) -> Result<(), Flaw> {
        let mut tokens = Tokenizer::new(text, is_last);
        // A line is counted once a later position is asked for.
        let mut line_ends = memchr::memchr_iter(b'\n', text).peekable();
        let mut lines = 0;
        let mut line_at = |at: usize| {
            while line_ends.next_if(|&end| end < at).is_some() {
                lines += 1;
            }
            lines
        };
        loop {
            let start = tokens.pass_space();
            let line = line_at(start);
            (progress.at, progress.lines) = (start, line);
            match item(&mut tokens) {
                Ok(Item::End) if self.closer.is_none() || progress.closed => return Ok(()),
                Ok(Item::End) => return Err(cut_off(line, "the closing bracket")),
                Ok(_) if progress.closed => {
                    return Err(found_instead(
                        line,
                        "nothing after the history",
                        &text[start..],
                    ));
                }
                Ok(Item::Close(found)) if self.closer == Some(found) => progress.closed = true,
                Ok(Item::Entry(brace, [process, kind, function, key, value])) => {
                    let names = [&text[process], &text[kind], &text[function]];
                    entries.push(line_at(brace), names, form(text, key), form(text, value));
                }
                Ok(_) => return Err(found_instead(line, "an EDN map", &text[start..])),
                Err(Broken::Incomplete) if is_last => return Err((line, NEVER_CLOSED.to_owned())),
                Err(Broken::Incomplete) => return Ok(()),
                Err(Broken::At(at, cause)) => {
                    let cause = match newlines(&text[start..at]) {
                        0 => format!("not valid EDN: {cause}"),
                        1 => format!("not valid EDN: {cause}, on the next line"),
                        later => format!("not valid EDN: {cause}, {later} lines further on"),
                    };
                    return Err((line, cause));
                }
            }
        }
    }
}

#[inline]
fn form(text: &[u8], range: Range<usize>) -> Form {
    let mut cell = Cell::default();
    match &text[range.clone()] {
        b"" => Form::Absent,
        b"nil" => Form::Nil,
        form if cell.read_number(&text[range.start..], |_| true)
            && (cell.shape, cell.raw.len()) == (Shape::Integer, form.len()) =>
        {
            Form::Integer(cell.integer)
        }
        _ => Form::Text(range.start as u32, range.end as u32),
    }
}

impl Syntax for Maps {
    fn name(form: &str) -> Option<Cow<'_, str>> {
        edn_value::name(form)
    }

    fn value(form: &str, values: &mut Values) -> Value {
        edn_value::value(form, values)
    }
}

#[inline]
fn item(tokens: &mut Tokenizer<'_>) -> Result<Item, Broken> {
    let mut tagged = false;
    loop {
        return match tokens.significant()? {
            Token::Prefix => {
                tagged = true;
                continue;
            }
            Token::Open(b'}') if tokens.latest() == b"{" => {
                Ok(Item::Entry(tokens.start, fields(tokens)?))
            }
            Token::Open(closer @ (b']' | b')')) => Ok(Item::Open(closer)),
            Token::Close(found) if !tagged => Ok(Item::Close(found)),
            Token::End if tagged => Err(Broken::Incomplete),
            Token::End => Ok(Item::End),
            _ => Ok(Item::Other),
        };
    }
}

/// Passes over the rest of a map.
#[inline]
fn fields(tokens: &mut Tokenizer<'_>) -> Result<Fields, Broken> {
    let mut fields = Fields::default();
    while let Some(key) = tokens.element(b'}')? {
        let key = &tokens.text[key];
        let Some(value) = tokens.element(b'}')? else {
            return Err(tokens.broken("a key of the map has no value"));
        };
        if let [b':', key @ ..] = key
            && let Some(field) = FIELDS.iter().position(|name| name.as_bytes() == key)
            && !std::mem::replace(&mut fields[field], value).is_empty()
        {
            return Err(tokens.broken("a key of the map is given twice"));
        }
    }
    Ok(fields)
}
