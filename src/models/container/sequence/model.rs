//! The specification of a container that keeps its values in the order of their inserts.

use std::collections::VecDeque;

use crate::check::Model;
use crate::models::container::{Answer, Op};

/// Which value comes out next.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sequence {
    OldestFirst,
    NewestFirst,
}

impl Sequence {
    pub(super) fn next<T: Copy>(self, values: &VecDeque<T>) -> Option<T> {
        match self {
            Sequence::OldestFirst => values.front().copied(),
            Sequence::NewestFirst => values.back().copied(),
        }
    }

    pub(super) fn take<T>(self, values: &mut VecDeque<T>) -> Option<T> {
        match self {
            Sequence::OldestFirst => values.pop_front(),
            Sequence::NewestFirst => values.pop_back(),
        }
    }

    pub(super) fn put_back<T>(self, values: &mut VecDeque<T>, value: T) {
        match self {
            Sequence::OldestFirst => values.push_front(value),
            Sequence::NewestFirst => values.push_back(value),
        }
    }
}

pub(crate) enum Change {
    Inserted,
    Took(i64),
    Nothing,
}

impl Model for Sequence {
    type Op = Op;
    /// The oldest first.
    type State = VecDeque<i64>;
    type Undo = Change;

    fn init(&self) -> Self::State {
        VecDeque::new()
    }

    fn apply(&self, values: &mut Self::State, op: &Op) -> Option<Change> {
        let found = Answer::from(self.next(values));
        Some(match *op {
            Op::Insert(value) => {
                values.push_back(value);
                Change::Inserted
            }
            Op::Extract(_, answer) | Op::Peek(_, answer)
                if answer != found && answer != Answer::Unknown =>
            {
                return None;
            }
            Op::Extract(..) => self.take(values).map_or(Change::Nothing, Change::Took),
            Op::Peek(..) | Op::Keyed(..) => Change::Nothing,
        })
    }

    fn undo(&self, values: &mut Self::State, change: Change) {
        match change {
            Change::Inserted => _ = values.pop_back(),
            Change::Took(value) => self.put_back(values, value),
            Change::Nothing => {}
        }
    }
}
