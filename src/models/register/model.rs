//! The specification of a compare-and-set register.

use std::fmt;
use std::sync::Arc;

use crate::check::Model;
use crate::models::Describe;
use crate::models::jepsen::{Value, Values};
use RegisterOp::{Cas, Read, Write};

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

impl fmt::Display for RegisterOp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&CasRegister::PLAIN.operation(self))
    }
}

impl RegisterOp {
    /// The value that it needs the register to hold.
    pub(super) fn finds(self) -> Option<Option<i64>> {
        match self {
            Read(found) | Cas(found, _) => Some(found),
            Write(_) => None,
        }
    }

    /// The value that it puts there.
    pub(super) fn puts(self) -> Option<Option<i64>> {
        match self {
            Write(new) | Cas(_, new) => Some(new),
            Read(_) => None,
        }
    }
}

/// A register. It only compares its values, so numbers can stand for those of any type.
#[derive(Clone)]
pub(crate) struct CasRegister {
    /// The values, if each number is a position in this list.
    pub(super) names: Option<Arc<(Values, Vec<Value>)>>,
    pub(super) initial: Option<i64>,
}

impl CasRegister {
    /// Of integers, and starting as nil.
    pub const PLAIN: Self = CasRegister {
        names: None,
        initial: None,
    };

    pub(super) fn written(&self, value: Option<i64>) -> String {
        match (value, self.names.as_deref()) {
            (None, _) => "nil".to_owned(),
            (Some(integer), None) => integer.to_string(),
            (Some(number), Some((values, list))) => values.written(list[number as usize]),
        }
    }
}

impl Model for CasRegister {
    type Op = RegisterOp;
    type State = Option<i64>;
    type Undo = Option<i64>;

    fn init(&self) -> Option<i64> {
        self.initial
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
        next.finds().is_some() && next.finds() == pending.puts()
    }

    fn allowed(&self, value: &Option<i64>, _: &RegisterOp) -> Vec<String> {
        vec![self.written(*value)]
    }
}
