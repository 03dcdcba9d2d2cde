//! Jepsen's calls as the operations of a queue.

use rustc_hash::FxHashMap;

use super::op::{DepqOp, operation_named};
use crate::check::read_budget::ReadBudget;
use crate::history::builder::Flaw;
use crate::history::spelling::whole_number;
use crate::models::jepsen::{Call, Entry, Events, Value, contradiction, missing};
use crate::models::{AnyHistory, Parsed};

pub(crate) fn from_jepsen(events: Events, budget: &ReadBudget) -> Result<Parsed, Flaw> {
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
    let mut kinds = FxHashMap::default();
    let meaning = |call: &Call, _: &mut usize| {
        let kind = kinds.entry(call.function);
        let kind = *kind.or_insert_with(|| operation_named(events.function(call)));
        Ok(Some(match (kind, call.ok) {
            (None, _) => {
                // This model is also where a history of no known kind ends up.
                let ours = |call| operation_named(events.function(call)).is_some();
                let model = events.calls.iter().any(ours).then_some("depq");
                return Err(events.unknown(call, model));
            }
            (Some(DepqOp::Insert(_)), ok) => {
                let key = queue_key(&events, call.invocation)?;
                let key =
                    key.ok_or_else(|| (call.invocation.line, "an insert needs a key".into()))?;
                if let Some(ok) = ok
                    && matches!(queue_key(&events, ok), Ok(Some(repeated)) if repeated != key)
                {
                    return Err(contradiction(call, ok));
                }
                DepqOp::Insert(key)
            }
            (Some(pending), None) => pending,
            (Some(kind), Some(ok)) => kind.answered(queue_key(&events, ok)?.into()),
        }))
    };
    (events.build(budget, meaning)?).finish(AnyHistory::Depq)
}

/// A queue's key, however the whole number is spelt, or `None` for nil.
fn queue_key(events: &Events, Entry { line, value, .. }: Entry) -> Result<Option<i64>, Flaw> {
    let number = match value.ok_or_else(|| missing(line, "value"))? {
        Value::Nil => return Ok(None),
        Value::Integer(key) => Ok(key),
        other => match events.values.as_str(other) {
            Some(text) => whole_number(text),
            None => whole_number(events.values.written(other).trim_end_matches(['N', 'M'])),
        },
    };
    (number.map(Some)).map_err(|why| (line, format!("bad `:value`: {why}")))
}
