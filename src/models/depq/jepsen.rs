//! Jepsen's calls as the operations of a queue.

use super::keys::{self, Keys};
use super::op::{DepqOp, operation_named};
use crate::check::read_meter::ReadMeter;
use crate::history::builder::LineError;
use crate::history::decimal::Decimal;
use crate::history::spelling::whole_number;
use crate::models::jepsen::{Call, Entry, Events, Value, argument, contradiction, missing};
use crate::models::{AnyHistory, Parsed};

pub(crate) fn from_jepsen(events: Events, meter: &ReadMeter) -> Result<Parsed, LineError> {
    let mut keys = (events.effective()).filter_map(|call| Some((call.key?, call.invocation.line)));
    if let Some((first, first_line)) = keys.next()
        && let Some((other, line)) = keys.find(|&(key, _)| key != first)
        && (events.effective()).all(|call| operation_named(events.function(call)).is_some())
    {
        let (first, other) = (events.shown(first), events.shown(other));
        let cause = format!(
            "a queue history holds one queue, but `:key` is {other} here and {first} at line {first_line}; put each key's operations in a file of their own"
        );
        return Err((line, cause));
    }
    let functions = (0..events.functions.len() as u32).map(|it| events.functions.text(it));
    let kinds: Vec<_> = functions.map(operation_named).collect();
    let (mut keys, mut position, mut counted) = (Keys::default(), 0, 0);
    let meaning = |call: &Call, bytes: &mut usize| {
        let action = match (kinds[call.function as usize], call.ok) {
            // A priority queue's `add` is only misnamed. A set's comes with reads, as a register's would.
            (None, _) if kinds.iter().any(Option::is_some) => {
                return Err(events.not_in_model(call, "depq"));
            }
            // This model is also where a history of no known kind ends up.
            (None, _) => return Err(events.not_in_any_model(call)),
            (Some(DepqOp::Insert(_)), ok) => {
                let key = queue_key(&events, call.invocation, &mut keys, position)?;
                let key =
                    key.ok_or_else(|| (call.invocation.line, "an insert needs a key".into()))?;
                if let Some(ok) = ok.filter(|ok| ok.value != call.invocation.value) {
                    match [call.invocation, ok].map(|entry| whole(&events, entry)) {
                        [Some(given), Some(repeated)] if given != repeated => {
                            return Err(contradiction(call, ok));
                        }
                        [Some(_), Some(_)] => {}
                        _ => drop(argument(&events, call)?),
                    }
                }
                DepqOp::Insert(key)
            }
            (Some(pending), None) => pending,
            (Some(kind), Some(ok)) => {
                kind.answered(queue_key(&events, ok, &mut keys, position)?.into())
            }
        };
        position += 1;
        *bytes += keys.bytes() - std::mem::replace(&mut counted, keys.bytes());
        Ok(Some(action))
    };
    let mut builder = events.build(meter, meaning)?;
    let names = keys::resolve(keys, &mut builder, events.assumed, None)
        .map_err(|it| builder.places.at_line(it))?;
    builder.finish(|history| AnyHistory::of_queue(history, names.map(Into::into)))
}

/// The text of a number or a string, and whether it is a string.
fn spelling(events: &Events, value: Value) -> Option<(String, bool)> {
    if let Some(text) = events.values.as_str(value) {
        return Some((text.to_owned(), true));
    }
    let written = events.values.written(value);
    let number = written
        .trim_end_matches(['N', 'M'])
        .trim_start_matches("##");
    let is_number =
        Decimal::parse(number.as_bytes()).is_some() || ["##Inf", "##-Inf"].contains(&&*written);
    (is_number && !matches!(value, Value::Unsupported(_))).then(|| (number.to_owned(), false))
}

fn whole(events: &Events, entry: Entry) -> Option<i64> {
    whole_number(&spelling(events, entry.value?)?.0).ok()
}

/// What stands for the key of the operation at `position`, or `None` for nil.
#[inline(always)]
fn queue_key(
    events: &Events,
    Entry { line, value, .. }: Entry,
    keys: &mut Keys,
    position: usize,
) -> Result<Option<i64>, LineError> {
    match value.ok_or_else(|| missing(line, "value"))? {
        Value::Nil => Ok(None),
        Value::Integer(key) => Ok(Some(key)),
        other => match spelling(events, other) {
            Some((text, quoted)) => Ok(Some(keys.note(position, &text, quoted))),
            None => {
                let shown = events.shown(other);
                Err((
                    line,
                    format!("bad `:value`: {shown} is not a decimal number or a string"),
                ))
            }
        },
    }
}
