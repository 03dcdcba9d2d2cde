//! The entries of one chunk of a Jepsen history, in EDN or in JSON, on their way to being events.

use std::borrow::Cow;

use super::aliases::stands_for;
use super::names::Meanings;
use crate::formats::io::chunks::{self, Parser};
use crate::formats::io::scanner::{NOT_TEXT, Scanner};
use crate::formats::syntax::cell::Cell;
use crate::formats::values::stamps::{Stamp, Stamps, stamp};
use crate::formats::values::time::Calendar;
use crate::history::builder::LineError;
use crate::models::jepsen::{Event, EventType, Events, Polarity, Value, Values};

/// The keys of an entry that we use.
pub const FIELDS: [&str; 6] = ["process", "type", "f", "key", "value", "time"];

const KEY: usize = 3;

/// An entry of the usual kind is no shorter.
const SHORT_ENTRY: usize = 48;

/// Reads the rest of a history.
pub fn read(
    scanner: &mut Scanner<'_>,
    parser: &dyn Parser<Batch = Entries>,
    syntax: Syntax,
    stamps: &mut Stamps,
) -> Result<Events, LineError> {
    let (mut events, meter) = (Events::default(), scanner.meter);
    chunks::read(scanner, parser, &mut |entries, text, line| {
        entries.add_to(syntax, &mut events, stamps, text, line)?;
        meter.hold(line, events.bytes() + stamps.bytes())
    })?;
    Ok(events)
}

/// How a format writes what the entries hold.
#[derive(Clone, Copy)]
pub struct Syntax {
    /// The name in a form, as of a process or an operation.
    pub name: fn(&str) -> Option<Cow<'_, str>>,
    pub value: fn(&str, &mut Values) -> Value,
}

/// The value of a field. The commonest need no second look.
#[derive(Clone, Copy, Default)]
pub enum Form {
    #[default]
    Absent,
    Nil,
    Integer(i64),
    /// Where it starts and ends in the chunk.
    Text(u32, u32),
}

struct Entry {
    line: u32,
    /// Its process, type and function, as indices into the chunk's names.
    names: [u32; 3],
    key: Form,
    value: Form,
    stamp: Option<Stamp>,
    notes: Notes,
}

/// The indices of those other fields of an entry that matter.
#[derive(Default)]
struct Notes {
    /// It may report a failure.
    denied_by: Option<u32>,
    /// It stands for `key`.
    keyed_by: Option<u32>,
}

/// A key of the entries that is none of [`FIELDS`].
struct Other {
    name: String,
    /// The one of those that it can stand for.
    alias_of: Option<usize>,
    polarity: Polarity,
    is_ignored: bool,
}

#[derive(Default)]
pub struct Entries {
    entries: Vec<Entry>,
    /// The forms of the names. An empty one stands for a field that is absent.
    names: Meanings<Box<[u8]>>,
    others: Meanings<Other>,
    /// For the next entry.
    notes: Notes,
    calendar: Calendar,
}

/// What a name has been found to mean in each of its three places.
#[derive(Clone, Copy, Default)]
struct Meaning {
    /// `Some(None)` for the nemesis.
    process: Option<Option<u32>>,
    kind: Option<EventType>,
    function: Option<u32>,
}

impl Entries {
    /// Makes room for the entries in so many `bytes`.
    pub fn reserve(&mut self, bytes: usize) {
        self.entries.reserve((bytes / SHORT_ENTRY).min(1 << 13));
    }

    /// Notes another field of the next entry. If it can stand for one of [`FIELDS`] that
    /// `is_absent`, gives the index of that.
    #[inline(always)]
    pub fn other(
        &mut self,
        name: &[u8],
        value: &[u8],
        is_absent: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        // A `value` may be left out, so no other field is taken for it.
        let is_alias = |&usual: &&str| usual != "value" && stands_for(name, usual);
        let index = self.others.index(name, || {
            let text = String::from_utf8_lossy(name);
            Ok(Other {
                alias_of: FIELDS.iter().position(is_alias),
                polarity: Polarity::of(&text),
                name: text.into_owned(),
                is_ignored: false,
            })
        });
        let index = index.ok()?;
        let other = &mut self.others.list[index];
        if other.alias_of.is_some_and(is_absent) {
            if other.alias_of == Some(KEY) {
                // Until the whole history shows that it is the key.
                (other.is_ignored, self.notes.keyed_by) = (true, Some(index as u32));
            }
            return other.alias_of;
        }
        other.is_ignored = true;
        if other.polarity.denies(value) {
            self.notes.denied_by.get_or_insert(index as u32);
        }
        None
    }

