//! A Jepsen history as JSON: an object for each event, a line each or in one array.

use std::borrow::Cow;

use super::aliases::adopt;
use super::entries::{self, Entries, FIELDS, Form, Syntax};
use crate::formats::io::chunks::{Parser, Progress};
use crate::formats::io::scanner::Scanner;
use crate::formats::syntax::cell::{Cell, Shape};
use crate::formats::syntax::json::{self, Tokenizer};
use crate::formats::syntax::json_fields::Fields;
use crate::formats::values::edn_value::{self, PAIR_DEPTH};
use crate::formats::values::stamps::Stamps;
use crate::history::builder::LineError;
use crate::models::jepsen::{Events, Value, Values};

struct Objects {
    in_array: bool,
}

/// Whether `sample` starts with an object that has a process and a function, and no `call`.
pub fn recognises(sample: &[u8]) -> bool {
    let object = sample
        .strip_prefix(b"[")
        .unwrap_or(sample)
        .trim_ascii_start();
    let mut fields = Fields::named(["process", "f", "call", "type"]);
    // A long first object may reach past the sample, so what has been read of it must do.
    _ = object.starts_with(b"{") && fields.read(&mut Tokenizer::new(object)).is_ok();
    let present = |fields: &Fields<'_, 4>| fields.cells.map(|cell| cell.shape != Shape::Absent);
    let names = fields.unknown.iter().map(|it| it.0);
    let has = |name: &[u8]| names.clone().any(|it| it.eq_ignore_ascii_case(name));
    // With both of these, it is one of our rows that has been split in two.
    if present(&fields)[3] && !(has(b"thread") && has(b"op")) {
        adopt(&mut fields, 0);
        adopt(&mut fields, 1);
    }
    matches!(present(&fields), [true, true, false, _])
}

pub fn read(scanner: &mut Scanner<'_>, stamps: &mut Stamps) -> Result<Events, LineError> {
    let in_array = scanner.accept(b'[')?;
    let syntax = Syntax { name, value };
    entries::read(scanner, &Objects { in_array }, syntax, stamps)
}

/// Where `cell`, which is not blank, stands in `text` with its quotes.
#[inline]
fn extent(text: &[u8], cell: &Cell<'_>) -> std::ops::Range<usize> {
    let start = cell.raw.as_ptr().addr() - text.as_ptr().addr();
    let quote = usize::from(cell.is_quoted());
    start - quote..start + cell.raw.len() + quote
}

/// The form of a name, which is empty if its `cell` is blank.
#[inline(always)]
fn form_of_name<'a>(text: &'a [u8], cell: &Cell<'a>) -> &'a [u8] {
    match cell.shape {
        Shape::Absent | Shape::Null => &[],
        Shape::Integer => cell.raw,
        _ => &text[extent(text, cell)],
    }
}

impl Parser for Objects {
    type Batch = Entries;

    fn boundary(&self, text: &[u8]) -> Option<usize> {
        json::boundary(text)
    }

    fn parse(
        &self,
        text: &[u8],
        is_last: bool,
        progress: &mut Progress,
        entries: &mut Entries,
    ) -> Result<(), LineError> {
        entries.reserve(text.len());
        let mut fields = Fields::named(FIELDS);
        json::objects(text, (self.in_array, is_last), progress, |tokens, line| {
            fields.read(tokens)?;
            fields.each_once()?;
            for (name, cell) in fields.unknown.iter().filter(|it| !it.1.is_blank()) {
                if let Some(field) =
                    entries.other(name, cell.raw, |it| fields.cells[it].shape == Shape::Absent)
                {
                    fields.cells[field] = *cell;
                }
            }
            let form = |cell: &Cell<'_>| match cell.shape {
                Shape::Absent => Form::Absent,
                Shape::Null => Form::Nil,
                Shape::Integer => Form::Integer(cell.integer),
                _ => {
                    let extent = extent(text, cell);
                    Form::Text(extent.start as u32, extent.end as u32)
                }
            };
            let [process, kind, function, key, value, time] = &fields.cells;
            let names = [
                form_of_name(text, process),
                form_of_name(text, kind),
                form_of_name(text, function),
            ];
            entries.push(line, names, [form(key), form(value)], time);
            Ok(())
        })
    }
}

/// The name in a form. Some writers keep a keyword's colon.
fn name(form: &str) -> Option<Cow<'_, str>> {
    match serde_json::from_str::<String>(form) {
        Ok(name) => Some(name.trim_start_matches(':').to_owned().into()),
        Err(_) => edn_value::name(form),
    }
}

/// The value of one whole form.
pub fn value(form: &str, values: &mut Values) -> Value {
    nested_value(form, values, PAIR_DEPTH)
}

fn nested_value(form: &str, values: &mut Values, depth: usize) -> Value {
    let known = match form.as_bytes() {
        b"null" | b"NaN" => Some(Value::Nil),
        b"Infinity" => Some(edn_value::value("##Inf", values)),
        b"-Infinity" => Some(edn_value::value("##-Inf", values)),
        [b'"', ..] if form.contains('\\') => (serde_json::from_str::<String>(form).ok())
            .map(|text| Value::String(values.number(&format!("\"{text}\""), form))),
        [b'[', ..] => elements(form).filter(|_| depth > 0).map(|(pair, third)| {
            edn_value::tuple(form, pair, third, values, |form, values| {
                nested_value(form, values, depth - 1)
            })
        }),
        // EDN writes numbers, booleans and plain strings alike, and no model takes a map.
        _ => Some(edn_value::value(form, values)),
    };
    known.unwrap_or_else(|| values.unsupported(form))
}

/// The elements of an array of two or three.
fn elements(array: &str) -> Option<([&str; 2], Option<&str>)> {
    let (mut forms, mut count) = (["null"; 3], 0);
    let parsed = Tokenizer::new(array.as_bytes()).elements(0, |cell| {
        if count < 3 && !cell.is_blank() {
            forms[count] = &array[extent(array.as_bytes(), cell)];
        }
        count += 1;
    });
    let [first, second, third] = forms;
    (parsed.is_ok() && matches!(count, 2 | 3))
        .then_some(([first, second], (count == 3).then_some(third)))
}
