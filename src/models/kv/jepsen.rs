//! Jepsen's calls as the operations of a store.

use rustc_hash::FxHashMap;

use super::model::Kv;
use super::op::{KvOp, TypedKvOp};
use super::strings::{Texts, text};
use crate::check::read_meter::ReadMeter;
use crate::history::builder::{BYTES_PER_TEXT, LineError};
use crate::models::jepsen::{Call, Events, Value, argument};
use crate::models::{AnyHistory, OpaqueHistory, Parsed};

pub(crate) fn from_jepsen(mut events: Events, meter: &ReadMeter) -> Result<Parsed, LineError> {
    if events.effective().any(|call| call.key.is_none()) {
        events.take_keys()?;
    }
    if !fits_strings(&events, meter)? {
        return typed_kv(events, meter);
    }
    let plain = events.build(meter, |call, bytes| {
        let mut text = |value| {
            let text = text(&events.values, value).expect("all were found to fit");
            *bytes += text.len() + BYTES_PER_TEXT / 4;
            text.into_owned()
        };
        Ok(kv_op(&events, call)?.map(|op| match op {
            TypedKvOp::Get(key, value) => KvOp::Get(text(key), text(value)),
            TypedKvOp::Put(key, value) => KvOp::Put(text(key), text(value)),
            TypedKvOp::Append(key, value) => KvOp::Append(text(key), text(value)),
            TypedKvOp::Delete(key) => KvOp::Delete(text(key)),
        }))
    })?;
    plain.finish(AnyHistory::Kv)
}

/// Whether a store of strings gets the verdict that these calls should.
fn fits_strings(events: &Events, meter: &ReadMeter) -> Result<bool, LineError> {
    let mut texts = Texts::default();
    for call in events.effective() {
        if let Some(op) = kv_op(events, call)?
            && texts.note(&events.values, op).is_none()
        {
            return Ok(false);
        }
        meter.hold(call.invocation.line, events.bytes() + texts.bytes())?;
    }
    Ok(texts.appends_are_plain(&events.values))
}

fn typed_kv(events: Events, meter: &ReadMeter) -> Result<Parsed, LineError> {
    // By key: whether it takes appends, or values that nothing can be appended to, and from where.
    let mut uses = FxHashMap::default();
    let typed = events.build(meter, |call, bytes| {
        let Some(op) = kv_op(&events, call)? else {
            return Ok(None);
        };
        let (key, value) = op.operands();
        let line = call.invocation.line;
        let appends = match op {
            TypedKvOp::Append(_, Value::String(_)) => true,
            TypedKvOp::Append(..) => {
                let value = events.shown(value);
                let cause = format!(
                    "where the types of a store's values matter, an append needs a string, not {value}"
                );
                return Err((line, cause));
            }
            TypedKvOp::Put(_, Value::Integer(_) | Value::Scalar(_)) => false,
            _ => return Ok(Some(op)),
        };
        let (first_appends, first_line) = *uses.entry(key).or_insert_with(|| {
            *bytes += 4 * size_of::<Value>();
            (appends, line)
        });
        if first_appends != appends {
            let cause = format!(
                "here and at line {first_line}, one key gets an append and a value that is no string; only strings can be appended to"
            );
            return Err((line, cause));
        }
        Ok(Some(op))
    })?;
    typed.finish(|history| AnyHistory::Other(OpaqueHistory::new(Kv(events.values), history)))
}

fn kv_op(events: &Events, call: &Call) -> Result<Option<TypedKvOp>, LineError> {
    let line = call.invocation.line;
    let key = || events.scalar(call.key, line, "key");
    let given = || events.scalar(argument(events, call)?, line, "value");
    Ok(Some(match (events.function(call), call.ok) {
        ("get", None) => return Ok(None),
        ("get", Some(ok)) => TypedKvOp::Get(key()?, events.scalar(ok.value, ok.line, "value")?),
        ("put", _) => TypedKvOp::Put(key()?, given()?),
        ("append", _) => TypedKvOp::Append(key()?, given()?),
        ("delete", _) => TypedKvOp::Delete(key()?),
        _ => return Err(events.unknown(call, "kv")),
    }))
}