    /// Adds an entry, given the forms of its process, its type and its function.
    #[inline(always)]
    pub fn push(
        &mut self,
        line: usize,
        names: [&[u8]; 3],
        [key, value]: [Form; 2],
        time: &Cell<'_>,
    ) {
        let names = [
            self.number(names[0]),
            self.number(names[1]),
            self.number(names[2]),
        ];
        self.entries.push(Entry {
            line: line as u32,
            names,
            key,
            value,
            stamp: stamp(time, &mut self.calendar),
            notes: std::mem::take(&mut self.notes),
        });
    }

    #[inline(always)]
    fn number(&mut self, form: &[u8]) -> u32 {
        let index = self.names.index(form, || Ok(form.into()));
        index.unwrap_or_default() as u32
    }

    /// Adds the entries to `events`. Their chunk is `text`, and starts on `first_line`.
    fn add_to(
        &self,
        syntax: Syntax,
        events: &mut Events,
        stamps: &mut Stamps,
        text: &[u8],
        first_line: usize,
    ) -> Result<(), LineError> {
        let mut meanings = vec![Meaning::default(); self.names.list.len()];
        for other in self.others.list.iter().filter(|it| it.is_ignored) {
            events.ignored.number(&other.name);
        }
        self.entries.iter().try_for_each(|entry| {
            let line = first_line + entry.line as usize;
            (self.add(entry, line, (text, syntax), &mut meanings, events, stamps))
                .map_err(|cause| (line, cause))
        })
    }

    #[inline]
    fn add(
        &self,
        entry: &Entry,
        line: usize,
        (text, syntax): (&[u8], Syntax),
        meanings: &mut [Meaning],
        events: &mut Events,
        stamps: &mut Stamps,
    ) -> Result<(), String> {
        let [process, kind, function] = entry.names.map(|index| index as usize);
        let name = |index: usize, field: &str| {
            let form = str::from_utf8(&self.names.list[index]).map_err(|_| NOT_TEXT)?;
            (syntax.name)(form).ok_or_else(|| format!("the entry has no usable `:{field}`"))
        };
        let process = remembered(&mut meanings[process].process, || {
            let name = name(process, "process")?;
            Ok((name != "nemesis").then(|| events.process(&name)))
        })?;
        let Some(process) = process else {
            events.pass_over();
            return Ok(());
        };
        let kind = remembered(&mut meanings[kind].kind, || {
            EventType::named(&name(kind, "type")?)
        })?;
        let function = remembered(&mut meanings[function].function, || {
            Ok(events.function_number(&name(function, "f")?))
        })?;
        let number = events.time + 1;
        let others = &self.others.list;
        let mut other = |index: u32| events.ignored.number(&others[index as usize].name);
        let denied_by = entry.notes.denied_by.map(&mut other);
        let keyed_by = entry.notes.keyed_by.map(other);
        let mut value = |form| match form {
            Form::Absent => Ok(None),
            Form::Nil => Ok(Some(Value::Nil)),
            Form::Integer(integer) => Ok(Some(Value::Integer(integer))),
            Form::Text(start, end) => match str::from_utf8(&text[start as usize..end as usize]) {
                Ok(form) => Ok(Some((syntax.value)(form, &mut events.values))),
                Err(_) => Err(NOT_TEXT),
            },
        };
        let mut key = value(entry.key)?;
        let value = if kind.has_value() {
            stamps.note(entry.stamp, number, line)?;
            value(entry.value)?
        } else {
            None
        };
        if let Some(field) = keyed_by
            && let (Some(key), EventType::Invoke) = (key.take(), kind)
        {
            events.offer_key(field, function, key);
        }
        events.push(Event {
            line,
            process,
            kind,
            function,
            key,
            value,
            denied_by,
        })
    }
}

#[inline(always)]
fn remembered<T: Copy>(
    known: &mut Option<T>,
    find: impl FnOnce() -> Result<T, String>,
) -> Result<T, String> {
    match *known {
        Some(meaning) => Ok(meaning),
        None => Ok(*known.insert(find()?)),
    }
}
