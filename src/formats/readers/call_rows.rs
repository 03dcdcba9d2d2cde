//! Rows of a register, a store or a lock. They become calls, as a Jepsen history has them, so that
//! each model reads only one form.

use super::aliases::stands_for;
use super::jepsen_json;
use crate::formats::syntax::cell::{Cell, Field, Shape};
use crate::history::Operation;
use crate::history::assumption::Assumption::{NumericKeys, TextKeys};
use crate::history::assumption::{Assumed, Doubt};
use crate::history::builder::{BYTES_PER_TEXT, OperationError, Places, growing};
use crate::history::decimal::Decimal;
use crate::history::spelling::{excerpt, means_nothing};
use crate::models::jepsen::{Call, Entry, Events, Polarity, Value, says_failed};

pub const UNFINISHED: &str = "there is a `result` but no `return`; a pending operation has neither";

/// The fields that such a row has beyond those of a queue's. Here `key` and `result` mean their
/// aliases.
const FIELDS: [&str; 5] = ["key", "result", "value", "from", "to"];

/// Which of those a field called `name` is.
pub fn field_named(name: &[u8]) -> Option<usize> {
    let is_named =
        |usual: &&str| usual.as_bytes().eq_ignore_ascii_case(name) || stands_for(name, usual);
    FIELDS.iter().position(is_named)
}

struct CallRow {
    function: &'static str,
    /// In JSON, as are the next two. `None` is a blank.
    key: Option<String>,
    argument: Option<String>,
    result: Option<String>,
    /// A field that is not read and may report a failure.
    denied_by: Option<String>,
}

#[derive(Default)]
pub struct CallRows {
    rows: Vec<CallRow>,
    text_bytes: usize,
}

/// A cell as JSON. A table has no types, so all its cells are strings. A whole number is the same
/// with a point and zeros, which data frames add.
fn json(cell: &Cell<'_>, is_table: bool) -> Result<Option<String>, String> {
    let text = match cell.shape {
        Shape::Absent | Shape::Null => return Ok(None),
        _ if cell.is_whole() => cell.integer.to_string().into(),
        Shape::DecimalComma => cell.text()?.trim_end_matches(".0").to_owned().into(),
        _ => cell.text()?,
    };
    Ok(match is_table || cell.is_quoted() {
        true if !cell.is_quoted() && means_nothing(&text) => None,
        true => Some(serde_json::Value::from(text).to_string()),
        false => Some(text.into()),
    })
}

/// The JSON for the two values of a cas in one cell of a table, such as `[1, 2]` or `1 2`.
fn pair(cell: &Cell<'_>) -> Result<Option<String>, String> {
    let text = match cell.shape {
        Shape::DecimalComma => String::from_utf8_lossy(cell.raw),
        _ => cell.text()?,
    };
    let text = text.trim_matches(['[', ']', '(', ')']);
    let mut marks = ["->", ",", ";"].into_iter();
    let parts: Vec<_> = match marks.find(|mark| text.contains(mark)) {
        Some(mark) => text.split(mark).collect(),
        None => text.split_whitespace().collect(),
    };
    let value = |part: &str| match part.trim() {
        part if means_nothing(part) => serde_json::Value::Null,
        part => match part.strip_suffix(".0") {
            Some(whole) if whole.parse::<i64>().is_ok() => whole.into(),
            _ => part.trim_matches(['"', '\'']).into(),
        },
    };
    Ok((parts.len() == 2).then(|| format!("[{},{}]", value(parts[0]), value(parts[1]))))
}

impl CallRows {
    pub fn bytes(&self) -> usize {
        growing(&self.rows) + self.text_bytes
    }

    pub fn append(&mut self, mut later: CallRows) {
        self.rows.append(&mut later.rows);
        self.text_bytes += later.text_bytes;
    }

