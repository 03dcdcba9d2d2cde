//! Gives Jepsen's calls the meaning of a model.

use rustc_hash::FxHashMap;

use super::jepsen_events::{Call, Entry, Events};
use super::jepsen_plain::{self, Texts};
use super::{Builder, Flaw, ModelName, no_operations};
use crate::check::models::{TypedKv, TypedKvOp, TypedRegister};
use crate::history::meter::Meter;
use crate::history::read::excerpt;
use crate::history::value::BYTES_PER_TEXT;
use crate::history::{
    AnyHistory, DepqOp, Header, HistoryFile, KvOp, OpaqueHistory, Operation, RegisterOp, Value,
    Values, operation_named, whole_number,
};

pub(super) fn interpret(
    events: Events,
    model: Option<ModelName>,
    meter: &Meter,
) -> Result<HistoryFile, Flaw> {
    if events.time == 0 {
        return Err(no_operations());
    }
    // Real runs can consist of nemesis entries alone. They pass, with a warning.
    let first = events.calls.first();
    let detected = match first.map_or("read", |call| events.function(call)) {
        "get" | "put" | "append" => ModelName::Kv,
        "read" | "write" | "cas" => ModelName::CasRegister,
        _ => ModelName::Depq,
    };
    let mut file = match model.unwrap_or(detected) {
        ModelName::Depq => depq(&events, meter),
        ModelName::CasRegister => register(events, meter),
        ModelName::Kv => kv(events, meter),
    }?;
    file.timed = false;
    if file.history.operations().len() == 0 {
        let warning = "no operations took effect, so this verdict says nothing";
        file.warnings.push(warning.to_owned());
    }
    Ok(file)
}

fn depq(events: &Events, meter: &Meter) -> Result<HistoryFile, Flaw> {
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
            (None, _) => return Err(events.unknown(call, ModelName::Depq)),
            (Some(DepqOp::Insert(_)), ok) => {
                let key = events.queue_key(call.invocation)?;
                let key =
                    key.ok_or_else(|| (call.invocation.line, "an insert needs a key".into()))?;
                if let Some(ok) = ok
                    && matches!(events.queue_key(ok), Ok(Some(repeated)) if repeated != key)
                {
                    return Err(contradiction(call, ok));
                }
                DepqOp::Insert(key)
            }
            (Some(pending), None) => pending,
            (Some(kind), Some(ok)) => kind.answered(events.queue_key(ok)?.into()),
        }))
    };
    (events.build(meter, meaning)?).finish(Header::default(), AnyHistory::Depq)
}

fn register(events: Events, meter: &Meter) -> Result<HistoryFile, Flaw> {
    let mut integers_only = true;
    let mut plain = events.build(meter, |call, _| {
        register_op(&events, call, |value| {
            integers_only &= matches!(value, Value::Integer(_));
            jepsen_plain::integer(&events.values, value).unwrap_or(0)
        })
    })?;
    let mut fits = true;
    if !integers_only {
        drop(plain);
        let mut meanings = FxHashMap::default();
        plain = events.build(meter, |call, bytes| {
            register_op(&events, call, |value| {
                let integer = jepsen_plain::integer(&events.values, value);
                fits = fits
                    && integer.is_some()
                    && value
                        == *meanings.entry(integer).or_insert_with(|| {
                            *bytes += 4 * size_of::<Value>();
                            value
                        });
                integer.unwrap_or(0)
            })
        })?;
    }
    if fits {
        return plain.finish(Header::default(), AnyHistory::CasRegister);
    }
    drop(plain);
    let (mut numbered, mut numbers) = (Vec::new(), FxHashMap::default());
    let typed = events.build(meter, |call, bytes| {
        register_op(&events, call, |value| {
            *numbers.entry(value).or_insert_with(|| {
                *bytes += 4 * size_of::<Value>();
                numbered.push(value);
                numbered.len() as i64 - 1
            })
        })
    })?;
    let model = TypedRegister::new(events.values, numbered);
    typed.finish(Header::default(), |history| {
        AnyHistory::Other(OpaqueHistory::new(model, history))
    })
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
        _ => return Err(events.unknown(call, ModelName::CasRegister)),
    }))
}

fn kv(events: Events, meter: &Meter) -> Result<HistoryFile, Flaw> {
    if !fits_strings(&events, meter)? {
        return typed_kv(events, meter);
    }
    let plain = events.build(meter, |call, bytes| {
        let mut text = |value| {
            let text = jepsen_plain::text(&events.values, value).expect("all were found to fit");
            *bytes += text.len() + BYTES_PER_TEXT / 4;
            text.into_owned()
        };
        Ok(kv_op(&events, call)?.map(|op| match op {
            TypedKvOp::Get(key, value) => KvOp::Get(text(key), text(value)),
            TypedKvOp::Put(key, value) => KvOp::Put(text(key), text(value)),
            TypedKvOp::Append(key, value) => KvOp::Append(text(key), text(value)),
        }))
    })?;
    plain.finish(Header::default(), AnyHistory::Kv)
}

