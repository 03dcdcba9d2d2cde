//! From an execution to a verdict on it.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::executions::not_repeatable;
use super::program::{Execution, Program};
use crate::check::{Checker, Limits};
use crate::harness::checked::{Checked, Kind};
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
        if execution.log.abort.is_none() && self.passed.contains(operations) {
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
        let whole = self.check_first(execution.operations.len(), execution)?;
        if whole.kind().is_some() && execution.log.used_leftovers {
            let name = &self.program.subject.name;
            return Err(Error::new(format!(
                "`{name}` cannot be explored: {LEFTOVERS}"
            )));
        }
        if whole.kind().is_some() && execution.log.abort.is_none() {
            let short = self.check_first(self.program.scenario.0.requests().count(), execution)?;
            if short.kind().is_some() {
                return Ok(short);
            }
        }
        Ok(whole)
    }

    fn check_first(&self, count: usize, execution: &Execution<O>) -> Result<Checked, Error> {
        let history =
            History::new(execution.operations[..count].to_vec()).expect("the clock only advances");
        let failure = (execution.log.abort.as_ref())
            .map(|(thread, abort)| describe(self.program, execution, *thread, abort));
        let name = &self.program.subject.name;
        let unchecked = Checked::recorded::<O>(name, history, failure.transpose()?);
        if unchecked.failure.is_some() && !O::BUILT_IN {
            // A user's model cannot judge the operations that were left pending.
            return Ok(unchecked);
        }
        unchecked.check(Checker::Both, self.limits)
    }
}

fn describe<O: Testable + ?Sized>(
    program: &Program<O>,
    execution: &Execution<O>,
    thread: usize,
    abort: &Abort,
) -> Result<(Kind, String), Error> {
    let who = if thread < program.scenario.0.threads.len() {
        format!("thread {thread}")
    } else {
        "the main thread".to_owned()
    };
    Ok(match abort {
        Abort::Deadlock => {
            let pending = execution.operations.iter().filter(|op| op.ret.is_none());
            let stuck = pending
                .map(|op| format!("thread {} in {}", op.thread, O::words(&op.action).whole))
                .join(", ");
            let stuck = match &*stuck {
                "" => "the thread that builds or drops the queue",
                stuck => stuck,
            };
            (
                Kind::Deadlock,
                format!("deadlock: nobody is left to wake {stuck}"),
            )
        }
        Abort::Panic(message) => (Kind::Panic, format!("{who} panicked: {message}")),
        Abort::DataRace => (
            Kind::DataRace,
            format!(
                "data race: nothing orders the next access of {who} after another thread's access to that memory{}",
                if program.subject.built_in {
                    ""
                } else {
                    ". Loom sees only the runtime's atomics and mutexes, so this is a false alarm \
                     if a `OnceLock` or another of the standard library's types orders the two"
                }
            ),
        ),
        Abort::UseAfterReclaim => (
            Kind::UseAfterReclaim,
            format!("use after reclaim: {who} touches a node that could already be freed"),
        ),
        Abort::DoubleRetire => (
            Kind::DoubleRetire,
            format!("double retire: {who} retires a node again"),
        ),
        Abort::Leak(nodes) => (
            Kind::Leak,
            format!("leak: the queue is gone, and never freed {nodes} of its nodes"),
        ),
        Abort::StepLimit => (
            Kind::Hang,
            format!("hang: {who} takes step after step, and never returns"),
        ),
        Abort::Diverged => return Err(not_repeatable(&program.subject.name)),
        Abort::Unsupported(_) | Abort::OutOfMemory | Abort::Cancelled => {
            unreachable!("the stream of executions ends at these")
        }
    })
}
