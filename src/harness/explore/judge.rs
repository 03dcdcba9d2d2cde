//! From an execution to a verdict on it.

use rustc_hash::FxHashSet;

use super::executions::not_repeatable;
use super::failure::describe;
use super::program::{Execution, Program};
use super::trace;
use crate::check::{Checker, Limits, RankErrors};
use crate::engine::{Abort, Failure, LEFTOVERS, Limit};
use crate::harness::checked::{Checked, Inserts};
use crate::harness::driver::Action;
use crate::harness::error::Error;
use crate::history::Operation;

/// The judge forgets the histories that it has passed once they take this many bytes, or a
/// quarter of the memory limit.
const MEMORY: usize = 32 << 20;

/// Checks the executions of one program. Many have the same history, which is checked once.
pub(crate) struct Judge<'a> {
    program: &'a Program,
    limits: &'a Limits,
    passed: FxHashSet<Vec<Operation<Action>>>,
    /// Of the histories that it has checked.
    pub rank_errors: RankErrors,
    pub inserts: Inserts,
}

impl<'a> Judge<'a> {
    pub fn new(program: &'a Program, limits: &'a Limits) -> Self {
        Judge {
            program,
            limits,
            passed: FxHashSet::default(),
            rank_errors: RankErrors::default(),
            inserts: Inserts::default(),
        }
    }

    /// The checked history of `execution` if it fails or is undecided, and otherwise nothing.
    pub fn unless_passed(&mut self, execution: &Execution) -> Result<Option<Checked>, Error> {
        let operations = &execution.operations;
        if execution.log.abort.is_none()
            && (execution.log.redundant || self.passed.contains(operations))
        {
            return Ok(None);
        }
        let checked = self.check(execution)?;
        (checked.ranks.iter()).for_each(|it| self.rank_errors.add(&it.errors));
        self.inserts.add(&checked);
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
    pub fn check(&self, execution: &Execution) -> Result<Checked, Error> {
        let subject = &self.program.subject;
        let mut all = execution.operations.len();
        let mut abort = match &execution.log.abort {
            Some((thread, Abort::Failure(failure))) => Some((*thread, failure)),
            Some((_, Abort::Limit(Limit::Diverged))) => {
                let steps = trace::last_steps(&execution.log, self.program.workers());
                return Err(not_repeatable(subject, steps));
            }
            _ => None,
        };
        // A wrong result comes first, and is often why a destructor then fails or a node leaks. A
        // user's model cannot judge an operation that is pending.
        let judged = match subject.driver().has_own_model() {
            true => all,
            false => execution.settled(),
        };
        let afterwards =
            abort.is_some() && execution.pending().is_none() && !subject.properties.inert_nodes;
        if (afterwards || execution.refusal.is_some())
            && self.check_first(judged, execution, None)?.kind().is_some()
        {
            (all, abort) = (judged, None);
        } else if let Some(error) = &execution.refusal {
            return Err(error.clone());
        }
        let whole = self.check_first(all, execution, abort)?;
        if whole.kind().is_some() && execution.log.used_leftovers {
            let name = &subject.name;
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
        execution: &Execution,
        abort: Option<(usize, &Failure)>,
    ) -> Result<Checked, Error> {
        let subject = &self.program.subject;
        let failure = abort.map(|(thread, why)| describe(self.program, execution, thread, why));
        let mut unchecked =
            Checked::recorded(subject, execution.operations[..count].to_vec(), failure);
        unchecked.file.header.drained = execution.is_drained && count == execution.operations.len();
        if unchecked.failure.is_some() && !subject.driver().has_own_model() {
            // A user's model cannot judge the operations that were left pending.
            return Ok(unchecked);
        }
        unchecked.check(Checker::Both, self.limits)
    }
}
