//! Knossos's mutex: it starts free, and any process may release it while it is held. A history
//! may have one for each of several names.

use std::collections::BTreeSet;
use std::hash::Hash;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::check::Model;
use crate::check::read_meter::ReadMeter;
use crate::history::assumption::Assumption::{NamedLocks, OneLock};
use crate::history::assumption::Doubt;
use crate::history::builder::{BYTES_PER_TEXT, LineError};
use crate::models::jepsen::{Call, Events, Value};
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

/// A mutex for each of these names.
struct Mutexes(Vec<String>);

impl Model for Mutexes {
    /// With the index of its name.
    type Op = (usize, MutexOp);
    /// Those that are held.
    type State = BTreeSet<usize>;
    type Undo = usize;

    fn init(&self) -> Self::State {
        BTreeSet::new()
    }

    fn apply(&self, held: &mut Self::State, &(name, op): &Self::Op) -> Option<usize> {
        let changed = match op {
            MutexOp::Acquire => held.insert(name),
            MutexOp::Release => held.remove(&name),
        };
        changed.then_some(name)
    }

    fn undo(&self, held: &mut Self::State, name: usize) {
        if !held.remove(&name) {
            held.insert(name);
        }
    }

    fn needs(&self, next: &Self::Op, pending: &Self::Op) -> bool {
        next != pending
    }

    fn partition(&self, op: &Self::Op) -> impl Eq + Hash {
        op.0
    }
}

impl Describe for Mutexes {
    const KEYED: bool = true;

    fn operation(&self, (name, op): &Self::Op) -> String {
        format!("{} {}", Mutex.operation(op), self.0[*name])
    }

    fn state(&self, held: &Self::State, (name, op): &Self::Op) -> String {
        Mutex.state(&held.contains(name), op)
    }
}

/// Values that differ may name locks, or else owners or tokens. They are taken for locks, unless
/// each is its own process, or no release has the value of an acquire.
fn doubt_of_values(events: &Events) -> Option<Doubt> {
    let value = |call: &Call| call.invocation.value.filter(|&it| it != Value::Nil);
    events
        .effective()
        .try_for_each(|call| value(call).map(drop))?;
    let first = events.effective().next()?;
    let second = events
        .effective()
        .find(|call| value(call) != value(first))?;
    let is_owner = |call: &Call| {
        value(call).is_some_and(|it| {
            events.values.written(it).trim_matches(['"', ':'])
                == events.processes.text(call.process)
        })
    };
    let (acquires, releases): (Vec<_>, Vec<_>) =
        (events.effective()).partition(|call| ["acquire", "lock"].contains(&events.function(call)));
    let acquired: FxHashSet<_> = acquires.into_iter().map(value).collect();
    let are_tokens =
        !releases.is_empty() && !releases.iter().any(|it| acquired.contains(&value(it)));
    let (read, taken, other) = match events.effective().all(is_owner) {
        true => ("owners of one lock", OneLock, NamedLocks),
        false if are_tokens => ("tokens of one lock", OneLock, NamedLocks),
        false => ("two locks", NamedLocks, OneLock),
    };
    let cite = |call: &Call| {
        Some(format!(
            "{} at line {}",
            events.shown(value(call)?),
            call.invocation.line
        ))
    };
    let seen = format!("{} and {} were read as {read}", cite(first)?, cite(second)?);
    Some(Doubt {
        seen,
        taken,
        other,
        is_strong: true,
    })
}

pub(super) fn from_jepsen(mut events: Events, meter: &ReadMeter) -> Result<Parsed, LineError> {
    let op = |events: &Events, call: &Call| match events.function(call) {
        "acquire" | "lock" => Ok(MutexOp::Acquire),
        "release" | "unlock" => Ok(MutexOp::Release),
        _ => Err(events.unknown(call, "mutex")),
    };
    let may_have_key =
        |call: &Call| call.key.is_some() || matches!(call.invocation.value, Some(Value::Pair(_)));
    let is_keyed = events.effective().any(may_have_key) && events.take_keys()?;
    let doubt = (!is_keyed).then(|| doubt_of_values(&events)).flatten();
    let taken = (events.assumed.answer(OneLock)).or(doubt.as_ref().map(|it| it.taken));
    let mut parsed = if is_keyed || taken == Some(NamedLocks) {
        let (mut numbers, mut names) = (FxHashMap::default(), Vec::new());
        let built = events.build(meter, |call, bytes| {
            let name = if is_keyed {
                call.key
            } else {
                call.invocation.value
            };
            let number = *numbers
                .entry(name.unwrap_or(Value::Nil))
                .or_insert_with_key(|&name| {
                    names.push(events.values.written(name));
                    *bytes += names[names.len() - 1].len() + BYTES_PER_TEXT;
                    names.len() - 1
                });
            Ok(Some((number, op(&events, call)?)))
        })?;
        built.finish(|history| AnyHistory::Other(OpaqueHistory::new(Mutexes(names), history)))?
    } else {
        let built = events.build(meter, |call, _| op(&events, call).map(Some))?;
        built.finish(|history| AnyHistory::Other(OpaqueHistory::new(Mutex, history)))?
    };
    parsed.2.doubts.extend(doubt);
    Ok(parsed)
}
