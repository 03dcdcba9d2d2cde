//! Pairs Jepsen's invocations with their completions, and gives them a model's meaning.
//!
//! Time is the order of the entries. `:fail` means no effect. `:info`, or no completion, means
//! that the operation may take effect at any later time, or never.

use rustc_hash::FxHashMap;

use super::{Builder, Flaw, ModelName, no_operations};
use crate::history::read::excerpt;
use crate::history::{
    AnyHistory, DepqOp, Header, History, HistoryFile, KvOp, Operation, RegisterOp, operation_named,
    whole_number,
};

#[derive(PartialEq)]
pub(super) enum Value {
    Absent,
    Nil,
    Number(i64),
    Text(String),
    Word(String),
    Pair(Box<[Value; 2]>),
    Other,
}

pub(super) struct Event {
    pub line: usize,
    pub process: String,
    pub kind: String,
    pub function: String,
    pub key: Option<Value>,
    pub value: Value,
}

impl Event {
    /// Whether this invocation has an argument, and its completion repeats that as something else.
    fn contradicts(&self, repeated: &Value) -> bool {
        matches!(
            &*self.function,
            "insert" | "write" | "cas" | "put" | "append"
        ) && std::mem::discriminant(&self.value) == std::mem::discriminant(repeated)
            && self.value != *repeated
    }
}

struct Call {
    invocation: Event,
    time: i64,
    /// The time and value of its `:ok`.
    ok: Option<(i64, Value)>,
    failed: bool,
}

#[derive(Default)]
pub(super) struct Events {
    calls: Vec<Call>,
    /// Each busy process's call.
    open: FxHashMap<String, usize>,
    time: i64,
}

impl Events {
    pub fn push(&mut self, mut event: Event) -> Result<(), String> {
        self.time += 1;
        if event.process == "nemesis" {
            return Ok(());
        }
        event.function.make_ascii_lowercase();
        let (kind, process) = (event.kind.to_ascii_lowercase(), excerpt(&event.process));
        if kind == "invoke" {
            if let Some(busy) = self.open.insert(event.process.clone(), self.calls.len()) {
                let line = self.calls[busy].invocation.line;
                return Err(format!(
                    "process {process} is in two operations at once: that of line {line} has not completed"
                ));
            }
            self.calls.push(Call {
                invocation: event,
                time: self.time,
                ok: None,
                failed: false,
            });
            return Ok(());
        }
        let open = self.open.remove(&event.process);
        let call = &mut self.calls[open.ok_or(format!(
            "process {process} completes an operation that it never invoked"
        ))?];
        let other_key = event.key.is_some() && event.key != call.invocation.key;
        if call.invocation.function != event.function || other_key {
            return Err(format!(
                "this completion does not match its invocation at line {}",
                call.invocation.line
            ));
        }
        match &*kind {
            "ok" if call.invocation.contradicts(&event.value) => {
                return Err(format!(
                    "this completion has another `:value` than its invocation at line {}",
                    call.invocation.line
                ));
            }
            "ok" => call.ok = Some((self.time, event.value)),
            "fail" => call.failed = true,
            "info" => {}
            _ => {
                return Err(format!(
                    "unknown `:type` {}; it is one of :invoke, :ok, :fail, :info",
                    excerpt(&kind)
                ));
            }
        }
        Ok(())
    }

    pub fn finish(self, model: Option<ModelName>) -> Result<HistoryFile, Flaw> {
        if self.time == 0 {
            return Err(no_operations());
        }
        // Real runs can consist of nemesis entries alone. They pass, with a warning.
        let first = self
            .calls
            .first()
            .map_or("read", |call| &call.invocation.function);
        match model.unwrap_or(match first {
            "get" | "put" | "append" => ModelName::Kv,
            "read" | "write" | "cas" => ModelName::CasRegister,
            _ => ModelName::Depq,
        }) {
            ModelName::Depq => self.build(depq, AnyHistory::Depq),
            ModelName::CasRegister => self.build(register, AnyHistory::CasRegister),
            ModelName::Kv => self.build(kv, AnyHistory::Kv),
        }
    }

