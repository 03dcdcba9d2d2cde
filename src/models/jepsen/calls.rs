//! What every model needs to turn Jepsen's calls into its operations.

use super::events::{Call, Entry, Events};
use super::value::{Value, Values};
use crate::check::read_meter::ReadMeter;
use crate::history::Operation;
use crate::history::builder::{Builder, LineError};
use crate::history::spelling::excerpt;

/// The `:value` of an invocation. Its completion may leave that out or put something of another
/// type in its place, such as `true` or `"OK"`, but may not repeat it as another value.
pub(crate) fn argument(events: &Events, call: &Call) -> Result<Option<Value>, LineError> {
    if let (Some(given), Some(ok)) = (call.invocation.value, call.ok)
        && let Some(repeated) = ok.value
        && contradicts(&events.values, given, repeated)
    {
        return Err(contradiction(call, ok));
    }
    Ok(call.invocation.value)
}

pub(super) fn contradicts(values: &Values, given: Value, repeated: Value) -> bool {
    if given == repeated || matches!(repeated, Value::Nil | Value::Unsupported(_)) {
        return false;
    }
    let whole = |value| values.whole(value);
    match (values.as_pair(given), values.as_pair(repeated)) {
        (Some(given), Some(repeated)) => {
            let same = |(a, b)| a == b || whole(a).is_some() && whole(a) == whole(b);
            return !given.into_iter().zip(repeated).all(same);
        }
        (None, None) => {}
        _ => return false,
    }
    // A scalar's first character tells its type, with all numbers as one.
    let kind = |value| match values.written(value).chars().next() {
        Some('t' | 'f') => 't',
        Some(mark @ ('"' | ':' | '\\' | '#')) => mark,
        _ => '0',
    };
    let same_number = whole(given).is_some() && whole(given) == whole(repeated);
    given == Value::Nil || kind(given) == kind(repeated) && !same_number
}

pub(crate) fn contradiction(call: &Call, ok: Entry) -> LineError {
    let cause = format!(
        "this completion has another `:value` than its invocation at line {}",
        call.invocation.line
    );
    (ok.line, cause)
}

pub(crate) fn missing(line: usize, field: &str) -> LineError {
    (line, format!("the entry has no `:{field}`"))
}

impl Events {
    /// The operations of the calls. `meaning` gives `None` for a call that can have no effect, and
    /// adds to its second argument the memory that it allocates.
    pub fn build<A>(
        &self,
        meter: &ReadMeter,
        mut meaning: impl FnMut(&Call, &mut usize) -> Result<Option<A>, LineError>,
    ) -> Result<Builder<A>, LineError> {
        let (mut builder, mut bytes) = (Builder::default(), self.bytes());
        let mut threads = vec![None; self.processes.len()];
        for call in self.effective() {
            let Some(action) = meaning(call, &mut bytes)? else {
                continue;
            };
            let Entry { time, line, .. } = call.invocation;
            let current = &mut threads[call.process as usize];
            let thread =
                (*current).unwrap_or_else(|| builder.add_thread(self.processes.text(call.process)));
            // If a process goes on after a call that is pending, it does so as a new thread.
            *current = call.ok.map(|_| thread);
            builder.push(
                line,
                thread,
                Operation::new(action, time, call.ok.map(|ok| ok.time)),
            );
            meter.hold(line, bytes + builder.bytes())?;
        }
        Ok(builder)
    }

    pub fn function(&self, call: &Call) -> &str {
        self.functions.text(call.function)
    }

    pub fn shown(&self, value: Value) -> String {
        excerpt(&self.values.written(value))
    }

    /// The error for a call that `model` does not have, which may belong to another workload.
    pub fn unknown(&self, call: &Call, model: &str) -> LineError {
        (self.of_other_workload(call)).unwrap_or_else(|| self.not_in_model(call, model))
    }

    pub fn not_in_model(&self, call: &Call, model: &str) -> LineError {
        let function = excerpt(self.function(call));
        let cause = format!("the {model} model has no operation {function}");
        (call.invocation.line, cause)
    }

    pub fn not_in_any_model(&self, call: &Call) -> LineError {
        let function = excerpt(self.function(call));
        let cause = format!(
            "{function} is an operation of none of the built-in models; the library checks a history against a `Model` of your own"
        );
        (self.of_other_workload(call)).unwrap_or((call.invocation.line, cause))
    }

    fn of_other_workload(&self, call: &Call) -> Option<LineError> {
        let (workload, checker) = other_workload(self.function(call))?;
        let function = excerpt(self.function(call));
        let cause = format!(
            "{function} is an operation of {workload}, which depq-check does not check; use {checker}"
        );
        Some((call.invocation.line, cause))
    }

    /// What a read or a drain returned.
    pub fn elements(&self, ok: Entry) -> Result<&[Value], LineError> {
        match ok.value.ok_or_else(|| missing(ok.line, "value"))? {
            Value::Nil => Ok(&[]),
            value => self.collections.get(&value).map(Vec::as_slice).ok_or_else(|| {
                let cause = format!("bad `:value` {}: expected a set, a vector or a list. For a counter workload, use Jepsen's own checker", self.shown(value));
                (ok.line, cause)
            }),
        }
    }

    /// The value of a `field`, if it is one that a register or a store can hold.
    pub fn scalar(
        &self,
        value: Option<Value>,
        line: usize,
        field: &str,
    ) -> Result<Value, LineError> {
        let value = value.ok_or_else(|| missing(line, field))?;
        let why = match value {
            Value::Pair(_) => "expected one value, and not a pair",
            Value::Unsupported(_) => {
                "expected nil, a boolean, a string, a keyword, a character, a UUID, or a number that is not NaN and has no leading zeros"
            }
            _ => return Ok(value),
        };
        Err((line, format!("bad `:{field}` {}: {why}", self.shown(value))))
    }
}

/// The workload of Jepsen or Maelstrom that has this function, and what checks it.
fn other_workload(function: &str) -> Option<(&'static str, &'static str)> {
    const OWN: &str = "Jepsen's own checker for it";
    Some(match function {
        "txn" => ("a transactional workload", "Elle"),
        "transfer" => ("a bank workload", OWN),
        "send" | "assign" | "subscribe" => ("a Kafka workload", OWN),
        "generate" => ("a unique-ID workload", OWN),
        "broadcast" | "echo" => ("one of Maelstrom's messaging workloads", "Maelstrom"),
        _ => return None,
    })
}