/// Whether a store of strings gets the verdict that these calls should.
fn fits_strings(events: &Events, meter: &Meter) -> Result<bool, Flaw> {
    let mut texts = Texts::default();
    for call in events.effective() {
        if let Some(op) = kv_op(events, call)?
            && texts.note(&events.values, op).is_none()
        {
            return Ok(false);
        }
        let held = meter.hold(events.bytes() + texts.bytes());
        held.map_err(|limit| (call.invocation.line, limit.to_string()))?;
    }
    Ok(texts.appends_are_plain(&events.values))
}

fn typed_kv(events: Events, meter: &Meter) -> Result<HistoryFile, Flaw> {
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
    typed.finish(Header::default(), |history| {
        AnyHistory::Other(OpaqueHistory::new(TypedKv(events.values), history))
    })
}

fn kv_op(events: &Events, call: &Call) -> Result<Option<TypedKvOp>, Flaw> {
    let line = call.invocation.line;
    let key = || events.scalar(call.key, line, "key");
    let given = || events.scalar(argument(events, call)?, line, "value");
    Ok(Some(match (events.function(call), call.ok) {
        ("get", None) => return Ok(None),
        ("get", Some(ok)) => TypedKvOp::Get(key()?, events.scalar(ok.value, ok.line, "value")?),
        ("put", _) => TypedKvOp::Put(key()?, given()?),
        ("append", _) => TypedKvOp::Append(key()?, given()?),
        _ => return Err(events.unknown(call, ModelName::Kv)),
    }))
}

/// The `:value` of an invocation. Its completion may leave that out or put something of another
/// type in its place, such as `true` or `"OK"`, but may not repeat it as another value.
fn argument(events: &Events, call: &Call) -> Result<Option<Value>, Flaw> {
    if let (Some(given), Some(ok)) = (call.invocation.value, call.ok)
        && let Some(repeated) = ok.value
        && contradicts(&events.values, given, repeated)
    {
        return Err(contradiction(call, ok));
    }
    Ok(call.invocation.value)
}

fn contradicts(values: &Values, given: Value, repeated: Value) -> bool {
    if given == repeated || matches!(repeated, Value::Nil | Value::Unsupported(_)) {
        return false;
    }
    let whole = |value| jepsen_plain::whole(values, value);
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

fn contradiction(call: &Call, ok: Entry) -> Flaw {
    let cause = format!(
        "this completion has another `:value` than its invocation at line {}",
        call.invocation.line
    );
    (ok.line, cause)
}

fn missing(line: usize, field: &str) -> Flaw {
    (line, format!("the entry has no `:{field}`"))
}

impl Events {
    /// The operations of the calls. `meaning` gives `None` for a call that can have no effect, and
    /// adds to its second argument the memory that it allocates.
    fn build<A>(
        &self,
        meter: &Meter,
        mut meaning: impl FnMut(&Call, &mut usize) -> Result<Option<A>, Flaw>,
    ) -> Result<Builder<A>, Flaw> {
        let (mut builder, mut bytes) = (Builder::new(), self.bytes());
        for call in self.effective() {
            let Some(action) = meaning(call, &mut bytes)? else {
                continue;
            };
            let Entry { time, line, .. } = call.invocation;
            let process = self.processes.text(call.process).as_bytes();
            let operation = Operation {
                thread: builder.thread(process),
                action,
                call: time,
                ret: call.ok.map(|ok| ok.time),
            };
            builder.push(line, operation);
            if call.ok.is_none() {
                // If the process goes on, it does so as a new thread.
                builder.numbers.remove(process);
            }
            (meter.hold(bytes + builder.bytes())).map_err(|limit| (line, limit.to_string()))?;
        }
        Ok(builder)
    }

    fn function(&self, call: &Call) -> &str {
        self.functions.text(call.function)
    }

    fn shown(&self, value: Value) -> String {
        excerpt(&self.values.written(value))
    }

    fn unknown(&self, call: &Call, model: ModelName) -> Flaw {
        let (model, function) = (model.name(), excerpt(self.function(call)));
        let cause = format!("the {model} model has no operation {function}");
        (call.invocation.line, cause)
    }

    /// The value of a `field`, if it is one that a register or a store can hold.
    fn scalar(&self, value: Option<Value>, line: usize, field: &str) -> Result<Value, Flaw> {
        let value = value.ok_or_else(|| missing(line, field))?;
        let why = match value {
            // Taking `[key value]` for one register's value would give a wrong verdict.
            Value::Pair(_) => "it is a pair, and histories of `[key value]` pairs are not read",
            Value::Unsupported(_) => {
                "expected nil, a boolean, a string, a keyword, a character, a UUID, or a number that is not NaN and has no leading zeros"
            }
            _ => return Ok(value),
        };
        Err((line, format!("bad `:{field}` {}: {why}", self.shown(value))))
    }

    /// A queue's key, however the whole number is spelt, or `None` for nil.
    fn queue_key(&self, Entry { line, value, .. }: Entry) -> Result<Option<i64>, Flaw> {
        let number = match value.ok_or_else(|| missing(line, "value"))? {
            Value::Nil => return Ok(None),
            Value::Integer(key) => Ok(key),
            other => match self.values.as_str(other) {
                Some(text) => whole_number(text),
                None => whole_number(self.values.written(other).trim_end_matches(['N', 'M'])),
            },
        };
        (number.map(Some)).map_err(|why| (line, format!("bad `:value`: {why}")))
    }
}
