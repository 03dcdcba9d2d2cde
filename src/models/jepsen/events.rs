//! Pairs Jepsen's invocations with their completions, whatever the model.
//!
//! Time is the order of the entries. `:fail` means no effect. `:info`, or no completion, means
//! that the operation may take effect at any later time, or never.

use rustc_hash::FxHashMap;

use super::value::{Interner, Value, Values};
use crate::history::assumption::Assumed;
use crate::history::builder::growing;
use crate::history::spelling::excerpt;

/// An entry's `:type`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum EventType {
    Invoke,
    Ok,
    Fail,
    Info,
}

impl EventType {
    pub fn find(name: &str) -> Option<Self> {
        let all = [
            ("invoke", EventType::Invoke),
            ("ok", EventType::Ok),
            ("fail", EventType::Fail),
            ("info", EventType::Info),
        ];
        let mut named = all.iter().filter(|it| it.0.eq_ignore_ascii_case(name));
        named.next().map(|it| it.1)
    }

    pub fn named(name: &str) -> Result<Self, String> {
        Self::find(name).ok_or_else(|| {
            format!(
                "unknown `:type` {}; it is one of :invoke, :ok, :fail, :info",
                excerpt(name)
            )
        })
    }

    /// Whether the entry's `:value` is an argument or a result. The others' is never used.
    pub fn has_value(self) -> bool {
        matches!(self, EventType::Invoke | EventType::Ok)
    }
}

/// One entry of a client.
pub(crate) struct Event {
    pub line: usize,
    /// As [`Events::process`] numbers it.
    pub process: u32,
    pub kind: EventType,
    /// As [`Events::function_number`] numbers it.
    pub function: u32,
    pub key: Option<Value>,
    pub value: Option<Value>,
    /// As [`Call::denied_by`].
    pub denied_by: Option<u32>,
}

/// An invocation with its completion.
pub(crate) struct Call {
    pub process: u32,
    pub function: u32,
    pub key: Option<Value>,
    pub invocation: Entry,
    /// Its `:ok`.
    pub ok: Option<Entry>,
    pub failed: bool,
    /// A field of its completion, among [`Events::ignored`], that may report a failure.
    pub denied_by: Option<u32>,
}

/// When and where an invocation or a completion stands, and its `:value`.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub time: i64,
    pub line: usize,
    pub value: Option<Value>,
}

#[derive(Default)]
pub(crate) struct Events {
    pub calls: Vec<Call>,
    pub values: Values,
    pub processes: Interner,
    /// In lower case.
    pub functions: Interner,
    /// The names of the fields that are not read.
    pub ignored: Interner,
    /// What the reader found odd about the file.
    pub warnings: Vec<String>,
    /// How many entries there have been.
    pub time: i64,
    /// What the user says that a register holds at the start.
    pub initial: Option<Value>,
    pub assumed: Assumed,
    /// The elements of each collection that a read or a drain of a container returns.
    pub collections: FxHashMap<Value, Vec<Value>>,
    /// The keys that calls give in one of those fields, each with the number of the field.
    pub(super) offered_keys: Vec<(u32, Value)>,
    /// By process: its call, if it is in one.
    open: Vec<Option<usize>>,
}

impl Events {
    /// Counts an entry that is no client's.
    pub fn pass_over(&mut self) {
        self.time += 1;
    }

    pub fn process(&mut self, name: &str) -> u32 {
        let process = self.processes.number(name);
        if process as usize == self.open.len() {
            self.open.push(None);
        }
        process
    }

    pub fn function_number(&mut self, name: &str) -> u32 {
        if name.bytes().any(|it| it.is_ascii_uppercase()) {
            self.functions.number(&name.to_ascii_lowercase())
        } else {
            self.functions.number(name)
        }
    }

    #[inline(always)]
    pub fn push(&mut self, event: Event) -> Result<(), String> {
        self.time += 1;
        let entry = Entry {
            time: self.time,
            line: event.line,
            value: event.value,
        };
        let (process, function) = (event.process, event.function);
        let open = &mut self.open[process as usize];
        match (event.kind, open.take().map(|call| &mut self.calls[call])) {
            (EventType::Invoke, Some(busy)) => Err(format!(
                "process {} is in two operations at once: that of line {} has not completed",
                excerpt(self.processes.text(process)),
                busy.invocation.line
            )),
            (EventType::Invoke, None) => {
                *open = Some(self.calls.len());
                self.calls.push(Call {
                    process,
                    function,
                    key: event.key,
                    invocation: entry,
                    ok: None,
                    failed: false,
                    denied_by: None,
                });
                Ok(())
            }
            (_, None) => Err(format!(
                "process {} completes an operation that it never invoked",
                excerpt(self.processes.text(process))
            )),
            (_, Some(call))
                if call.function != function || event.key.is_some() && event.key != call.key =>
            {
                Err(format!(
                    "this completion does not match its invocation at line {}",
                    call.invocation.line
                ))
            }
            (kind, Some(call)) => {
                call.ok = (kind == EventType::Ok).then_some(entry);
                call.failed = kind == EventType::Fail;
                call.denied_by = event.denied_by;
                Ok(())
            }
        }
    }

    /// The calls that may have had an effect.
    pub fn effective(&self) -> impl Iterator<Item = &Call> {
        self.calls.iter().filter(|call| !call.failed)
    }

    /// The memory that the events take.
    pub fn bytes(&self) -> usize {
        growing(&self.calls)
            + growing(&self.open)
            + growing(&self.offered_keys)
            + self.values.bytes()
            + self.processes.bytes()
            + self.functions.bytes()
            + self.ignored.bytes()
    }
}
