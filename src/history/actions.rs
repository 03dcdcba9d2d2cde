//! What an operation did, for each built-in model.

use std::fmt;

use crate::End;

/// An operation on a double-ended priority queue, with its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum DepqOp {
    /// Adds one copy of a key.
    Insert(i64),
    /// Removes the key at an end.
    Extract(End, Answer),
    /// Reads the key at an end.
    Peek(End, Answer),
}

/// The result of an extract or a peek.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Answer {
    /// It returned this key.
    Key(i64),
    /// It found the queue empty.
    Empty,
    /// It is pending, so nobody knows.
    Unknown,
}

impl From<Option<i64>> for Answer {
    fn from(result: Option<i64>) -> Self {
        result.map_or(Answer::Empty, Answer::Key)
    }
}

impl DepqOp {
    /// The key that the operation inserted or returned.
    pub fn key(self) -> Option<i64> {
        match self {
            DepqOp::Insert(key)
            | DepqOp::Extract(_, Answer::Key(key))
            | DepqOp::Peek(_, Answer::Key(key)) => Some(key),
            _ => None,
        }
    }

    /// The same extract or peek, with this result.
    pub(super) fn answered(self, answer: Answer) -> Self {
        match self {
            DepqOp::Insert(_) => self,
            DepqOp::Extract(end, _) => DepqOp::Extract(end, answer),
            DepqOp::Peek(end, _) => DepqOp::Peek(end, answer),
        }
    }

    /// The operation's name in a history file.
    pub fn name(self) -> &'static str {
        match self {
            DepqOp::Insert(_) => "insert",
            DepqOp::Extract(End::Min, _) => "extract_min",
            DepqOp::Extract(End::Max, _) => "extract_max",
            DepqOp::Peek(End::Min, _) => "peek_min",
            DepqOp::Peek(End::Max, _) => "peek_max",
        }
    }
}

impl fmt::Display for DepqOp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.name();
        match *self {
            DepqOp::Insert(key) => write!(f, "{name} {key}"),
            DepqOp::Extract(_, answer) | DepqOp::Peek(_, answer) => match answer {
                Answer::Key(key) => write!(f, "{name} → {key}"),
                Answer::Empty => write!(f, "{name} → empty"),
                Answer::Unknown => f.write_str(name),
            },
        }
    }
}

/// An operation on a compare-and-set register that starts as nil (`None`).
///
/// Operations without effect (failed ones, and reads that never returned) are not in a history.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum RegisterOp {
    /// Read this value.
    Read(Option<i64>),
    /// Wrote this value.
    Write(Option<i64>),
    /// Found the first value and replaced it with the second.
    Cas(Option<i64>, Option<i64>),
}

impl RegisterOp {
    /// The operation, with each value as `show` puts it.
    pub(crate) fn in_words(self, show: impl Fn(Option<i64>) -> String) -> String {
        match self {
            RegisterOp::Read(value) => format!("read → {}", show(value)),
            RegisterOp::Write(value) => format!("write {}", show(value)),
            RegisterOp::Cas(from, to) => format!("cas {} to {}", show(from), show(to)),
        }
    }
}

impl fmt::Display for RegisterOp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let show = |value: Option<i64>| value.map_or("nil".to_owned(), |value| value.to_string());
        f.write_str(&self.in_words(show))
    }
}

/// An operation on a store of strings, in which every key starts as the empty string.
///
/// Each holds the key, then the value. Operations without effect are not in a history.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum KvOp {
    /// Read the value.
    Get(String, String),
    /// Replaced the value.
    Put(String, String),
    /// Added to the end of the value.
    Append(String, String),
}

impl KvOp {
    pub(crate) fn key(&self) -> &str {
        let (KvOp::Get(key, _) | KvOp::Put(key, _) | KvOp::Append(key, _)) = self;
        key
    }
}

impl fmt::Display for KvOp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            KvOp::Get(key, value) => write!(f, "get {key:?} → {value:?}"),
            KvOp::Put(key, value) => write!(f, "put {key:?} {value:?}"),
            KvOp::Append(key, value) => write!(f, "append {key:?} {value:?}"),
        }
    }
}
