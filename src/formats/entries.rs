//! The entries of one chunk of a Jepsen history, in EDN or in JSON, on their way to being events.

use std::borrow::Cow;

use super::names::Names;
use super::scanner::NOT_TEXT;
use crate::history::builder::Flaw;
use crate::models::jepsen::{Event, Events, Kind, Value, Values};

/// The keys of an entry that we use. Any other's value is passed over.
pub(super) const FIELDS: [&str; 5] = ["process", "type", "f", "key", "value"];

/// How a format writes what the entries hold.
pub(super) trait Syntax {
    /// The name in a form, as of a process or an operation.
    fn name(form: &str) -> Option<Cow<'_, str>>;

    fn value(form: &str, values: &mut Values) -> Value;
}

/// The value of a field. The commonest need no second look.
#[derive(Clone, Copy, Default)]
pub(super) enum Form {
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
}

#[derive(Default)]
pub(super) struct Entries {
    entries: Vec<Entry>,
    numbers: Names,
    /// The forms of the names. An empty one stands for a field that is absent.
    names: Vec<Box<[u8]>>,
}

/// What a name has been found to mean in each of its three places.
#[derive(Clone, Copy, Default)]
struct Meaning {
    /// `Some(None)` for the nemesis.
    process: Option<Option<u32>>,
    kind: Option<Kind>,
    function: Option<u32>,
}

impl Entries {
    /// Adds an entry, given the forms of its process, its type and its function.
    #[inline(always)]
    pub fn push(&mut self, line: usize, names: [&[u8]; 3], key: Form, value: Form) {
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
        });
    }

    #[inline(always)]
    fn number(&mut self, form: &[u8]) -> u32 {
        let number = self.numbers.number(form);
        if number as usize == self.names.len() {
            self.names.push(form.into());
        }
        number
    }

    /// Adds the entries to `events`. Their chunk is `text`, and starts on `first_line`.
    pub fn add_to<S: Syntax>(
        &self,
        events: &mut Events,
        text: &[u8],
        first_line: usize,
    ) -> Result<(), Flaw> {
        let mut meanings = vec![Meaning::default(); self.names.len()];
        self.entries.iter().try_for_each(|entry| {
            let line = first_line + entry.line as usize;
            (self.add::<S>(entry, line, text, &mut meanings, events)).map_err(|cause| (line, cause))
        })
    }

    #[inline]
    fn add<S: Syntax>(
        &self,
        entry: &Entry,
        line: usize,
        text: &[u8],
        meanings: &mut [Meaning],
        events: &mut Events,
    ) -> Result<(), String> {
        let [process, kind, function] = entry.names.map(|index| index as usize);
        let name = |index: usize, field: &str| {
            let form = str::from_utf8(&self.names[index]).map_err(|_| NOT_TEXT)?;
            S::name(form).ok_or_else(|| format!("the entry has no usable `:{field}`"))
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
            Kind::named(&name(kind, "type")?)
        })?;
        let function = remembered(&mut meanings[function].function, || {
            Ok(events.function_number(&name(function, "f")?))
        })?;
        let mut value = |form| match form {
            Form::Absent => Ok(None),
            Form::Nil => Ok(Some(Value::Nil)),
            Form::Integer(integer) => Ok(Some(Value::Integer(integer))),
            Form::Text(start, end) => match str::from_utf8(&text[start as usize..end as usize]) {
                Ok(form) => Ok(Some(S::value(form, &mut events.values))),
                Err(_) => Err(NOT_TEXT),
            },
        };
        let key = value(entry.key)?;
        let value = if kind.has_value() {
            value(entry.value)?
        } else {
            None
        };
        events.push(Event {
            line,
            process,
            kind,
            function,
            key,
            value,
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
