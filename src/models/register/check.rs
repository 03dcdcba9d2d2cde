//! Checks registers, with the refutation and the hint that only they have.

use super::model::CasRegister;
use super::model::RegisterOp::{self, Cas, Read, Write};
use super::{refute, start};
use crate::check::partition::{Tactics, check_guided};
use crate::check::search::ModelGuide;
use crate::check::{CheckError, Limits, Outcome};
use crate::history::History;
use crate::models::Describe;

impl CasRegister {
    /// Checks `history` against `whole`, each of whose parts is a register like this one.
    pub(super) fn check_parts<M: Describe>(
        &self,
        whole: &M,
        history: &History<M::Op>,
        on_register: fn(&M::Op) -> RegisterOp,
        limits: &Limits,
    ) -> Result<Outcome, CheckError> {
        let tactics = Tactics {
            refute: &|part, limits| refute::refute(self, part, history, on_register, limits),
            all_parts: M::KEYED,
        };
        check_guided(whole, history, limits, tactics, |part| {
            ModelGuide::new(self, part.actions(history).map(on_register).collect())
        })
    }
}

impl Describe for CasRegister {
    fn operation(&self, op: &RegisterOp) -> String {
        match *op {
            Read(value) => format!("read → {}", self.written(value)),
            Write(value) => format!("write {}", self.written(value)),
            Cas(from, to) => format!("cas {} to {}", self.written(from), self.written(to)),
        }
    }

    fn state(&self, value: &Option<i64>, _: &RegisterOp) -> String {
        self.written(*value)
    }

    fn check(&self, history: &History<RegisterOp>, limits: &Limits) -> Result<Outcome, CheckError> {
        self.check_parts(self, history, |op| *op, limits)
    }

    fn better_start(
        &self,
        history: &History<RegisterOp>,
        _: usize,
        limits: &Limits,
    ) -> Option<String> {
        let operations = history.operations().iter().copied();
        start::better(self, operations, limits, |other, limits| {
            other.check(history, limits)
        })
    }
}
