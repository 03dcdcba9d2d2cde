//! A Jepsen history as EDN: maps or records, one after another or in one vector or list.

use std::ops::Range;

use super::edn::{Broken, Token, Tokenizer};
use super::edn_value;
use super::file::HistoryFile;
use super::scanner::{NEVER_CLOSED, Scanner, cut_off, newlines};
use crate::history::builder::Flaw;
use crate::models::BuiltInModel;
use crate::models::jepsen::{Event, Events, Kind};

/// The keys of an entry that we use. Any other's value is passed over.
const FIELDS: [&str; 5] = [":process", ":type", ":f", ":key", ":value"];

/// Where the value of each of [`FIELDS`] stands.
type Fields = [Option<Range<usize>>; FIELDS.len()];

/// What stands next in the file, outside any entry.
enum Item {
    /// With the offset of its `{`.
    Entry(usize, Fields),
    Open(u8),
    Close(u8),
    End,
    Other,
}

/// Whether `sample` starts with an entry that names a process.
pub(super) fn recognises(sample: &[u8]) -> bool {
    let mut tokens = Tokenizer::new(sample, true);
    let first = match item(&mut tokens) {
        Ok(Item::Open(_)) => item(&mut tokens),
        first => first,
    };
    matches!(first, Ok(Item::Entry(_, [Some(_), ..])))
}

pub(super) fn read(
    scanner: &mut Scanner<'_>,
    model: Option<BuiltInModel>,
) -> Result<HistoryFile, Flaw> {
    let mut events = Events::default();
    let (mut closer, mut first, mut closed) = (None, true, false);
    loop {
        let (item, length) = next_item(scanner)?;
        match item {
            Item::End if closer.is_none() => break,
            Item::End => return Err(cut_off(scanner.line, "the closing bracket")),
            _ if closed => return Err(scanner.unexpected("nothing after the history")),
            Item::Open(wanted) if first => closer = Some(wanted),
            Item::Close(found) if closer == Some(found) => (closer, closed) = (None, true),
            Item::Entry(..) => {}
            _ => return Err(scanner.unexpected("an EDN map")),
        }
        first = false;
        let (line, text) = scanner.take_text(length)?;
        if let Item::Entry(start, fields) = item {
            let line = line + newlines(&text.as_bytes()[..start]);
            let forms = fields.map(|range| range.map(|range| &text[range]));
            entry(forms, line, &mut events).map_err(|cause| (line, cause))?;
            scanner.hold(events.bytes())?;
        }
    }
    HistoryFile::of_jepsen(events, model, scanner.budget)
}

/// The item at the scanner's position and its length, reading on for as long as it is incomplete.
fn next_item(scanner: &mut Scanner<'_>) -> Result<(Item, usize), Flaw> {
    scanner.next_byte(true)?;
    let (line, mut seen) = (scanner.line, 0);
    loop {
        let bytes = scanner.more_than(seen)?;
        let whole = bytes.len() == seen;
        let mut tokens = Tokenizer::new(bytes, whole);
        match item(&mut tokens) {
            Ok(item) => return Ok((item, tokens.at)),
            Err(Broken::Incomplete) if whole => return Err((line, NEVER_CLOSED.to_owned())),
            Err(Broken::Incomplete) => seen = bytes.len(),
            Err(Broken::At(at, cause)) => {
                let cause = match newlines(&bytes[..at]) {
                    0 => format!("not valid EDN: {cause}"),
                    later => format!("not valid EDN: {cause}, at line {}", line + later),
                };
                return Err((line, cause));
            }
        }
    }
}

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
fn fields(tokens: &mut Tokenizer<'_>) -> Result<Fields, Broken> {
    let mut fields = Fields::default();
    while let Some(key) = tokens.element(b'}')? {
        let key = &tokens.text[key];
        let Some(value) = tokens.element(b'}')? else {
            return Err(tokens.broken("a key of the map has no value"));
        };
        if let Some(field) = FIELDS.iter().position(|name| name.as_bytes() == key)
            && fields[field].replace(value).is_some()
        {
            return Err(tokens.broken("a key of the map is given twice"));
        }
    }
    Ok(fields)
}

fn entry(
    [process, kind, function, key, value]: [Option<&str>; FIELDS.len()],
    line: usize,
    events: &mut Events,
) -> Result<(), String> {
    let name = |form, field| {
        Option::and_then(form, edn_value::name)
            .ok_or_else(|| format!("the entry has no usable `:{field}`"))
    };
    let process = name(process, "process")?;
    if process == "nemesis" {
        events.pass_over();
        return Ok(());
    }
    let kind = Kind::named(&name(kind, "type")?)?;
    let mut parse = |form| edn_value::value(form, &mut events.values);
    let event = Event {
        line,
        process: &process,
        kind,
        function: &name(function, "f")?,
        key: key.map(&mut parse),
        value: value.filter(|_| kind.has_value()).map(parse),
    };
    events.push(event)
}
