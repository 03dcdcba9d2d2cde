//! The specification of a double-ended priority queue.

use std::collections::BTreeMap;

use crate::End;
use crate::check::Model;
use crate::models::container::{Answer, Op};

/// A double-ended priority queue, as plainly as it can be written: a multiset of keys.
///
/// Every witness is verified against this model. To check a history, prefer
/// [`check_depq`](crate::check::check_depq), whose hints draw on the whole history.
#[derive(Clone, Copy, Debug, Default)]
pub struct Depq;

impl Model for Depq {
    type Op = Op;
    /// How many copies there are of each key.
    type State = BTreeMap<i64, usize>;
    /// A key, and how many copies there were of it.
    type Undo = Option<(i64, usize)>;

    fn init(&self) -> Self::State {
        BTreeMap::new()
    }

    fn apply(&self, keys: &mut Self::State, op: &Op) -> Option<Self::Undo> {
        let (end, answer) = match *op {
            Op::Insert(key) => {
                let copies = keys.entry(key).or_insert(0);
                *copies += 1;
                return Some(Some((key, *copies - 1)));
            }
            Op::Extract(end, answer) | Op::Peek(end, answer) => (end, answer),
            Op::Keyed(..) => return Some(None),
        };
        let entry = match end {
            End::Min => keys.first_entry(),
            End::Max => keys.last_entry(),
        };
        let found = Answer::from(entry.as_ref().map(|entry| *entry.key()));
        if answer != found && answer != Answer::Unknown {
            return None;
        }
        let (Op::Extract(..), Some(mut entry)) = (op, entry) else {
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

    fn allowed(&self, keys: &Self::State, op: &Op) -> Vec<String> {
        let found = match op {
            Op::Insert(_) | Op::Keyed(..) => return Vec::new(),
            Op::Extract(End::Min, _) | Op::Peek(End::Min, _) => keys.keys().next(),
            Op::Extract(End::Max, _) | Op::Peek(End::Max, _) => keys.keys().next_back(),
        };
        vec![found.map_or("empty".to_owned(), i64::to_string)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::verify::{Rejection::*, verify};
    use crate::history::{History, Operation};

    #[test]
    fn each_flaw_in_a_witness_is_named() {
        let operations = [
            (0, Op::Insert(1), 0, Some(5)),
            (0, Op::Insert(2), 5, Some(6)),
            (1, Op::Extract(End::Max, Answer::Key(1)), 0, Some(9)),
            (2, Op::Insert(3), 7, None),
        ];
        let operations = operations.map(|(thread, action, call, ret)| Operation {
            thread,
            ..Operation::new(action, call, ret)
        });
        let history = History::new(operations.to_vec()).unwrap();
        let verify = |order: &[usize]| verify(&Depq, &history, &mut order.iter().copied());
        assert_eq!(verify(&[0, 2, 1]), Ok(()));
        assert_eq!(verify(&[0, 2, 1, 3]), Ok(()));
        assert_eq!(verify(&[0, 2, 1, 1]), Err(Surplus(1)));
        assert_eq!(verify(&[0, 2, 1, 4]), Err(Surplus(4)));
        assert_eq!(verify(&[0, 2]), Err(Missing(1)));
        assert_eq!(verify(&[0, 2, 3, 1]), Err(RealTime(1)));
        assert_eq!(verify(&[1, 0, 2]), Err(ThreadOrder(0)));
        assert_eq!(verify(&[0, 1, 2]), Err(Illegal(2)));
    }
}
