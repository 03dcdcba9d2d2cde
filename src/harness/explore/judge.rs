//! From an execution to a verdict on it.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::execution::{Execution, Program};
use crate::check::{Checker, Limits};
use crate::harness::error::refuse;
use crate::harness::failure::Checked;
use crate::harness::{Error, Kind};
use crate::history::{DepqOp, Header, History, Operation};
use crate::runtime::instrumented::model::Mishap;

/// The judge forgets the histories that it has passed once it knows this many.
const MEMORY: usize = 1 << 16;

/// Checks the executions of one program. Many have the same history, which is checked once.
#[derive(Default)]
pub(crate) struct Judge {
    passed: FxHashSet<Vec<Operation<DepqOp>>>,
}

impl Judge {
    /// The checked history of `execution` if it fails, and otherwise nothing.
    pub fn failure(
        &mut self,
        program: &Program,
        execution: &Execution,
    ) -> Result<Option<Checked>, Error> {
        let operations = &execution.operations;
        if execution.mishap.is_none() && self.passed.contains(operations) {
            return Ok(None);
        }
        let whole = check(program, execution, operations.len())?;
        if whole.kind().is_none() {
            if self.passed.len() == MEMORY {
                self.passed.clear();
            }
            self.passed.insert(operations.clone());
            return Ok(None);
        }
        // The final drain is left out unless it is what shows the failure.
        let before_drain = program.scenario.initial.len() + program.scenario.operations();
        if execution.mishap.is_none() {
            let short = check(program, execution, before_drain)?;
            if short.kind().is_some() {
                return Ok(Some(short));
            }
        }
        Ok(Some(whole))
    }
}

/// Checks the first `count` operations of an execution.
pub(super) fn check(
    program: &Program,
    execution: &Execution,
    count: usize,
) -> Result<Checked, Error> {
    let header = Header {
        subject: Some(program.subject.name.clone()),
        ..Header::default()
    };
    let history =
        History::new(execution.operations[..count].to_vec()).expect("the clock only advances");
    let mishap = execution
        .mishap
        .as_ref()
        .map(|(thread, mishap)| describe(program, execution, *thread, mishap));
    Checked::new(
        header,
        history,
        mishap.transpose()?,
        Checker::Both,
        &Limits::default(),
    )
}

fn describe(
    program: &Program,
    execution: &Execution,
    thread: usize,
    mishap: &Mishap,
) -> Result<(Kind, String), Error> {
    let who = if thread < program.scenario.threads.len() {
        format!("thread {thread}")
    } else {
        "the main thread".to_owned()
    };
    Ok(match mishap {
        Mishap::Deadlock => {
            let pending = execution.operations.iter().filter(|op| op.ret.is_none());
            let stuck = pending
                .map(|op| format!("thread {} in {}", op.thread, op.action))
                .join(", ");
            (
                Kind::Deadlock,
                format!("deadlock: nobody is left to wake {stuck}"),
            )
        }
        Mishap::Panic(message) => (Kind::Panic, format!("{who} panicked: {message}")),
        Mishap::DataRace => (
            Kind::DataRace,
            format!(
                "data race: nothing orders the next access of {who} after another thread's access to that memory"
            ),
        ),
        Mishap::UseAfterReclaim => (
            Kind::UseAfterReclaim,
            format!("use after reclaim: {who} touches a node that could already be freed"),
        ),
        Mishap::DoubleRetire => (
            Kind::DoubleRetire,
            format!("double retire: {who} retires a node again"),
        ),
        Mishap::Leak(nodes) => (
            Kind::Leak,
            format!("leak: the queue is gone, and never freed {nodes} of its nodes"),
        ),
        Mishap::Endless => (
            Kind::Hang,
            format!("hang: {who} takes step after step, and never returns"),
        ),
        Mishap::Diverged => refuse!(
            "`{}` did not repeat itself under the same schedule. A queue that is explored must not \
             depend on time, addresses, statics or unseeded randomness",
            program.subject.name
        ),
    })
}
