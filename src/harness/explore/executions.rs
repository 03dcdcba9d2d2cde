//! The executions of a program, as a stream.
//!
//! The engine gets a thread of its own. Histories are then checked beside it, its
//! thread-locals stay apart from the caller's, and a queue that blocks it can be left behind.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use super::program::{Execution, LOOM_MOST_STEPS, Program};
use super::schedules::Schedules;
use super::{loom_driver, shuttle_driver, sink};
use crate::check::{Exhausted, Limits};
use crate::harness::error::refuse;
use crate::harness::{Engine, Error, Subject};
use crate::runtime::instrumented::execution::Control;
use crate::runtime::instrumented::{Abort, panics};

const TICK: Duration = Duration::from_millis(20);

/// An engine that takes no step for this many ticks is stuck.
const STUCK_AFTER: u32 = 500;

/// How many batches may wait to be checked.
const BACKLOG: usize = 2;

/// The most logs that are alive at once: one being written, the backlog, one being checked, one
/// kept for the report, and the worth of three for the report itself.
const LOGS_ALIVE: usize = BACKLOG + 6;

/// A search under way. Dropping it stops the engine.
pub(crate) struct Executions {
    receiver: Receiver<Vec<Execution>>,
    batch: std::vec::IntoIter<Execution>,
    control: Arc<Control>,
    limits: Limits,
    subject: Subject,
    engine: Engine,
    /// The limit that ended the stream, if one did.
    pub exhausted: Option<Exhausted>,
}

impl Executions {
    pub fn start(program: &Program, schedules: Schedules, limits: &Limits) -> Result<Self, Error> {
        program.validate()?;
        let (sender, receiver) = mpsc::sync_channel(BACKLOG);
        let control = Arc::<Control>::default();
        let shared = control.clone();
        let running = Arc::new(Program {
            max_bytes: limits.memory() / LOGS_ALIVE,
            ..program.clone()
        });
        let drive = move || match (running.engine, schedules) {
            (Engine::Loom, Schedules::Bounded(bound)) => loom_driver::drive(running, bound),
            (_, schedules) => shuttle_driver::drive(running, schedules),
        };
        let engine = move || {
            panics::silence();
            sink::open(sender, shared.clone());
            match catch_unwind(AssertUnwindSafe(drive)) {
                Ok(()) => sink::close(),
                Err(panic) => _ = shared.failure.set(panics::describe(&*panic)),
            }
        };
        if let Err(error) = std::thread::Builder::new().spawn(engine) {
            refuse!("cannot start the engine's thread: {error}");
        }
        Ok(Executions {
            receiver,
            batch: Default::default(),
            control,
            limits: *limits,
            subject: program.subject.clone(),
            engine: program.engine,
            exhausted: None,
        })
    }

    /// The next execution, or `None` once the search has ended or a limit has run out.
    pub fn next(&mut self) -> Result<Option<Execution>, Error> {
        let (mut heartbeat, mut idle) = (0, 0);
        while idle < STUCK_AFTER {
            if let Some(execution) = self.batch.next() {
                return self.admit(execution);
            }
            self.exhausted = self.limits.poll(0).err();
            if self.exhausted.is_some() {
                return Ok(None);
            }
            match self.receiver.recv_timeout(TICK) {
                Ok(batch) if batch.is_empty() => return Ok(None),
                Ok(batch) => self.batch = batch.into_iter(),
                Err(RecvTimeoutError::Timeout) if self.control.failure.get().is_none() => {
                    let before =
                        std::mem::replace(&mut heartbeat, self.control.heartbeat.load(Relaxed));
                    idle = if before == heartbeat { idle + 1 } else { 0 };
                }
                Err(_) => return Err(self.engine_failure()),
            }
        }
        refuse!(
            "`{}` blocked the engine, most likely on a lock that is not the runtime's `Mutex`",
            self.subject.name
        )
    }

    /// Passes on `execution`, unless it ended for a reason that is no finding about the subject.
    fn admit(&mut self, execution: Execution) -> Result<Option<Execution>, Error> {
        let name = &self.subject.name;
        match execution.log.abort.as_ref().map(|(_, why)| why) {
            Some(Abort::StepLimit) if !self.subject.never_spins => refuse!(
                "an execution of `{name}` did not end. If it spins, make it wait with \
                 `Atomic::wait_while` or `Mutex`, which a search can see through{}",
                match self.engine {
                    Engine::Loom => format!(". Loom holds at most {LOOM_MOST_STEPS} steps"),
                    Engine::Shuttle => String::new(),
                }
            ),
            Some(Abort::Unsupported(reason)) => refuse!("`{name}` cannot be explored: {reason}"),
            Some(Abort::OutOfMemory) => self.exhausted = Some(Exhausted::Memory),
            Some(Abort::Cancelled) => self.exhausted = Some(Exhausted::Interrupted),
            _ => return Ok(Some(execution)),
        }
        Ok(None)
    }

    fn engine_failure(&self) -> Error {
        let (name, engine) = (&self.subject.name, self.engine.name());
        let message = self.control.failure.get().map_or("no message", |it| it);
        let variable = message.split('`').find(|word| word.starts_with("LOOM_"));
        match variable {
            Some(variable) => Error(format!(
                "loom cannot read the environment variable {variable}. Unset it: depq-check \
                 gives loom all its settings"
            )),
            None if message.contains("deterministic") => not_repeatable(name),
            None => Error(format!(
                "{engine} failed while it ran `{name}`, which says nothing about the queue: {message}"
            )),
        }
    }
}

pub(super) fn not_repeatable(subject: &str) -> Error {
    Error(format!(
        "`{subject}` did not repeat itself under the same schedule. A queue that is explored must \
         not depend on time, addresses, statics or unseeded randomness"
    ))
}

impl Drop for Executions {
    fn drop(&mut self) {
        self.control.cancelled.store(true, Relaxed);
    }
}

impl Program {
    fn validate(&self) -> Result<(), Error> {
        let (name, scenario, engine) = (&self.subject.name, &self.scenario, self.engine.name());
        // Loom has five threads in all, and counts each one's steps in 16 bits.
        let (max_threads, max_operations) = match self.engine {
            Engine::Loom => (4, 64),
            Engine::Shuttle => (16, 4096),
        };
        let (threads, operations) = (
            scenario.threads.len(),
            scenario.operations() + scenario.initial.len(),
        );
        if let Some(end) = scenario.shared_end().filter(|_| self.subject.dual_consumer) {
            refuse!(
                "`{name}` allows one consumer at each end, but several threads of this scenario \
                 call extract_{end}; a lock or a combiner at each end lifts that limit"
            );
        }
        if threads == 0 || scenario.threads.iter().any(Vec::is_empty) {
            refuse!("a scenario needs threads, and each thread needs an operation");
        }
        if threads > max_threads {
            refuse!("the scenario has {threads} threads, and {engine} takes at most {max_threads}");
        }
        if operations > max_operations {
            refuse!(
                "the scenario has {operations} keys and operations, and {engine} takes at most {max_operations}"
            );
        }
        Ok(())
    }
}
