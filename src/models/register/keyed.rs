//! A register for each key, as in Jepsen's independent tests and Maelstrom's lin-kv.

use std::hash::Hash;

use super::model::{CasRegister, RegisterOp};
use super::start;
use crate::check::{CheckError, Limits, Model, Outcome};
use crate::history::History;
use crate::models::Describe;

/// The index of a key, and what was done to its register.
type KeyedOp = (u32, RegisterOp);

pub(super) struct KeyedRegisters {
    /// What each register is like.
    pub register: CasRegister,
    /// The keys as they were written.
    pub keys: Vec<String>,
}

impl Model for KeyedRegisters {
    type Op = KeyedOp;
    /// By key.
    type State = Vec<Option<i64>>;
    type Undo = (u32, Option<i64>);

    fn init(&self) -> Self::State {
        vec![self.register.init(); self.keys.len()]
    }

    fn apply(&self, values: &mut Self::State, &(key, op): &KeyedOp) -> Option<Self::Undo> {
        Some((key, self.register.apply(&mut values[key as usize], &op)?))
    }

    fn undo(&self, values: &mut Self::State, (key, old): Self::Undo) {
        values[key as usize] = old;
    }

    fn partition(&self, op: &KeyedOp) -> impl Eq + Hash {
        op.0
    }

    fn allowed(&self, values: &Self::State, op: &KeyedOp) -> Vec<String> {
        vec![self.state(values, op)]
    }
}

impl Describe for KeyedRegisters {
    const KEYED: bool = true;

    fn operation(&self, (key, op): &KeyedOp) -> String {
        let key = &self.keys[*key as usize];
        format!("{} (key {key})", self.register.operation(op))
    }

    fn state(&self, values: &Self::State, &(key, _): &KeyedOp) -> String {
        self.register.written(values[key as usize])
    }

    fn check(&self, history: &History<KeyedOp>, limits: &Limits) -> Result<Outcome, CheckError> {
        self.register.check_parts(self, history, |op| op.1, limits)
    }

    fn key(&self, &(key, _): &KeyedOp) -> Option<String> {
        Some(self.keys[key as usize].clone())
    }

    fn better_start(
        &self,
        history: &History<KeyedOp>,
        stuck: usize,
        limits: &Limits,
    ) -> Option<String> {
        let key = history.operations()[stuck].action.0;
        let on_key = history.operations().iter().filter(|op| op.action.0 == key);
        let check = |register: &CasRegister, limits: &Limits| {
            let (register, keys) = (register.clone(), self.keys.clone());
            KeyedRegisters { register, keys }.check(history, limits)
        };
        start::better(
            &self.register,
            on_key.map(|op| op.with(op.action.1)),
            limits,
            check,
        )
    }
}
