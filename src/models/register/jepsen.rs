//! Jepsen's calls as the operations of a register.

use rustc_hash::{FxHashMap, FxHashSet};

use super::model::{CasRegister, RegisterOp};
use crate::check::read_budget::ReadBudget;
use crate::history::builder::Flaw;
use crate::history::spelling::whole_number;
use crate::models::jepsen::{Call, Events, Value, Values, argument};
use crate::models::{AnyHistory, OpaqueHistory, Parsed};

pub(crate) fn from_jepsen(events: Events, budget: &ReadBudget) -> Result<Parsed, Flaw> {
    let mut integers_only = true;
    let mut plain = || {
        let built = events.build(budget, |call, _| {
            register_op(&events, call, |value| {
                integers_only &= matches!(value, Value::Integer(_));
                integer(&events.values, value).unwrap_or(0)
            })
        });
        Ok::<_, Flaw>((built?.finish(AnyHistory::CasRegister)?, integers_only))
    };
    if let (parsed, true) = plain()? {
        return Ok(parsed);
    }
    let (mut numbered, mut numbers) = (Vec::new(), FxHashMap::default());
    let typed = events.build(budget, |call, bytes| {
        register_op(&events, call, |value| {
            *numbers.entry(value).or_insert_with(|| {
                *bytes += 4 * size_of::<Value>();
                numbered.push(value);
                numbered.len() as i64 - 1
            })
        })
    })?;
    // Integers can stand for the values as long as no two that differ become one.
    let mut seen = FxHashSet::default();
    let is_new = |&value: &Value| integer(&events.values, value).is_some_and(|it| seen.insert(it));
    if numbered.iter().all(is_new) {
        drop((typed, numbers, seen));
        return Ok(plain()?.0);
    }
    let model = CasRegister(Some((events.values, numbered)));
    typed.finish(|history| AnyHistory::Other(OpaqueHistory::new(model, history)))
}

/// What a call does to a register, with each value but nil replaced by its `number`.
fn register_op(
    events: &Events,
    call: &Call,
    mut number: impl FnMut(Value) -> i64,
) -> Result<Option<RegisterOp>, Flaw> {
    let line = call.invocation.line;
    if call.key.is_some_and(|key| key != Value::Nil) {
        let cause = "the cas-register model has one register, so it takes no `:key`";
        return Err((line, cause.into()));
    }
    let mut held = |value, line| {
        let value = events.scalar(value, line, "value")?;
        Ok::<_, Flaw>((value != Value::Nil).then(|| number(value)))
    };
    Ok(Some(match (events.function(call), call.ok) {
        ("read", None) => return Ok(None),
        ("read", Some(ok)) => RegisterOp::Read(held(ok.value, ok.line)?),
        ("write", _) => RegisterOp::Write(held(argument(events, call)?, line)?),
        ("cas", _) => {
            let pair = argument(events, call)?.and_then(|value| events.values.as_pair(value));
            let [from, to] = pair.ok_or_else(|| (line, "a cas needs `:value [from to]`".into()))?;
            RegisterOp::Cas(held(Some(from), line)?, held(Some(to), line)?)
        }
        _ => return Err(events.unknown(call, Some("cas-register"))),
    }))
}

/// The integer that stands for a register's value.
fn integer(values: &Values, value: Value) -> Option<i64> {
    match values.as_str(value) {
        Some(text) => whole_number(text).ok(),
        None => values.whole(value),
    }
}
