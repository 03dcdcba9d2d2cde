//! The operations of a container. They are public as those of a double-ended priority queue.

use std::fmt;

use crate::End;

/// An operation on a double-ended priority queue, with its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Op {
    /// Adds one copy of a key.
    Insert(i64),
    /// Removes the key at an end.
    Extract(End, Answer),
    /// Reads the key at an end.
    Peek(End, Answer),
    /// An operation on one key, which has answered true or false unless it is pending. No user
    /// can make one.
    #[doc(hidden)]
    Keyed(Verb, i64, Option<bool>),
}

/// What a set is asked to do with a key. In any other container, an `Add` that answers false is an
/// insert that was refused for lack of room.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Verb {
    Add,
    Remove,
    Contains,
}

/// The requests of a container that has one end, which goes by the name of `Min`.
pub(crate) const INSERT: Op = Op::Insert(0);
pub(crate) const EXTRACT: Op = Op::Extract(End::Min, Answer::Unknown);
pub(crate) const PEEK: Op = Op::Peek(End::Min, Answer::Unknown);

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

impl Op {
    /// The key that the operation inserted or returned.
    pub fn key(self) -> Option<i64> {
        match self {
            Op::Insert(key)
            | Op::Extract(_, Answer::Key(key))
            | Op::Peek(_, Answer::Key(key))
            | Op::Keyed(_, key, _) => Some(key),
            _ => None,
        }
    }

    /// Whether it puts its key in, or may.
    pub(crate) fn inserts(self) -> bool {
        matches!(
            self,
            Op::Insert(_) | Op::Keyed(Verb::Add, _, None | Some(true))
        )
    }

    /// Whether it has a result, unless it needs none.
    pub(crate) fn has_result(self) -> Option<bool> {
        match self {
            Op::Insert(_) => None,
            Op::Extract(_, answer) | Op::Peek(_, answer) => Some(answer != Answer::Unknown),
            Op::Keyed(.., reply) => Some(reply.is_some()),
        }
    }

    /// The same insert or operation on a key, with this result.
    pub(crate) fn replied(self, reply: bool) -> Self {
        match self {
            Op::Insert(key) if !reply => Op::Keyed(Verb::Add, key, Some(false)),
            Op::Keyed(verb, key, _) => Op::Keyed(verb, key, Some(reply)),
            _ => self,
        }
    }

    /// The same extract or peek, with this result.
    pub(crate) fn answered(self, answer: Answer) -> Self {
        match self {
            Op::Insert(_) | Op::Keyed(..) => self,
            Op::Extract(end, _) => Op::Extract(end, answer),
            Op::Peek(end, _) => Op::Peek(end, answer),
        }
    }

    /// The same operation on another key, if it has one.
    pub(crate) fn with_key(self, key: i64) -> Self {
        match self {
            Op::Insert(_) => Op::Insert(key),
            Op::Keyed(verb, _, reply) => Op::Keyed(verb, key, reply),
            _ if self.key().is_some() => self.answered(Answer::Key(key)),
            _ => self,
        }
    }

    /// Such as `extract_min → 2`, with its key as `written`, and false as the word for `no`.
    pub(crate) fn in_words(
        self,
        [name, no]: [&str; 2],
        written: impl FnOnce(i64) -> String,
    ) -> String {
        match self {
            Op::Insert(key) | Op::Keyed(_, key, None) => format!("{name} {}", written(key)),
            Op::Keyed(_, key, Some(true)) => format!("{name} {} → true", written(key)),
            Op::Keyed(_, key, Some(false)) => format!("{name} {} → {no}", written(key)),
            Op::Extract(_, answer) | Op::Peek(_, answer) => match answer {
                Answer::Key(key) => format!("{name} → {}", written(key)),
                Answer::Empty => format!("{name} → empty"),
                Answer::Unknown => name.to_owned(),
            },
        }
    }

    /// The operation's name in a history file.
    pub fn name(self) -> &'static str {
        match self {
            Op::Insert(_) | Op::Keyed(..) => "insert",
            Op::Extract(End::Min, _) => "extract_min",
            Op::Extract(End::Max, _) => "extract_max",
            Op::Peek(End::Min, _) => "peek_min",
            Op::Peek(End::Max, _) => "peek_max",
        }
    }
}

impl fmt::Display for Op {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.in_words([self.name(), "full"], |key| key.to_string()))
    }
}