    #[inline(never)]
    pub fn push(
        &mut self,
        function: &'static str,
        [key, result]: [&Cell<'_>; 2],
        others: &[Field<'_>],
        (is_finished, is_table): (bool, bool),
    ) -> Result<(), String> {
        let (mut cells, mut denied_by) = ([Cell::default(); FIELDS.len()], None);
        (cells[0], cells[1]) = (*key, *result);
        for (name, cell) in others {
            match field_named(name) {
                Some(field) if cells[field].is_blank() => cells[field] = *cell,
                Some(field) if !cell.is_blank() => {
                    let name = FIELDS[field];
                    return Err(format!("`{name}` is given twice, under two names"));
                }
                None if !cell.is_blank() => {
                    let name = String::from_utf8_lossy(name);
                    if Polarity::of(&name).denies(cell.raw) {
                        denied_by = Some(name.into_owned());
                    }
                }
                _ => {}
            }
        }
        let [key, result, value, from, to] = &cells;
        let json = |cell| json(cell, is_table);
        let mut row = CallRow {
            function,
            key: json(key)?,
            argument: json(value)?,
            result: json(result)?,
            denied_by,
        };
        if function == "write" && row.argument.is_none() {
            // An empty cell may be an oversight, but `null` is a value.
            let is_nil = value.shape != Shape::Absent && !value.raw.is_empty();
            row.argument = json(to)?.or(is_nil.then(|| "null".into()));
        }
        if row.result.is_some() && !is_finished {
            return Err(UNFINISHED.into());
        }
        if ["read", "get"].contains(&function) {
            if is_finished && [result, value].iter().all(|it| it.shape == Shape::Absent) {
                return Err(format!(
                    "a finished {function} has no `result`; give it one, which is null if it found nothing"
                ));
            }
            row.result = row.result.or(row.argument.take());
        } else if let Some(result) = row.result.take() {
            let word = result.trim_matches('"').to_ascii_lowercase();
            let is_update = ["write", "put", "append"].contains(&function);
            row.result = match &*word {
                "true" | "ok" | "yes" | "success" => None,
                _ if is_update && row.argument.as_ref().or(row.key.as_ref()) == Some(&result) => {
                    None
                }
                _ if says_failed(word.as_bytes()) || word == "0" && !is_update => {
                    Some("false".into())
                }
                "1" if !is_update => None,
                _ => {
                    return Err(format!(
                        "the `result` of this {function} is {}; write true, false or nothing",
                        excerpt(&result)
                    ));
                }
            };
        }
        if function == "cas" {
            let or_null = |cell| json(cell).map(|it| it.unwrap_or_else(|| "null".into()));
            if !to.is_blank() || !from.is_blank() {
                // Beside `expected`, the new value may stand in `value`.
                let to = if to.is_blank() { value } else { to };
                row.argument = Some(format!("[{},{}]", or_null(from)?, or_null(to)?));
            } else if is_table && row.argument.is_some() {
                row.argument = Some(pair(value)?.unwrap_or_default());
            } else if is_table {
                (row.key, row.argument) = (None, pair(key)?);
            }
        }
        let texts = [&row.key, &row.argument, &row.result, &row.denied_by];
        self.text_bytes += (texts.into_iter().flatten())
            .map(|it| it.len() + BYTES_PER_TEXT / 4)
            .sum::<usize>();
        self.rows.push(row);
        Ok(())
    }

    /// The values of a table are text, but `1.50` may be meant as `1.5`. If that is `assumed`,
    /// writes each number in its shortest form.
    pub fn doubt_of_numbers(&mut self, assumed: Assumed, places: &Places) -> Option<Doubt> {
        let shorter = |text: &str| {
            // A float keeps all the digits of so short a number.
            let number =
                Some(text).filter(|it| it.len() <= 15 && Decimal::parse(it.as_bytes()).is_some());
            Some(number?.parse::<f64>().ok()?.to_string()).filter(|it| it != text && it.len() <= 20)
        };
        for (position, row) in self.rows.iter_mut().enumerate() {
            let texts = [&mut row.key, &mut row.argument, &mut row.result];
            for json in texts.into_iter().flatten() {
                if assumed.has(NumericKeys) {
                    let pieces = json
                        .split('"')
                        .map(|it| shorter(it).unwrap_or(it.to_owned()));
                    *json = pieces.collect::<Vec<_>>().join("\"");
                } else if let Some(text) = json.split('"').find(|it| shorter(it).is_some()) {
                    let (text, place) = (excerpt(text), places.cite(position));
                    return Some(Doubt {
                        seen: format!("{text} at {place} was compared as text"),
                        taken: TextKeys,
                        other: NumericKeys,
                        is_strong: false,
                    });
                }
            }
        }
        None
    }

    /// The calls, with the threads and times of `operations`. Their lines are their positions.
    pub fn into_events<A>(
        self,
        operations: &[Operation<A>],
        threads: &[String],
    ) -> Result<Events, OperationError> {
        let mut events = Events::default();
        let processes: Vec<_> = threads.iter().map(|name| events.process(name)).collect();
        // With one register, `key` may hold the argument, as it does for a queue.
        let has_argument = |row: &CallRow| row.argument.as_ref().is_some_and(|it| it != "null");
        let is_keyed = (self.rows.iter())
            .any(|row| row.key.is_some() && (has_argument(row) || row.function == "read"));
        for (position, (mut row, op)) in self.rows.into_iter().zip(operations).enumerate() {
            if !is_keyed && row.key.is_some() && ["write", "cas"].contains(&row.function) {
                row.argument = row.key.take();
            }
            let [key, argument, result] = [row.key, row.argument, row.result]
                .map(|it| Some(jepsen_json::value(&it?, &mut events.values)));
            let is_pair = |it| events.values.as_nested(it).is_some();
            let lacks = match row.function {
                "cas" if !argument.is_some_and(is_pair) => "`from` and `to`, or both in `value`",
                "write" | "put" | "append" if argument.is_none() => "a `value`",
                "get" | "put" | "append" | "delete" if key.is_none() => "a `key`",
                _ => "",
            };
            if !lacks.is_empty() {
                return Err((position, format!("the {} needs {lacks}", row.function)));
            }
            let entry = |time, value: Option<_>| Entry {
                time,
                line: position,
                value: value.or(Some(Value::Nil)),
            };
            let call = Call {
                process: processes[op.thread as usize],
                function: events.function_number(row.function),
                key,
                invocation: entry(op.call, argument),
                ok: op.ret.map(|time| entry(time, result)),
                failed: false,
                denied_by: row.denied_by.map(|name| events.ignored.number(&name)),
            };
            events.calls.push(call);
        }
        Ok(events)
    }
}
