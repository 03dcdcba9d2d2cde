//! The specification of a key-value store.

use std::collections::BTreeMap;
use std::fmt;
use std::hash::Hash;

use super::one_key::OneKey;
use super::op::{Access, Held, KvOp, Strings, ValueType};
use super::refute::refute;
use crate::check::partition::{Tactics, check_guided};
use crate::check::timeline::Timeline;
use crate::check::{CheckError, Limits, Model, Outcome};
use crate::history::{History, Operation};
use crate::models::Describe;
use crate::models::describe::clipped;
use crate::models::jepsen::Value;

/// A store in which a key that was never set, or was deleted, reads as nil or as the empty string.
pub(crate) struct Kv<V>(pub V);

/// How to restore a key's value.
pub(crate) enum Restore<K> {
    Nothing,
    Value(K, Option<Held<String>>),
    Length(K, usize),
}

impl<V: ValueType> Model for Kv<V> {
    type Op = V::Op;
    type State = BTreeMap<V::Key, Held<String>>;
    type Undo = Restore<V::Key>;

    fn init(&self) -> Self::State {
        BTreeMap::new()
    }

    fn apply(&self, store: &mut Self::State, op: &V::Op) -> Option<Self::Undo> {
        let key = V::key(op);
        let new = match (self.0.access(op), store.get_mut(key)) {
            (Access::Get(found), held) => {
                let legal = match held {
                    None => found.is_blank(""),
                    Some(Held::String(text)) => found == Held::String(text),
                    Some(Held::Other(other)) => found == Held::Other(*other),
                };
                return legal.then_some(Restore::Nothing);
            }
            (Access::Append(tail), Some(Held::String(text))) => {
                text.push_str(tail);
                return Some(Restore::Length(key.clone(), text.len() - tail.len()));
            }
            (Access::Append(tail), _) => Held::String(tail),
            (Access::Put(value), _) => value,
            (Access::Delete, _) => return Some(Restore::Value(key.clone(), store.remove(key))),
        };
        let old = store.insert(key.clone(), new.map(str::to_owned));
        Some(Restore::Value(key.clone(), old))
    }

    fn undo(&self, store: &mut Self::State, undo: Self::Undo) {
        match undo {
            Restore::Nothing => {}
            Restore::Value(key, Some(old)) => drop(store.insert(key, old)),
            Restore::Value(key, None) => drop(store.remove(&key)),
            Restore::Length(key, length) => {
                if let Some(Held::String(text)) = store.get_mut(&key) {
                    text.truncate(length);
                }
            }
        }
    }

    fn is_safe(&self, op: &V::Op) -> bool {
        matches!(self.0.access(op), Access::Get(_))
    }

    fn partition(&self, op: &V::Op) -> impl Eq + Hash {
        V::key(op)
    }

    fn allowed(&self, store: &Self::State, op: &V::Op) -> Vec<String> {
        vec![self.state(store, op)]
    }
}

impl<V: ValueType> Describe for Kv<V> {
    const KEYED: bool = true;

    fn operation(&self, op: &V::Op) -> String {
        let [key, value] = self.0.in_words(op);
        match self.0.access(op) {
            Access::Get(_) => format!("get {key} → {value}"),
            Access::Put(_) => format!("put {key} {value}"),
            Access::Append(_) => format!("append {key} {value}"),
            Access::Delete => format!("delete {key}"),
        }
    }

    fn state(&self, store: &Self::State, op: &V::Op) -> String {
        match store.get(V::key(op)).unwrap_or(&Held::Other(Value::Nil)) {
            Held::String(text) => format!("{:?}", clipped(text)),
            Held::Other(value) => self.0.other(*value),
        }
    }

    fn check(&self, history: &History<V::Op>, limits: &Limits) -> Result<Outcome, CheckError> {
        let ops = |part: &Timeline| part.actions(history).map(|op| self.0.access(op)).collect();
        let tactics = Tactics {
            refute: &|part, limits| refute(part, ops(part), limits),
            all_parts: false,
        };
        // The history holds each string, and to verify a witness takes a copy of what is written.
        let bytes = |op: &Operation<V::Op>| match self.0.access(&op.action) {
            Access::Get(Held::String(text)) => V::COPIES * text.len(),
            Access::Put(Held::String(text)) | Access::Append(text) => (V::COPIES + 1) * text.len(),
            _ => 0,
        };
        let limits = &limits.less(history.operations().iter().map(bytes).sum());
        check_guided(self, history, limits, tactics, |part| {
            OneKey::new(part, ops(part))
        })
    }
}

impl fmt::Display for KvOp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Kv(Strings).operation(self))
    }
}
