//! Jepsen's calls as the operations of a register, or of one register for each key.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::keyed::KeyedRegisters;
use super::model::{CasRegister, RegisterOp};
use crate::check::read_meter::ReadMeter;
use crate::history::builder::LineError;
use crate::history::spelling::whole_number;
use crate::models::jepsen::{Call, Events, Value, Values, argument};
use crate::models::{AnyHistory, OpaqueHistory, Parsed};

const FUNCTIONS: [&str; 3] = ["read", "write", "cas"];

/// Numbers values from 0 in the order in which they are first seen.
#[derive(Default)]
struct Numbering {
    list: Vec<Value>,
    numbers: FxHashMap<Value, u32>,
}

impl Numbering {
    /// Adds to `bytes` the memory that a new value takes.
    fn number(&mut self, value: Value, bytes: &mut usize) -> u32 {
        *self.numbers.entry(value).or_insert_with(|| {
            *bytes += 4 * size_of::<Value>();
            self.list.push(value);
            self.list.len() as u32 - 1
        })
    }

    /// The number of an initial value. If the history has `"0"` or `0.0` but no `0`, that is meant.
    fn initial(&mut self, values: &Values, initial: Option<Value>) -> Option<i64> {
        let initial = initial.filter(|&it| it != Value::Nil)?;
        let is_alike = |&it: &Value| matches!(initial, Value::Integer(own) if integer(values, it) == Some(own));
        let alike = self.list.iter().copied().find(is_alike);
        let meant = alike.filter(|_| !self.numbers.contains_key(&initial));
        Some(self.number(meant.unwrap_or(initial), &mut 0).into())
    }
}

pub(crate) fn from_jepsen(mut events: Events, meter: &ReadMeter) -> Result<Parsed, LineError> {
    // Sets and counters have reads too, whose values would be the wrong thing to complain of.
    let is_ours = |call: &&Call| FUNCTIONS.contains(&events.function(call));
    if let Some(call) = events.effective().find(|call| !is_ours(call)) {
        return Err(events.unknown(call, "cas-register"));
    }
    if events.take_keys()? {
        return keyed(events, meter);
    }
    let mut integers_only = true;
    let mut plain = || {
        let built = events.build(meter, |call, _| {
            register_op(&events, call, |value| {
                integers_only &= matches!(value, Value::Integer(_));
                integer(&events.values, value).unwrap_or(0)
            })
        });
        Ok::<_, LineError>((built?.finish(AnyHistory::CasRegister)?, integers_only))
    };
    let starts_as_nil = events.initial.is_none_or(|it| it == Value::Nil);
    if starts_as_nil && let (parsed, true) = plain()? {
        return Ok(parsed);
    }
    let mut values = Numbering::default();
    let typed = events.build(meter, |call, bytes| {
        register_op(&events, call, |value| values.number(value, bytes).into())
    })?;
    // Integers can stand for the values as long as no two that differ become one.
    let mut seen = FxHashSet::default();
    let is_new = |&value: &Value| integer(&events.values, value).is_some_and(|it| seen.insert(it));
    if starts_as_nil && values.list.iter().all(is_new) {
        drop((typed, values, seen));
        return Ok(plain()?.0);
    }
    let model = register(events, values);
    typed.finish(|history| AnyHistory::Other(OpaqueHistory::new(model, history)))
}

fn register(events: Events, mut values: Numbering) -> CasRegister {
    CasRegister {
        initial: values.initial(&events.values, events.initial),
        names: Some(Arc::new((events.values, values.list))),
    }
}

fn keyed(events: Events, meter: &ReadMeter) -> Result<Parsed, LineError> {
    let (mut keys, mut values) = (Numbering::default(), Numbering::default());
    let built = events.build(meter, |call, bytes| {
        let op = register_op(&events, call, |value| values.number(value, bytes).into())?;
        Ok(op.map(|op| (keys.number(call.key.unwrap_or(Value::Nil), bytes), op)))
    })?;
    let model = KeyedRegisters {
        keys: keys
            .list
            .iter()
            .map(|&key| events.values.written(key))
            .collect(),
        register: register(events, values),
    };
    built.finish(|history| AnyHistory::Other(OpaqueHistory::new(model, history)))
}

/// What a call does to a register, with each value but nil replaced by its `number`.
fn register_op(
    events: &Events,
    call: &Call,
    mut number: impl FnMut(Value) -> i64,
) -> Result<Option<RegisterOp>, LineError> {
    let line = call.invocation.line;
    let mut held = |value, line| {
        let value = events.scalar(value, line, "value")?;
        Ok::<_, LineError>((value != Value::Nil).then(|| number(value)))
    };
    Ok(Some(match (events.function(call), call.ok) {
        ("read", None) => return Ok(None),
        ("read", Some(ok)) => RegisterOp::Read(held(ok.value, ok.line)?),
        ("write", _) => RegisterOp::Write(held(argument(events, call)?, line)?),
        _ => {
            let pair = argument(events, call)?.and_then(|value| events.values.as_pair(value));
            let [from, to] = pair.ok_or_else(|| {
                (
                    line,
                    "a cas needs `:value [from to]`, or `[key from to]` with no `:key`".into(),
                )
            })?;
            RegisterOp::Cas(held(Some(from), line)?, held(Some(to), line)?)
        }
    }))
}

/// The integer that stands for a register's value.
fn integer(values: &Values, value: Value) -> Option<i64> {
    match values.as_str(value) {
        Some(text) => whole_number(text).ok(),
        None => values.whole(value),
    }
}
