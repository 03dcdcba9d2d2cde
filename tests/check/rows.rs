//! Seeded histories of any container as the rows of a file, and plain models of those containers.

use std::collections::{BTreeSet, VecDeque};
use std::fmt::Write;

use depq_check::history::{DepqOp, Operation};
use serde_json::{Value, json};

use crate::simulate::{Simulation, perform};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Depq,
    Fifo,
    Stack,
    Set,
}

/// The fields `op`, `key` and `result`.
#[derive(Clone, Debug, PartialEq)]
pub struct Row(pub &'static str, pub Option<i64>, pub Option<Value>);

impl Row {
    /// The key that it names or returns.
    pub fn key(&self) -> Option<i64> {
        self.1.or(self.2.as_ref().and_then(Value::as_i64))
    }
}

impl Kind {
    /// A set's keys come from the times of its operations, so that those which overlap often share one.
    fn request(self, op: DepqOp, index: usize, keys: Option<i64>) -> Row {
        let names = match self {
            Kind::Depq => [op.name(); 3],
            Kind::Fifo => ["enqueue", "dequeue", "peek"],
            Kind::Stack => ["push", "pop", "peek"],
            Kind::Set => ["add", "remove", "contains"],
        };
        let mixed = ((index as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as i64;
        let own = keys.map_or(index as i64 / 4 + mixed % 4, |keys| mixed % keys);
        let key = Some(own).filter(|_| self == Kind::Set);
        match op {
            DepqOp::Insert(value) => Row(names[0], key.or(Some(value)), None),
            DepqOp::Extract(..) => Row(names[1], key, None),
            _ => Row(names[2], key, None),
        }
    }

    /// A linearizable history. A FIFO queue or a stack refuses an insert while it holds `room` values.
    pub fn simulate(self, simulation: Simulation, room: usize, seed: u64) -> Vec<Operation<Row>> {
        let (mut queue, mut values, mut keys) = (BTreeSet::new(), VecDeque::new(), BTreeSet::new());
        let mut results = vec![None; simulation.operations];
        let ops = simulation.run_on(seed, |op, index| {
            results[index] = match self.request(op, index, simulation.keys) {
                Row("insert", ..) => Some(perform(&mut queue, op, index)).and(None),
                _ if self == Kind::Depq => Some(json!(perform(&mut queue, op, index).key())),
                Row("add", Some(key), _) => Some(json!(keys.insert(key))),
                Row("remove", Some(key), _) => Some(json!(keys.remove(&key))),
                Row("contains", Some(key), _) => Some(json!(keys.contains(&key))),
                Row(_, Some(_), _) if values.len() >= room => Some(json!(false)),
                Row(_, Some(value), _) => {
                    values.push_back(value);
                    None
                }
                Row("dequeue", ..) => Some(json!(values.pop_front())),
                Row("pop", ..) => Some(json!(values.pop_back())),
                _ if self == Kind::Fifo => Some(json!(values.front())),
                _ => Some(json!(values.back())),
            };
            op
        });
        let row = |(index, op): (usize, &Operation<DepqOp>)| {
            let Row(name, key, _) = self.request(op.action, index, simulation.keys);
            let action = Row(name, key, op.ret.and(results[index].take()));
            Operation {
                thread: op.thread,
                action,
                call: op.call,
                ret: op.ret,
            }
        };
        ops.iter().enumerate().map(row).collect()
    }

    /// The contents after `row`, if it is legal. They are in the order of their inserts.
    pub fn step(self, held: &[i64], Row(name, key, result): &Row) -> Option<Vec<i64>> {
        let (mut held, is_there) = (held.to_vec(), key.is_some_and(|key| held.contains(&key)));
        let found = match *name {
            "enqueue" | "push" => {
                held.extend(key.filter(|_| result.is_none()));
                return Some(held);
            }
            "add" => {
                held.extend(key.filter(|_| !is_there));
                held.sort_unstable();
                json!(!is_there)
            }
            "remove" | "contains" => {
                held.retain(|it| Some(*it) != *key || *name == "contains");
                json!(is_there)
            }
            "dequeue" => json!((!held.is_empty()).then(|| held.remove(0))),
            "pop" => json!(held.pop()),
            _ if self == Kind::Fifo => json!(held.first()),
            _ => json!(held.last()),
        };
        result
            .as_ref()
            .is_none_or(|it| *it == found)
            .then_some(held)
    }
}

pub fn json_lines(ops: &[Operation<Row>]) -> String {
    let mut text = String::new();
    for Operation {
        thread,
        action: Row(name, key, result),
        call,
        ret,
    } in ops
    {
        _ = write!(text, r#"{{"thread":{thread},"op":"{name}""#);
        key.inspect(|key| _ = write!(text, r#","key":{key}"#));
        result
            .iter()
            .for_each(|it| _ = write!(text, r#","result":{it}"#));
        _ = write!(text, r#","call":{call}"#);
        ret.inspect(|ret| _ = write!(text, r#","return":{ret}"#));
        text += "}\n";
    }
    text
}
