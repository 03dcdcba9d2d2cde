//! Jepsen's calls as the operations of a container.

use super::keys::{self, Keys};
use super::{Container, Op, Terms};
use crate::check::read_meter::ReadMeter;
use crate::history::assumption::Assumption::Drained;
use crate::history::builder::LineError;
use crate::history::decimal::Decimal;
use crate::history::spelling::whole_number;
use crate::models::jepsen::{Call, Entry, Events, Value, argument, contradiction, missing};
use crate::models::{AnyHistory, Parsed};

pub(crate) fn from_jepsen(
    container: &'static dyn Container,
    mut events: Events,
    meter: &ReadMeter,
) -> Result<Parsed, LineError> {
    let terms = container.terms();
    let kinds = |events: &Events| -> Vec<_> {
        let functions = (0..events.functions.len() as u32).map(|it| events.functions.text(it));
        functions.map(|name| terms.named(name)).collect()
    };
    let inserts: Vec<_> = (kinds(&events).into_iter())
        .map(|it| it == Some(Op::Insert(0)))
        .collect();
    let is_drained = terms.named("dequeue").is_some() && events.split_drains(&inserts)?;
    let (warnings, kinds) = (std::mem::take(&mut events.warnings), kinds(&events));
    let mut keys = (events.effective()).filter_map(|call| Some((call.key?, call.invocation.line)));
    if let Some((first, first_line)) = keys.next().filter(|_| terms.order.is_some())
        && let Some((other, line)) = keys.find(|&(key, _)| key != first)
        && (events.effective()).all(|call| kinds[call.function as usize].is_some())
    {
        let (noun, first, other) = (terms.noun, events.shown(first), events.shown(other));
        let cause = format!(
            "a {noun} history holds one {noun}, but `:key` is {other} here and {first} at line {first_line}; put each key's operations in a file of their own"
        );
        return Err((line, cause));
    }
    let (mut keys, mut position, mut counted) = (Keys::default(), 0, 0);
    let meaning = |call: &Call, bytes: &mut usize| {
        let mut key = |entry| key(terms, &events, entry, &mut keys, position);
        let needs_key = || {
            (
                call.invocation.line,
                format!("the {} needs a {}", events.function(call), terms.item),
            )
        };
        let action = match (kinds[call.function as usize], call.ok) {
            (None, _) if kinds.iter().any(Option::is_some) || !terms.is_by_key() => {
                return Err(events.not_in_model(call, terms.model));
            }
            // The default model is also where a history of no known kind ends up.
            (None, _) => return Err(events.not_in_any_model(call)),
            (Some(Op::Insert(_)), ok) => {
                let key = key(call.invocation)?.ok_or_else(needs_key)?;
                if let Some(ok) = ok.filter(|ok| ok.value != call.invocation.value) {
                    match [call.invocation, ok].map(|entry| whole(&events, entry)) {
                        [Some(given), Some(repeated)] if given != repeated => {
                            return Err(contradiction(call, ok));
                        }
                        [Some(_), Some(_)] => {}
                        _ => drop(argument(&events, call)?),
                    }
                }
                Op::Insert(key)
            }
            (Some(Op::Keyed(verb, ..)), _) => {
                let (value, reply) = key_and_reply(&events, call)?;
                let entry = Entry {
                    value: Some(value),
                    ..call.invocation
                };
                Op::Keyed(verb, key(entry)?.ok_or_else(needs_key)?, reply)
            }
            (Some(kind), ok) => {
                if !terms.is_by_key() {
                    require_one(terms, &events, call)?;
                }
                ok.map_or(Ok(kind), |ok| key(ok).map(|it| kind.answered(it.into())))?
            }
        };
        position += 1;
        *bytes += keys.bytes() - std::mem::replace(&mut counted, keys.bytes());
        Ok(Some(action))
    };
    let mut builder = events.build(meter, meaning)?;
    builder.remarks.warnings.extend(warnings);
    if is_drained {
        builder.remarks.assumed = builder.remarks.assumed.with(Drained);
    }
    let names = keys::resolve(terms, keys, &mut builder, events.assumed, None)
        .map_err(|it| builder.places.at_line(it))?;
    builder.finish(|history| AnyHistory::of_container(container, history, names.map(Into::into)))
}

/// Refuses a call that takes no argument and is given `[key nil]`, as `jepsen.independent` does.
pub(crate) fn require_one(terms: &Terms, events: &Events, call: &Call) -> Result<(), LineError> {
    let (Entry { line, value, .. }, noun) = (call.invocation, terms.noun);
    let Some([key, Value::Nil]) = value.and_then(|it| events.values.as_pair(it)) else {
        return Ok(());
    };
    let (function, key) = (events.function(call), events.shown(key));
    let cause = format!(
        "a {noun} history holds one {noun}, but this {function} names the key {key}; put each key's operations in a file of their own"
    );
    Err((line, cause))
}

/// The key of an operation on a set, and its result if it has one. The key is in `:key` or else in the
/// invocation's `:value`. The result is the completion's `:value`, alone or after the key in a pair.
pub(crate) fn key_and_reply(
    events: &Events,
    call: &Call,
) -> Result<(Value, Option<bool>), LineError> {
    let (values, line, function) = (&events.values, call.invocation.line, events.function(call));
    let given = call.invocation.value.filter(|&it| it != Value::Nil);
    let given = given.map(|it| {
        values
            .as_pair(it)
            .filter(|it| it[1] == Value::Nil)
            .map_or(it, |it| it[0])
    });
    if call.key.is_some() && given.is_some() && call.key != given {
        return Err((
            line,
            format!(
                "a history holds one set, but this {function} has both a `:key` and a `:value`"
            ),
        ));
    }
    let key = given
        .or(call.key)
        .ok_or_else(|| (line, format!("the {function} needs a key")))?;
    let Some(ok) = call.ok else {
        return Ok((key, None));
    };
    let answer = ok.value.unwrap_or(Value::Nil);
    let answer = (values.as_pair(answer).filter(|it| it[0] == key)).map_or(answer, |it| it[1]);
    match (&*values.written(answer), function.starts_with("contains")) {
        ("true", _) => Ok((key, Some(true))),
        ("false", _) => Ok((key, Some(false))),
        (_, false) if answer == key || answer == Value::Nil => Ok((key, None)),
        _ => Err((
            ok.line,
            format!(
                "the result of this {function} is {}, and not true or false",
                events.shown(answer)
            ),
        )),
    }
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
fn key(
    terms: &Terms,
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
            // A key that needs no order may be anything.
            None if !terms.is_by_key() => Ok(Some(keys.note(
                position,
                &events.values.written(other),
                true,
            ))),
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