    fn build<A>(
        &self,
        meaning: Meaning<A>,
        wrap: fn(History<A>) -> AnyHistory,
    ) -> Result<HistoryFile, Flaw> {
        let mut builder = Builder::new();
        for Call {
            invocation,
            time,
            ok,
            ..
        } in self.calls.iter().filter(|call| !call.failed)
        {
            let (ret, result) = ok.as_ref().map(|(time, value)| (*time, value)).unzip();
            if let Some(action) =
                meaning(invocation, result).map_err(|cause| (invocation.line, cause))?
            {
                let thread = builder.thread(invocation.process.as_bytes());
                builder.push(
                    invocation.line,
                    Operation {
                        thread,
                        action,
                        call: *time,
                        ret,
                    },
                );
                if ret.is_none() {
                    // If the process goes on, it does so as a new thread.
                    builder.numbers.remove(invocation.process.as_bytes());
                }
            }
        }
        let vacuous = builder.operations.is_empty();
        let mut file = builder.finish(Header::default(), wrap)?;
        file.warnings.extend(
            vacuous.then(|| "no operations took effect, so this verdict says nothing".to_owned()),
        );
        Ok(file)
    }
}

/// What an invocation and its result mean in a model, or `None` if they can have no effect.
type Meaning<A> = fn(&Event, Option<&Value>) -> Result<Option<A>, String>;

fn unknown<A>(event: &Event, model: ModelName) -> Result<A, String> {
    Err(format!(
        "the {} model has no operation {}",
        model.name(),
        excerpt(&event.function)
    ))
}

fn number_or_nil(value: &Value) -> Result<Option<i64>, String> {
    match value {
        Value::Nil => Ok(None),
        Value::Number(number) => Ok(Some(*number)),
        Value::Text(text) => whole_number(text)
            .map(Some)
            .map_err(|why| format!("bad `:value`: {why}")),
        Value::Absent => Err("the operation or its completion has no `:value`".into()),
        _ => Err(
            "the `:value` of the operation or its completion is neither nil nor a 64-bit integer"
                .into(),
        ),
    }
}

fn depq(event: &Event, result: Option<&Value>) -> Result<Option<DepqOp>, String> {
    Ok(Some(match (operation_named(&event.function), result) {
        (None, _) => return unknown(event, ModelName::Depq),
        (Some(DepqOp::Insert(_)), _) => {
            DepqOp::Insert(number_or_nil(&event.value)?.ok_or("an insert needs a key")?)
        }
        (Some(pending), None) => pending,
        (Some(kind), Some(result)) => kind.answered(number_or_nil(result)?.into()),
    }))
}

fn register(event: &Event, result: Option<&Value>) -> Result<Option<RegisterOp>, String> {
    if event.key.is_some() {
        return Err("the cas-register model has one register, so it takes no `:key`".into());
    }
    Ok(match (&*event.function, &event.value) {
        ("read", _) => result.map(number_or_nil).transpose()?.map(RegisterOp::Read),
        ("write", value) => Some(RegisterOp::Write(number_or_nil(value)?)),
        ("cas", Value::Pair(pair)) => Some(RegisterOp::Cas(
            number_or_nil(&pair[0])?,
            number_or_nil(&pair[1])?,
        )),
        ("cas", _) => return Err("a cas needs `:value [from to]`".into()),
        _ => return unknown(event, ModelName::CasRegister),
    })
}

fn kv(event: &Event, result: Option<&Value>) -> Result<Option<KvOp>, String> {
    let text = |value: &Value, field| match value {
        Value::Text(text) | Value::Word(text) => Ok(text.clone()),
        Value::Number(number) => Ok(number.to_string()),
        Value::Nil if field == "value" => Ok(String::new()),
        _ => Err(format!(
            "the operation or its completion has no string as `:{field}`"
        )),
    };
    let key = || text(event.key.as_ref().unwrap_or(&Value::Absent), "key");
    Ok(Some(match (&*event.function, result) {
        ("get", None) => return Ok(None),
        ("get", Some(result)) => KvOp::Get(key()?, text(result, "value")?),
        ("put", _) => KvOp::Put(key()?, text(&event.value, "value")?),
        ("append", _) => KvOp::Append(key()?, text(&event.value, "value")?),
        _ => return unknown(event, ModelName::Kv),
    }))
}
