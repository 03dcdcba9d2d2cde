//! The executions of a program, as a stream.
//!
//! The engine gets a thread of its own. Histories are then checked off its small stacks, its
//! thread-locals stay apart from the caller's, and a queue that blocks it can be left behind.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::time::Duration;

use super::execution::{Execution, Program};
use super::shuttle_driver::Script;
use super::{Bound, loom_driver, shuttle_driver};
use crate::check::{Exhausted, Limits};
use crate::harness::error::refuse;
use crate::harness::{Engine, Error, Subject, panics};
use crate::runtime::instrumented::model::{Event, Mishap};

const TICK: Duration = Duration::from_millis(50);

/// An engine that sends nothing for this many ticks is stuck.
const PATIENCE: u32 = 400;

/// Executions travel in batches that double up to this size.
const MAX_BATCH: usize = 64;

/// Which schedules to run. Loom runs only the first kind.
#[derive(Clone)]
pub(crate) enum Plan {
    Bounded(Bound),
    Frozen(Bound, Freeze),
    Pct { seed: u64, depth: usize },
    Random { seed: u64 },
    Replay(Vec<usize>),
    Scripted(Script),
}

/// Stops one thread after so many turns, until no other can run.
#[derive(Clone, Copy)]
pub(crate) struct Freeze {
    pub thread: usize,
    pub after_turns: usize,
}

/// The engine's end of the stream. An empty batch marks its orderly end.
pub(super) struct Sink {
    sender: SyncSender<Vec<Execution>>,
    batch: Vec<Execution>,
    batch_size: usize,
    closed: Arc<AtomicBool>,
}

impl Sink {
    /// Returns whether the search is to go on. No engine is fit to after a mishap.
    pub fn send(&mut self, execution: Execution) -> bool {
        let healthy = execution.mishap.is_none();
        self.batch.push(execution);
        if self.batch.len() >= self.batch_size || !healthy {
            self.flush();
            self.batch_size = MAX_BATCH.min(2 * self.batch_size);
        }
        healthy && !self.closed.load(Ordering::Relaxed)
    }

    fn flush(&mut self) {
        // The receiver sets `closed` when it goes.
        let _ = self.sender.send(std::mem::take(&mut self.batch));
    }
}

impl Drop for Sink {
    fn drop(&mut self) {
        if !self.batch.is_empty() {
            self.flush();
        }
        if !std::thread::panicking() {
            self.flush();
        }
    }
}

/// A search under way. Dropping it stops the engine.
pub(crate) struct Search {
    receiver: Receiver<Vec<Execution>>,
    batch: std::vec::IntoIter<Execution>,
    closed: Arc<AtomicBool>,
    limits: Limits,
    subject: Subject,
    /// The limit that ended the stream, if one did.
    pub exhausted: Option<Exhausted>,
}

impl Search {
    pub fn start(program: Program, plan: Plan, limits: &Limits) -> Result<Self, Error> {
        program.validate()?;
        let (sender, receiver) = mpsc::sync_channel(4);
        let closed = Arc::new(AtomicBool::new(false));
        let sink = Sink {
            sender,
            batch: Vec::new(),
            batch_size: 1,
            closed: closed.clone(),
        };
        let subject = program.subject.clone();
        let engine = move || {
            panics::silence();
            match (program.engine, plan) {
                (Engine::Loom, Plan::Bounded(bound)) => {
                    loom_driver::drive(Arc::new(program), bound, sink)
                }
                (_, plan) => shuttle_driver::drive(Arc::new(program), plan, sink),
            }
        };
        if let Err(error) = std::thread::Builder::new().spawn(engine) {
            refuse!("cannot start the engine's thread: {error}");
        }
        Ok(Search {
            receiver,
            batch: Default::default(),
            closed,
            limits: *limits,
            subject,
            exhausted: None,
        })
    }

    /// The next execution, or `None` once the search has ended or a limit has run out.
    pub fn next(&mut self) -> Result<Option<Execution>, Error> {
        let name = &self.subject.name;
        for _ in 0..PATIENCE {
            if let Some(execution) = self.batch.next() {
                if matches!(execution.mishap, Some((_, Mishap::Endless)))
                    && !self.subject.never_spins
                {
                    refuse!(
                        "an execution of `{name}` did not end. If it spins, make it wait with \
                         `Atomic::wait_while` or `Mutex`, which a search can see through"
                    );
                }
                let stepped = |(_, event): &(usize, Event)| matches!(event, Event::Access(..));
                if execution.mishap.is_none() && !execution.events.iter().any(stepped) {
                    refuse!(
                        "`{name}` took no step that an engine can see, so a search would show \
                         nothing. Build it from `Atomic<_, Instrumented>` and `Mutex<_, Instrumented>`"
                    );
                }
                return Ok(Some(execution));
            }
            self.exhausted = self.limits.poll(0).err();
            if self.exhausted.is_some() {
                return Ok(None);
            }
            match self.receiver.recv_timeout(TICK) {
                Ok(batch) if batch.is_empty() => return Ok(None),
                Ok(batch) => self.batch = batch.into_iter(),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    refuse!("the engine failed while it ran `{name}`")
                }
            }
        }
        refuse!(
            "`{name}` blocked the engine, most likely on a lock that is not the runtime's `Mutex`"
        )
    }
}

impl Drop for Search {
    fn drop(&mut self) {
        self.closed.store(true, Ordering::Relaxed);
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
        if let Some(reason) = self.subject.no_engines {
            refuse!("`{name}` cannot be explored: {reason}");
        }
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
