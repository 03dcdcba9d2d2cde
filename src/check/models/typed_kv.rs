//! A key-value store whose keys and values may be of any type.

use std::collections::BTreeMap;
use std::hash::Hash;

use super::Describe;
use super::kv::{OneKey, Prefix};
use crate::check::search::{Guide, ModelGuide};
use crate::check::{CheckError, Limits, Model, Outcome, partition};
use crate::history::{History, Value, Values};
use TypedKvOp::{Append, Get, Put};

/// A store in which a key that was never set reads as nil or as the empty string.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct TypedKv(pub Values);

/// Each holds the key, then the value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum TypedKvOp {
    Get(Value, Value),
    Put(Value, Value),
    /// Of a string, to a key that holds a string, nil or nothing.
    Append(Value, Value),
}

impl TypedKvOp {
    pub fn operands(self) -> (Value, Value) {
        let (Get(key, value) | Put(key, value) | Append(key, value)) = self;
        (key, value)
    }
}

/// What a key holds once it is set. `T` stands for a string.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Held<T> {
    String(T),
    Other(Value),
}

/// How to restore a key's value.
pub(crate) enum Restore {
    Nothing,
    Value(Value, Option<Held<String>>),
    Length(Value, usize),
}

impl TypedKv {
    fn held<T>(&self, value: Value, string: impl FnOnce(&str) -> T) -> Held<T> {
        (self.0.as_str(value)).map_or(Held::Other(value), |text| Held::String(string(text)))
    }

    /// Whether reading `value` is right for a key that was never set.
    fn is_blank(&self, value: Value) -> bool {
        value == Value::Nil || self.0.as_str(value) == Some("")
    }

    /// A guide for `ops`, which are all on one key.
    fn guide_for_one_key<'a>(&'a self, ops: Vec<&TypedKvOp>) -> impl Guide + Send + use<'a> {
        let strings = OneKey::new(ops.iter().filter_map(|op| match op {
            Get(_, found) => self.0.as_str(*found),
            _ => None,
        }));
        let held = |value| self.held(value, |text| strings.extend(strings.init(), text));
        let compile = |op: &TypedKvOp| match *op {
            Get(_, found) => Step::Get(held(found), self.is_blank(found)),
            Put(_, value) => Step::Put(held(value)),
            Append(_, tail) => Step::Append(self.0.as_str(tail).unwrap_or_default()),
        };
        let ops = ops.into_iter().map(compile).collect();
        ModelGuide::<OneTypedKey, _, _>::new(OneTypedKey(strings), ops)
    }
}

impl Model for TypedKv {
    type Op = TypedKvOp;
    type State = BTreeMap<Value, Held<String>>;
    type Undo = Restore;

    fn init(&self) -> Self::State {
        BTreeMap::new()
    }

    fn apply(&self, store: &mut Self::State, op: &TypedKvOp) -> Option<Restore> {
        let (key, value) = op.operands();
        match (op, store.get_mut(&key)) {
            (Get(..), held) => match held {
                None => self.is_blank(value),
                Some(Held::String(text)) => self.0.as_str(value) == Some(text),
                Some(Held::Other(other)) => *other == value,
            }
            .then_some(Restore::Nothing),
            (Append(..), Some(Held::String(text))) => {
                let length = text.len();
                text.push_str(self.0.as_str(value)?);
                Some(Restore::Length(key, length))
            }
            (Put(..) | Append(..), _) => {
                let old = store.insert(key, self.held(value, str::to_owned));
                Some(Restore::Value(key, old))
            }
        }
    }

    fn undo(&self, store: &mut Self::State, undo: Restore) {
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

    fn partition(&self, op: &TypedKvOp) -> impl Eq + Hash {
        op.operands().0
    }

    fn allowed(&self, store: &Self::State, op: &TypedKvOp) -> Vec<String> {
        vec![self.state(store, op)]
    }
}

impl Describe for TypedKv {
    const KEYED: bool = true;

    fn operation(&self, op: &TypedKvOp) -> String {
        let (key, value) = op.operands();
        let (key, value) = (self.0.written(key), self.0.written(value));
        match op {
            Get(..) => format!("get {key} → {value}"),
            Put(..) => format!("put {key} {value}"),
            Append(..) => format!("append {key} {value}"),
        }
    }

    fn state(&self, store: &Self::State, op: &TypedKvOp) -> String {
        match store.get(&op.operands().0) {
            None => "nil".to_owned(),
            Some(Held::String(text)) => format!("{text:?}"),
            Some(Held::Other(value)) => self.0.written(*value),
        }
    }

    fn check(&self, history: &History<TypedKvOp>, limits: &Limits) -> Result<Outcome, CheckError> {
        partition::check(self, history, limits, |part| {
            self.guide_for_one_key(part.actions(history).collect())
        })
    }
}

/// One key, whose strings are told apart only as far as [`OneKey`] does.
struct OneTypedKey<'a>(OneKey<'a>);

#[derive(PartialEq, Eq, Hash)]
enum Step<'a> {
    /// With whether a key that was never set may be read so.
    Get(Held<Prefix>, bool),
    Put(Held<Prefix>),
    Append(&'a str),
}

impl<'a> Model for OneTypedKey<'a> {
    type Op = Step<'a>;
    type State = Option<Held<Prefix>>;
    type Undo = Self::State;

    fn init(&self) -> Self::State {
        None
    }

    fn apply(&self, held: &mut Self::State, step: &Step) -> Option<Self::State> {
        let new = match (step, *held) {
            (&Step::Get(found, blank), old) => {
                return old.map_or(blank, |old| old == found).then_some(old);
            }
            (&Step::Put(new), _) => new,
            (Step::Append(tail), Some(Held::String(old))) => Held::String(self.0.extend(old, tail)),
            (Step::Append(tail), _) => Held::String(self.0.extend(self.0.init(), tail)),
        };
        Some(held.replace(new))
    }

    fn undo(&self, held: &mut Self::State, old: Self::State) {
        *held = old;
    }

    fn is_safe(&self, step: &Step) -> bool {
        matches!(step, Step::Get(..))
    }

    fn needs(&self, next: &Step, pending: &Step) -> bool {
        !matches!(next, Step::Put(_)) && !matches!(pending, Step::Get(..))
    }
}
