//! The operations of a store, on strings or on values of any type, and one view of both.

use std::hash::Hash;

use crate::models::jepsen::{Value, Values};
use TypedKvOp::{Append, Delete, Get, Put};

/// An operation on a store of strings, in which every key starts as the empty string.
///
/// Each holds the key, then any value. Operations without effect are not in a history.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum KvOp {
    /// Read the value.
    Get(String, String),
    /// Replaced the value.
    Put(String, String),
    /// Added to the end of the value.
    Append(String, String),
    /// Returned the key to how it started.
    Delete(String),
}

/// The same, with keys and values of any type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum TypedKvOp {
    Get(Value, Value),
    Put(Value, Value),
    /// Of a string, to a key that holds a string, nil or nothing.
    Append(Value, Value),
    Delete(Value),
}

impl TypedKvOp {
    /// The key and the value, which is nil for a delete.
    pub fn operands(self) -> (Value, Value) {
        match self {
            Get(key, value) | Put(key, value) | Append(key, value) => (key, value),
            Delete(key) => (key, Value::Nil),
        }
    }
}

/// What a key holds once it is set. `T` stands for a string.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Held<T> {
    String(T),
    Other(Value),
}

/// What an operation does to its key.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Access<'a, T = &'a str> {
    Get(Held<T>),
    Put(Held<T>),
    Append(&'a str),
    Delete,
}

impl<T: PartialEq> Held<T> {
    /// Whether reading this is right for a key that was never set.
    pub fn is_blank(&self, empty: T) -> bool {
        *self == Held::Other(Value::Nil) || *self == Held::String(empty)
    }

    pub fn map<U>(self, string: impl FnOnce(T) -> U) -> Held<U> {
        match self {
            Held::String(text) => Held::String(string(text)),
            Held::Other(value) => Held::Other(value),
        }
    }
}

/// The kind of keys and values that a store holds.
pub(crate) trait ValueType: Send + Sync + 'static {
    type Op: Eq + Hash + Send + Sync;
    type Key: Clone + Ord + Hash + Send;

    /// How many copies of its string an operation owns.
    const COPIES: usize;

    fn key(op: &Self::Op) -> &Self::Key;

    fn access<'a>(&'a self, op: &'a Self::Op) -> Access<'a>;

    /// The key and the value of an operation, in words.
    fn in_words(&self, op: &Self::Op) -> [String; 2];

    /// A value that is no string, in words. A key that was never set is shown as nil is.
    fn other(&self, value: Value) -> String;
}

pub(crate) struct Strings;

impl ValueType for Strings {
    type Op = KvOp;
    type Key = String;

    const COPIES: usize = 1;

    fn key(op: &KvOp) -> &String {
        let (KvOp::Get(key, _) | KvOp::Put(key, _) | KvOp::Append(key, _) | KvOp::Delete(key)) = op;
        key
    }

    fn access<'a>(&self, op: &'a KvOp) -> Access<'a> {
        match op {
            KvOp::Get(_, found) => Access::Get(Held::String(found)),
            KvOp::Put(_, value) => Access::Put(Held::String(value)),
            KvOp::Append(_, tail) => Access::Append(tail),
            KvOp::Delete(_) => Access::Delete,
        }
    }

    fn in_words(&self, op: &KvOp) -> [String; 2] {
        let value = match op {
            KvOp::Get(_, value) | KvOp::Put(_, value) | KvOp::Append(_, value) => value,
            KvOp::Delete(_) => "",
        };
        [Self::key(op), value].map(|text| format!("{text:?}"))
    }

    fn other(&self, _: Value) -> String {
        r#""""#.to_owned()
    }
}

impl ValueType for Values {
    type Op = TypedKvOp;
    type Key = Value;

    const COPIES: usize = 0;

    fn key((Get(key, _) | Put(key, _) | Append(key, _) | Delete(key)): &TypedKvOp) -> &Value {
        key
    }

    fn access(&self, op: &TypedKvOp) -> Access<'_> {
        let held = |value| self.as_str(value).map_or(Held::Other(value), Held::String);
        match *op {
            Get(_, found) => Access::Get(held(found)),
            Put(_, value) => Access::Put(held(value)),
            Append(_, tail) => Access::Append(self.as_str(tail).unwrap_or_default()),
            Delete(_) => Access::Delete,
        }
    }

    fn in_words(&self, op: &TypedKvOp) -> [String; 2] {
        <[Value; 2]>::from(op.operands()).map(|value| self.written(value))
    }

    fn other(&self, value: Value) -> String {
        self.written(value)
    }
}
