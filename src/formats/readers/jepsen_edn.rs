//! A Jepsen history as EDN: maps, records or vectors, one after another or in one vector or list.

use std::ops::Range;

use super::entries::{self, Entries, FIELDS, Form, Syntax};
use crate::formats::io::chunks::{Parser, Progress};
use crate::formats::io::scanner::{
    Broken, NEVER_CLOSED, Scanner, cut_off, found_instead, newlines,
};
use crate::formats::syntax::cell::{Cell, Shape};
use crate::formats::syntax::edn::{Token, Tokenizer};
use crate::formats::values::edn_value::{name, value};
use crate::formats::values::stamps::Stamps;
use crate::history::builder::LineError;
use crate::models::jepsen::{EventType, Events};

/// Where the value of each of [`FIELDS`] stands. That of an absent one is empty.
type Fields = [Range<usize>; FIELDS.len()];
/// Where the other keys of an entry stand, and their values.
type Others = Vec<[Range<usize>; 2]>;

const LONG_VECTOR: &str =
    "an event as a vector ends with its value, and a key goes inside that, as `[key value]`";

/// What stands next in the file, outside any entry.
enum Item {
    /// With the offset of its opening bracket.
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
pub fn recognises(sample: &[u8]) -> bool {
    let mut tokens = Tokenizer::new(sample, true);
    let first = match item(&mut tokens, &mut Vec::new()) {
        Ok(Item::Open(_)) => item(&mut tokens, &mut Vec::new()),
        first => first,
    };
    matches!(&first, Ok(Item::Entry(_, [process, ..])) if !process.is_empty())
        || matches!(first, Err(Broken::At(_, LONG_VECTOR)))
}

pub fn read(scanner: &mut Scanner<'_>, stamps: &mut Stamps) -> Result<Events, LineError> {
    let closer = opening_bracket(scanner)?;
    entries::read(scanner, &Maps { closer }, Syntax { name, value }, stamps)
}

/// Passes over the bracket that begins the history, if one does, and gives its partner.
fn opening_bracket(scanner: &mut Scanner<'_>) -> Result<Option<u8>, LineError> {
    let mut seen = 0;
    loop {
        let bytes = scanner.more_than(seen)?;
        let whole = bytes.len() == seen;
        let mut tokens = Tokenizer::new(bytes, whole);
        match item(&mut tokens, &mut Vec::new()) {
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

    /// The end of the last map that another follows, perhaps under a tag, or of a vector that ends
    /// its line.
    fn boundary(&self, text: &[u8]) -> Option<usize> {
        let mut ends = memchr::memrchr_iter(b'}', text).map(|at| at + 1);
        ends.find(|&end| {
            let mut after = text[end..].iter();
            matches!(
                after.find(|byte| !b", \t\r\n".contains(byte)),
                Some(b'{' | b'#')
            )
        })
        .or_else(|| memchr::memmem::rfind(text, b"]\n").map(|at| at + 1))
    }

    fn parse(
        &self,
        text: &[u8],
        is_last: bool,
        progress: &mut Progress,
        entries: &mut Entries,
    ) -> Result<(), LineError> {
        entries.reserve(text.len());
        let mut tokens = Tokenizer::new(text, is_last);
        // A line is counted once a later position is asked for.
        let mut line_ends = memchr::memchr_iter(b'\n', text).peekable();
        let (mut lines, mut others) = (0, Vec::new());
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
            let expected = |what| Err(found_instead(line, what, &text[start..]));
            match item(&mut tokens, &mut others) {
                Ok(Item::End) if self.closer.is_none() || progress.closed => return Ok(()),
                Ok(Item::End) => return Err(cut_off(line, "the closing bracket")),
                Ok(_) if progress.closed => return expected("nothing after the history"),
                Ok(Item::Close(found)) if self.closer == Some(found) => progress.closed = true,
                Ok(Item::Entry(brace, mut fields)) => {
                    for [key, value] in others.drain(..) {
                        let name = text[key.clone()].strip_prefix(b":").unwrap_or(&text[key]);
                        if let Some(field) =
                            entries.other(name, &text[value.clone()], |it| fields[it].is_empty())
                        {
                            fields[field] = value;
                        }
                    }
                    let [process, kind, function, key, value, time] = fields;
                    let names = [&text[process], &text[kind], &text[function]];
                    let forms = [form(text, key), form(text, value)];
                    entries.push(line_at(brace), names, forms, &cell(text, time));
                }
                Ok(_) => return expected("an EDN map or `[process type f value]`"),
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

/// A form as a cell, which tells whether it is a plain number.
#[inline(always)]
fn cell(text: &[u8], range: Range<usize>) -> Cell<'_> {
    let (mut cell, form) = (Cell::default(), &text[range.clone()]);
    let ends = |next| next != b'.';
    let is_read = form.is_empty()
        || cell.read_number(&text[range.start..], ends) && cell.raw.len() == form.len();
    if !is_read {
        (cell.shape, cell.raw) = (Shape::Bare, form);
    }
    cell
}

#[inline(always)]
fn form(text: &[u8], range: Range<usize>) -> Form {
    match &text[range.clone()] {
        b"" => Form::Absent,
        b"nil" => Form::Nil,
        _ => match cell(text, range.clone()) {
            cell if cell.shape == Shape::Integer => Form::Integer(cell.integer),
            _ => Form::Text(range.start as u32, range.end as u32),
        },
    }
}

#[inline]
fn item(tokens: &mut Tokenizer<'_>, others: &mut Others) -> Result<Item, Broken> {
    let mut tagged = false;
    loop {
        if tokens.accept(b'{') {
            return Ok(Item::Entry(tokens.at - 1, fields(tokens, others)?));
        }
        return match tokens.significant()? {
            Token::Prefix => {
                tagged = true;
                continue;
            }
            Token::Open(b'}') if tokens.text[tokens.start] == b'{' => {
                Ok(Item::Entry(tokens.start, fields(tokens, others)?))
            }
            Token::Open(closer @ (b']' | b')')) => vector(tokens, closer),
            Token::Close(found) if !tagged => Ok(Item::Close(found)),
            Token::End if tagged => Err(Broken::Incomplete),
            Token::End => Ok(Item::End),
            _ => Ok(Item::Other),
        };
    }
}

/// Passes over the rest of an entry `[process type f value]`, whose first two may be swapped. Any
/// other vector is only opened.
fn vector(tokens: &mut Tokenizer<'_>, closer: u8) -> Result<Item, Broken> {
    let (text, start, inside) = (tokens.text, tokens.start, tokens.at);
    let kind = |range: &Range<usize>| {
        let form = str::from_utf8(&text[range.clone()]).ok()?;
        EventType::find(form.trim_matches(['"', ':']))
    };
    if tokens.significant()? == Token::Atom {
        let first = tokens.start..tokens.at;
        let second = tokens.element(closer)?.unwrap_or_default();
        let (process, name) = match kind(&second) {
            Some(_) => (first, second),
            None => (second, first),
        };
        if let Some(kind) = kind(&name) {
            let mut rest = Vec::new();
            while let Some(element) = tokens.element(closer)? {
                // An error may follow the value of a `:fail` or an `:info`.
                if rest.len() < 2 {
                    rest.push(element);
                } else if kind.has_value() {
                    return Err(tokens.broken(LONG_VECTOR));
                }
            }
            let [function, value] = [0, 1].map(|at| rest.get(at).cloned().unwrap_or_default());
            let fields = [process, name, function, 0..0, value, 0..0];
            return Ok(Item::Entry(start, fields));
        }
    }
    tokens.at = inside;
    Ok(Item::Open(closer))
}

/// Passes over the rest of a map.
#[inline]
fn fields(tokens: &mut Tokenizer<'_>, others: &mut Others) -> Result<Fields, Broken> {
    let mut fields = Fields::default();
    while !tokens.accept(b'}') {
        let field = usual_key(tokens);
        let key = match field {
            Some(_) => 0..0,
            None => match tokens.element(b'}')? {
                Some(key) => key,
                None => break,
            },
        };
        let Some(value) = tokens.element(b'}')? else {
            return Err(tokens.broken("a key of the map has no value"));
        };
        let field = field.or_else(|| {
            let name = tokens.text[key.clone()].strip_prefix(b":")?;
            FIELDS.iter().position(|it| it.as_bytes() == name)
        });
        match field {
            Some(field) if fields[field].is_empty() => fields[field] = value,
            Some(_) => return Err(tokens.broken("a key of the map is given twice")),
            None => others.push([key, value]),
        }
    }
    Ok(fields)
}

/// Passes over one of [`FIELDS`] and the space after it, which is quicker than finding its end.
#[inline(always)]
fn usual_key(tokens: &mut Tokenizer<'_>) -> Option<usize> {
    let ([b',', b' ', b':', rest @ ..] | [b' ', b':', rest @ ..] | [b':', rest @ ..]) =
        &tokens.text[tokens.at..]
    else {
        return None;
    };
    let start: &[u8; 8] = rest.first_chunk()?;
    let field = match start {
        b"process " => 0,
        [b't', b'y', b'p', b'e', b' ', ..] => 1,
        [b'f', b' ', ..] => 2,
        [b'k', b'e', b'y', b' ', ..] => 3,
        [b'v', b'a', b'l', b'u', b'e', b' ', ..] => 4,
        [b't', b'i', b'm', b'e', b' ', ..] => 5,
        _ => return None,
    };
    tokens.at = tokens.text.len() - rest.len() + FIELDS[field].len() + 1;
    Some(field)
}
