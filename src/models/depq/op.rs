//! The operations of a double-ended priority queue.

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
    pub(crate) fn answered(self, answer: Answer) -> Self {
        match self {
            DepqOp::Insert(_) => self,
            DepqOp::Extract(end, _) => DepqOp::Extract(end, answer),
            DepqOp::Peek(end, _) => DepqOp::Peek(end, answer),
        }
    }

    /// The same operation on another key, if it has one.
    pub(crate) fn with_key(self, key: i64) -> Self {
        match self {
            DepqOp::Insert(_) => DepqOp::Insert(key),
            _ if self.key().is_some() => self.answered(Answer::Key(key)),
            _ => self,
        }
    }

    /// Such as `extract_min → 2`, with its key as `written`.
    pub(crate) fn in_words(self, written: impl FnOnce(i64) -> String) -> String {
        let name = self.name();
        match self {
            DepqOp::Insert(key) => format!("{name} {}", written(key)),
            DepqOp::Extract(_, answer) | DepqOp::Peek(_, answer) => match answer {
                Answer::Key(key) => format!("{name} → {}", written(key)),
                Answer::Empty => format!("{name} → empty"),
                Answer::Unknown => name.to_owned(),
            },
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
        f.write_str(&self.in_words(|key| key.to_string()))
    }
}

/// The operation called `name`, whatever its case and punctuation, with no key or result yet.
pub(crate) fn operation_named(name: &str) -> Option<DepqOp> {
    let letters = name.chars().filter(|c| !matches!(c, '_' | '-' | ' ' | ':'));
    Some(match &*letters.collect::<String>().to_ascii_lowercase() {
        "insert" => DepqOp::Insert(0),
        "extractmin" => DepqOp::Extract(End::Min, Answer::Unknown),
        "extractmax" => DepqOp::Extract(End::Max, Answer::Unknown),
        "peekmin" => DepqOp::Peek(End::Min, Answer::Unknown),
        "peekmax" => DepqOp::Peek(End::Max, Answer::Unknown),
        _ => return None,
    })
}
