//! From an execution to a verdict on it.

use rustc_hash::FxHashSet;

use super::failure::describe;
use super::program::{Execution, Program};
use crate::check::{Checker, Limits};
use crate::harness::checked::Checked;
use crate::harness::error::Error;
use crate::history::{History, Operation};
use crate::models::driver::Testable;
use crate::runtime::instrumented::{Abort, LEFTOVERS};

/// The judge forgets the histories that it has passed once they take this many bytes, or a
/// quarter of the memory limit.
const MEMORY: usize = 32 << 20;

/// Checks the executions of one program. Many have the same history, which is checked once.
pub(crate) struct Judge<'a, O: Testable + ?Sized> {
    program: &'a Program<O>,
    limits: &'a Limits,
    passed: FxHashSet<Vec<Operation<O::Action>>>,
}

impl<'a, O: Testable + ?Sized> Judge<'a, O> {
    pub fn new(program: &'a Program<O>, limits: &'a Limits) -> Self {
        let passed = FxHashSet::default();
        Judge {
            program,
            limits,
            passed,
        }
    }

    /// The checked history of `execution` if it fails or is undecided, and otherwise nothing.
    pub fn unless_passed(&mut self, execution: &Execution<O>) -> Result<Option<Checked>, Error> {
        let operations = &execution.operations;
        if execution.log.abort.is_none()
            && (execution.log.redundant || self.passed.contains(operations))
        {
            return Ok(None);
        }
        let checked = self.check(execution)?;
        if checked.kind().is_some() || checked.exhausted().is_some() {
            return Ok(Some(checked));
        }
        if self.passed.len() * size_of_val(&**operations) > MEMORY.min(self.limits.memory() / 4) {
            self.passed.clear();
        }
        self.passed.insert(operations.clone());
        Ok(None)
    }

    /// Checks `execution`. Of one that fails, the final drain is left out unless it is what shows
    /// the failure.
    pub fn check(&self, execution: &Execution<O>) -> Result<Checked, Error> {
        let (mut all, mut abort) = (execution.operations.len(), execution.log.abort.as_ref());
        // A wrong result comes first, and is often why a destructor then fails or a node leaks. A
        // user's model cannot judge an operation that is pending.
        let judged = if O::BUILT_IN {
            all
        } else {
            execution.settled()
        };
        let afterwards = execution.pending().is_none() && !self.program.subject.built_in;
        if abort.is_some()
            && (afterwards || execution.refusal.is_some())
            && self.check_first(judged, execution, None)?.kind().is_some()
        {
            (all, abort) = (judged, None);
        } else if let Some(error) = &execution.refusal {
            return Err(error.clone());
        }
        let whole = self.check_first(all, execution, abort)?;
        if whole.kind().is_some() && execution.log.used_leftovers {
            let name = &self.program.subject.name;
            return Err(Error::new(format!(
                "`{name}` cannot be explored: {LEFTOVERS}"
            )));
        }
        let before_drain = self.program.scenario.0.requests().count();
        if whole.kind().is_some() && abort.is_none() && before_drain < all {
            let short = self.check_first(before_drain, execution, None)?;
            if short.kind().is_some() {
                return Ok(short);
            }
        }
        Ok(whole)
    }

    fn check_first(
        &self,
        count: usize,
        execution: &Execution<O>,
        abort: Option<&(usize, Abort)>,
    ) -> Result<Checked, Error> {
        let history =
            History::new(execution.operations[..count].to_vec()).expect("the clock only advances");
        let failure =
            abort.map(|(thread, abort)| describe(self.program, execution, *thread, abort));
        let name = &self.program.subject.name;
        let unchecked = Checked::recorded::<O>(name, history, failure.transpose()?);
        if unchecked.failure.is_some() && !O::BUILT_IN {
            // A user's model cannot judge the operations that were left pending.
            return Ok(unchecked);
        }
        unchecked.check(Checker::Both, self.limits)
    }
}
