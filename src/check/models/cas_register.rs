//! The specification of a compare-and-set register.

use crate::check::Model;
use crate::history::RegisterOp::{self, Cas, Read, Write};

/// A register that starts as nil.
pub(in crate::check) struct CasRegister;

impl Model for CasRegister {
    type Op = RegisterOp;
    type State = Option<i64>;
    type Undo = Option<i64>;

    fn init(&self) -> Option<i64> {
        None
    }

    fn apply(&self, value: &mut Option<i64>, op: &RegisterOp) -> Option<Option<i64>> {
        match *op {
            Read(found) => (found == *value).then_some(found),
            Write(new) => Some(std::mem::replace(value, new)),
            Cas(found, new) => (found == *value).then(|| std::mem::replace(value, new)),
        }
    }

    fn undo(&self, value: &mut Option<i64>, old: Option<i64>) {
        *value = old;
    }

    fn is_safe(&self, op: &RegisterOp) -> bool {
        match op {
            Read(_) => true,
            Write(_) => false,
            Cas(found, new) => found == new,
        }
    }

    fn needs(&self, next: &RegisterOp, pending: &RegisterOp) -> bool {
        match (next, pending) {
            (Read(found) | Cas(found, _), Write(new) | Cas(_, new)) => found == new,
            _ => false,
        }
    }

    fn allowed(&self, value: &Option<i64>, _: &RegisterOp) -> Vec<String> {
        vec![value.map_or("nil".to_owned(), |value| value.to_string())]
    }
}
