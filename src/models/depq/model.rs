//! The specification of a double-ended priority queue.

use std::collections::BTreeMap;

use super::{Answer, DepqOp};
use crate::End;
use crate::check::Model;

/// A double-ended priority queue, as plainly as it can be written: a multiset of keys.
///
/// Every witness is verified against this model. To check a history, prefer
/// [`check_depq`](crate::check::check_depq), whose hints draw on the whole history.
#[derive(Clone, Copy, Debug, Default)]
pub struct Depq;

impl Model for Depq {
    type Op = DepqOp;
    /// How many copies there are of each key.
    type State = BTreeMap<i64, usize>;
    /// A key, and how many copies there were of it.
    type Undo = Option<(i64, usize)>;

    fn init(&self) -> Self::State {
        BTreeMap::new()
    }

    fn apply(&self, keys: &mut Self::State, op: &DepqOp) -> Option<Self::Undo> {
        let (end, answer) = match *op {
            DepqOp::Insert(key) => {
                let copies = keys.entry(key).or_insert(0);
                *copies += 1;
                return Some(Some((key, *copies - 1)));
            }
            DepqOp::Extract(end, answer) | DepqOp::Peek(end, answer) => (end, answer),
        };
        let entry = match end {
            End::Min => keys.first_entry(),
            End::Max => keys.last_entry(),
        };
        let found = Answer::from(entry.as_ref().map(|entry| *entry.key()));
        if answer != found && answer != Answer::Unknown {
            return None;
        }
        let (DepqOp::Extract(..), Some(mut entry)) = (op, entry) else {
            return Some(None);
        };
        let before = (*entry.key(), *entry.get());
        *entry.get_mut() -= 1;
        if *entry.get() == 0 {
            entry.remove();
        }
        Some(Some(before))
    }

    fn undo(&self, keys: &mut Self::State, undo: Self::Undo) {
        match undo {
            Some((key, 0)) => keys.remove(&key),
            Some((key, copies)) => keys.insert(key, copies),
            None => None,
        };
    }

    fn allowed(&self, keys: &Self::State, op: &DepqOp) -> Vec<String> {
        let found = match op {
            DepqOp::Insert(_) => return Vec::new(),
            DepqOp::Extract(End::Min, _) | DepqOp::Peek(End::Min, _) => keys.keys().next(),
            DepqOp::Extract(End::Max, _) | DepqOp::Peek(End::Max, _) => keys.keys().next_back(),
        };
        vec![found.map_or("empty".to_owned(), i64::to_string)]
    }
}
