//! The built-in models, written for porcupine-rs.

use std::collections::BTreeMap;

use depq_check::history::{DepqOp, KvOp, Operation, RegisterOp};
use porcupine_rs::Model;

/// A pending operation returns at the end of time, where it can take effect unseen.
pub fn convert<M: Model>(ops: &[Operation<M::Op>]) -> Vec<porcupine_rs::Operation<M>> {
    let convert = |op: &Operation<M::Op>| porcupine_rs::Operation {
        client_id: Some(op.thread),
        call_time: op.call,
        return_time: op.ret.unwrap_or(i64::MAX),
        op: op.action.clone(),
        metadata: None,
    };
    ops.iter().map(convert).collect()
}

#[derive(Clone)]
pub struct Depq;

impl Model for Depq {
    type State = Vec<i64>;
    type Op = DepqOp;
    type Metadata = ();

    fn init() -> Vec<i64> {
        Vec::new()
    }

    fn step(keys: &Vec<i64>, op: &DepqOp) -> (bool, Vec<i64>) {
        let next = crate::brute::depq(keys, op);
        (next.is_some(), next.unwrap_or_default())
    }
}

#[derive(Clone)]
pub struct Register;

/// Marks the pending operations, since a pending compare-and-set may also find another value.
pub fn mark_pending(ops: &[Operation<RegisterOp>]) -> Vec<Operation<(RegisterOp, bool)>> {
    let mark = |op: &Operation<RegisterOp>| Operation {
        thread: op.thread,
        action: (op.action, op.ret.is_none()),
        call: op.call,
        ret: op.ret,
    };
    ops.iter().map(mark).collect()
}

impl Model for Register {
    type State = Option<i64>;
    type Op = (RegisterOp, bool);
    type Metadata = ();

    fn init() -> Option<i64> {
        None
    }

    fn step(&value: &Option<i64>, &(op, pending): &Self::Op) -> (bool, Option<i64>) {
        match op {
            RegisterOp::Write(new) => (true, new),
            RegisterOp::Read(found) if found == value => (true, value),
            RegisterOp::Cas(found, new) if found == value => (true, new),
            _ => (pending, value),
        }
    }
}

/// One key of a store.
#[derive(Clone)]
pub struct Kv;

pub fn key(op: &KvOp) -> &str {
    match op {
        KvOp::Get(key, _) | KvOp::Put(key, _) | KvOp::Append(key, _) | KvOp::Delete(key) => key,
        _ => unreachable!("no test makes {op}"),
    }
}

impl Model for Kv {
    type State = String;
    type Op = KvOp;
    type Metadata = ();

    fn partition_operations(
        history: &[porcupine_rs::Operation<Self>],
    ) -> Vec<Vec<porcupine_rs::Operation<Self>>> {
        let mut parts: BTreeMap<&str, Vec<_>> = BTreeMap::new();
        for op in history {
            parts.entry(key(&op.op)).or_default().push(op.clone());
        }
        parts.into_values().collect()
    }

    fn init() -> String {
        String::new()
    }

    fn step(value: &String, op: &KvOp) -> (bool, String) {
        match op {
            KvOp::Put(_, new) => (true, new.clone()),
            KvOp::Append(_, tail) => (true, [value.as_str(), tail].concat()),
            KvOp::Delete(_) => (true, String::new()),
            KvOp::Get(_, found) if found == value => (true, value.clone()),
            _ => (false, String::new()),
        }
    }
}
