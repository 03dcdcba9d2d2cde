//! A compare-and-set register that holds values of any type.

use super::{CasRegister, Describe};
use crate::check::{CheckError, Limits, Model, Outcome, partition, search::ModelGuide};
use crate::history::{History, RegisterOp, Value, Values};

/// A register only compares its values, so this is [`CasRegister`] with a number for each.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct TypedRegister {
    values: Values,
    numbered: Vec<Value>,
}

impl TypedRegister {
    /// The numbers in its operations are positions in `numbered`.
    pub fn new(values: Values, numbered: Vec<Value>) -> Self {
        TypedRegister { values, numbered }
    }

    fn written(&self, number: Option<i64>) -> String {
        let value = number.map_or(Value::Nil, |number| self.numbered[number as usize]);
        self.values.written(value)
    }
}

impl Model for TypedRegister {
    type Op = RegisterOp;
    type State = Option<i64>;
    type Undo = Option<i64>;

    fn init(&self) -> Option<i64> {
        CasRegister.init()
    }

    fn apply(&self, held: &mut Option<i64>, op: &RegisterOp) -> Option<Option<i64>> {
        CasRegister.apply(held, op)
    }

    fn undo(&self, held: &mut Option<i64>, old: Option<i64>) {
        CasRegister.undo(held, old);
    }

    fn allowed(&self, held: &Option<i64>, _: &RegisterOp) -> Vec<String> {
        vec![self.written(*held)]
    }
}

impl Describe for TypedRegister {
    fn operation(&self, op: &RegisterOp) -> String {
        op.in_words(|number| self.written(number))
    }

    fn state(&self, held: &Option<i64>, _: &RegisterOp) -> String {
        self.written(*held)
    }

    fn check(&self, history: &History<RegisterOp>, limits: &Limits) -> Result<Outcome, CheckError> {
        partition::check(self, history, limits, |part| {
            ModelGuide::<CasRegister, _, _>::new(CasRegister, part.actions(history).collect())
        })
    }
}
