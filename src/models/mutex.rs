//! Knossos's mutex: it starts free, and any process may release it while it is held.

use crate::check::Model;
use crate::check::read_budget::ReadBudget;
use crate::history::builder::Flaw;
use crate::models::jepsen::{Events, Value};
use crate::models::{AnyHistory, Describe, OpaqueHistory, Parsed};

struct Mutex;

/// An operation that succeeded or may have. One that failed is not in a history.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum MutexOp {
    Acquire,
    Release,
}

impl Model for Mutex {
    type Op = MutexOp;
    /// Whether it is held.
    type State = bool;
    type Undo = ();

    fn init(&self) -> bool {
        false
    }

    fn apply(&self, held: &mut bool, op: &MutexOp) -> Option<()> {
        (*held == (*op == MutexOp::Release)).then(|| *held = !*held)
    }

    fn undo(&self, held: &mut bool, (): ()) {
        *held = !*held;
    }

    fn needs(&self, next: &MutexOp, pending: &MutexOp) -> bool {
        next != pending
    }
}

impl Describe for Mutex {
    const BUILT_IN: bool = true;

    fn operation(&self, op: &MutexOp) -> String {
        match op {
            MutexOp::Acquire => "acquire".to_owned(),
            MutexOp::Release => "release".to_owned(),
        }
    }

    fn state(&self, held: &bool, _: &MutexOp) -> String {
        if *held { "held" } else { "free" }.to_owned()
    }
}

pub(super) fn from_jepsen(events: Events, budget: &ReadBudget) -> Result<Parsed, Flaw> {
    let built = events.build(budget, |call, _| {
        let op = match events.function(call) {
            "acquire" => MutexOp::Acquire,
            "release" => MutexOp::Release,
            _ => return Err(events.unknown(call, Some("mutex"))),
        };
        // Taking several mutexes for one would give a wrong verdict.
        let is_pair = matches!(call.invocation.value, Some(Value::Pair(_)));
        if is_pair || call.key.is_some_and(|key| key != Value::Nil) {
            let cause = "the mutex model has one mutex, so it takes no `:key` or `[key value]`";
            return Err((call.invocation.line, cause.into()));
        }
        Ok(Some(op))
    })?;
    built.finish(|history| AnyHistory::Other(OpaqueHistory::new(Mutex, history)))
}
