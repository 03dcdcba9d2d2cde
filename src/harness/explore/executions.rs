//! The executions of a program, as a stream.
//!
//! The engine gets a thread of its own. Histories are then checked beside it, its
//! thread-locals stay apart from the caller's, and a queue that blocks it can be left behind.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Weak};
use std::time::Duration;

use super::bound::Bound;
use super::program::{Execution, LOOM_MOST_STEPS, Program};
use super::runner::Runner;
use super::scheduler::{Dfs, Pruned, Pruning, Scheduler};
use super::{loom_driver, shuttle_driver, symmetry, trace};
use crate::check::{Exhausted, Limits};
use crate::harness::error::{Error, refuse};
use crate::models::driver::Testable;
use crate::runtime::instrumented::execution::Control;
use crate::runtime::instrumented::{Abort, Engine, panics};

const TICK: Duration = Duration::from_millis(20);

/// An engine that takes no step for this many ticks is stuck.
const STUCK_AFTER: u32 = 500;

/// How many batches may wait to be checked.
const BACKLOG: usize = 2;

/// The most logs that are alive at once: one being written, the backlog, one being checked, one
/// kept for the report, and the worth of three for the report itself.
const LOGS_ALIVE: usize = BACKLOG + 6;

/// Which schedules of a program to run.
pub(crate) enum Schedules {
    /// All within a bound, by either engine.
    Bounded(Bound),
    /// The same under shuttle, but for those that can show nothing new.
    Pruned(Bound, Pruning),
    /// Those that a scheduler picks, under shuttle.
    By(Box<dyn Scheduler + Send>),
}

impl Schedules {
    pub fn by(scheduler: impl Scheduler + Send + 'static) -> Self {
        Schedules::By(Box::new(scheduler))
    }

    /// The threads that are taken to be alike, as [`symmetry::twins`] gives them.
    pub(super) fn twins<O: Testable + ?Sized>(&self, program: &Program<O>) -> Vec<Option<usize>> {
        match self {
            Schedules::Pruned(..) if program.subject.built_in => {
                symmetry::twins(&program.scenario.0)
            }
            _ => Vec::new(),
        }
    }
}

/// A search under way. Dropping it stops the engine.
pub(crate) struct Executions<O: Testable + ?Sized> {
    receiver: Receiver<Vec<Execution<O>>>,
    batch: std::vec::IntoIter<Execution<O>>,
    control: Arc<Control>,
    limits: Limits,
    program: Program<O>,
    runner: Weak<Runner<O>>,
    /// Whether the engine is stuck, so that the batch is the last.
    blocked: bool,
    /// The limit that ended the stream, if one did.
    pub exhausted: Option<Exhausted>,
    /// How many executions had nothing new to show, and were passed over.
    pub redundant: u64,
    /// Whether the stream ended because pruning does not hold for the subject.
    pub unseen_sharing: bool,
    /// If it ended because these sites of a library race, and must be steps.
    pub new_races: Vec<u64>,
}

impl<O: Testable + ?Sized> Executions<O> {
    pub fn start(
        program: &Program<O>,
        schedules: Schedules,
        limits: &Limits,
    ) -> Result<Self, Error> {
        program.validate()?;
        let (sender, receiver) = mpsc::sync_channel(BACKLOG);
        let control = Arc::<Control>::default();
        let shared = control.clone();
        // The table of states gets half of the memory.
        let (memory, twins) = (limits.memory() / 2, schedules.twins(program));
        let pruned = matches!(schedules, Schedules::Pruned(..));
        let runner = Runner::new(
            program.clone(),
            sender,
            control.clone(),
            if pruned { memory } else { limits.memory() } / LOGS_ALIVE,
        );
        let (run, engine) = (runner.clone(), program.engine);
        let drive = move || match (engine, schedules) {
            (Engine::Loom, Schedules::Bounded(bound)) => loom_driver::drive(run, bound),
            (_, Schedules::Bounded(bound)) => shuttle_driver::drive(run, Box::new(Dfs::new(bound))),
            (_, Schedules::Pruned(bound, pruning)) => {
                shuttle_driver::drive(run, Box::new(Pruned::new(bound, pruning, twins, memory)));
            }
            (_, Schedules::By(scheduler)) => shuttle_driver::drive(run, scheduler),
        };
        let foreign = program.subject.foreign.clone();
        let weak = Arc::downgrade(&runner);
        let engine = move || {
            let _turn = foreign.as_ref().map(|it| it.turn.lock());
            panics::silence();
            shared.trail.clone().follow();
            match catch_unwind(AssertUnwindSafe(drive)) {
                Ok(()) => runner.close(),
                Err(panic) => _ = shared.failure.set(panics::describe(&*panic)),
            }
        };
        // A library's hooks know by this name that they are loaded to be explored.
        let thread = std::thread::Builder::new().name("depq-engine".to_owned());
        if let Err(error) = thread.spawn(engine) {
            refuse!("cannot start the engine's thread: {error}");
        }
        Ok(Executions {
            receiver,
            batch: Default::default(),
            control,
            limits: *limits,
            program: program.clone(),
            runner: weak,
            blocked: false,
            exhausted: None,
            redundant: 0,
            unseen_sharing: false,
            new_races: Vec::new(),
        })
    }

    /// The next execution, or `None` once the search has ended or a limit has run out.
    pub fn next(&mut self) -> Result<Option<Execution<O>>, Error> {
        self.next_while(|_| true)
    }

    /// As `next`, but `None` also if there is an execution and it is not `wanted`, which is told
    /// how many redundant ones there have been.
    pub fn next_while(
        &mut self,
        mut wanted: impl FnMut(u64) -> bool,
    ) -> Result<Option<Execution<O>>, Error> {
        let (mut heartbeat, mut idle) = (0, 0);
        loop {
            for execution in self.batch.by_ref() {
                if !wanted(self.redundant) {
                    return Ok(None);
                } else if !execution.log.shows_nothing_new() {
                    return self.admit(execution);
                }
                (self.redundant, idle) = (self.redundant + 1, 0);
            }
            self.exhausted = self.limits.poll(0).err();
            if self.exhausted.is_some() || self.blocked {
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
            if idle >= STUCK_AFTER {
                let name = &self.program.subject.name;
                if self.program.subject.built_in {
                    let how = format!("hang: `{name}` is in a loop that takes no step");
                    return Err(Error::hang(how));
                }
                let runner = self.runner.upgrade().ok_or_else(|| self.engine_failure())?;
                (self.batch, self.blocked) = (runner.salvage().into_iter(), true);
            }
        }
    }

    /// The error for an execution that did not end: `what` the subject did, and where.
    fn unended(&self, what: &str, execution: &Execution<O>) -> Error {
        let Program {
            subject, scenario, ..
        } = &self.program;
        let within = execution
            .pending()
            .unwrap_or_else(|| match execution.operations.len() {
                0 => "the thread that builds the object".to_owned(),
                _ => "the thread that ends or drops the object".to_owned(),
            });
        let blocked = matches!(execution.log.abort, Some((_, Abort::Blocked)));
        let logged =
            trace::last_steps(&execution.log, scenario.0.threads.len()).filter(|_| !blocked);
        let lines = || Some(format!(" at {}.", subject.lines(&self.control.trail)?));
        let steps = logged
            .or_else(lines)
            .map(|it| format!(" The last steps were{it}"));
        let steps = steps.unwrap_or_default();
        Error::unended(format!(
            "{what}.\n\n{scenario}\n\nStill running: {within}.{steps}"
        ))
    }

    /// Passes on `execution`, unless it ended for a reason that says nothing about the subject and
    /// leaves no history to judge.
    fn admit(&mut self, mut execution: Execution<O>) -> Result<Option<Execution<O>>, Error> {
        let Program {
            subject, engine, ..
        } = &self.program;
        let name = &subject.name;
        let refusal = match execution.log.abort.as_ref().map(|(_, why)| why) {
            Some(Abort::StepLimit) if !subject.built_in => {
                let what = format!(
                    "an execution of `{name}` did not end. If it waits in a loop, call `spin_loop` \
                     or `sched_yield` there, so that a search can tell that from long work{}",
                    match engine {
                        Engine::Loom => format!(". Loom holds at most {LOOM_MOST_STEPS} steps"),
                        Engine::Shuttle => String::new(),
                    }
                );
                Some(self.unended(&what, &execution))
            }
            Some(Abort::Blocked) => {
                let how = match subject.foreign {
                    Some(_) => "in a call that the hooks of `cc` do not know",
                    None => "most likely on a lock that is not one of `drop_in`'s",
                };
                Some(self.unended(&format!("`{name}` blocked the engine, {how}"), &execution))
            }
            Some(Abort::Unsupported(reason)) => {
                Some(Error::new(format!("`{name}` cannot be explored: {reason}")))
            }
            _ => None,
        };
        if let Some(error) = refusal {
            if subject.built_in {
                return Err(error);
            }
            execution.refusal = Some(error);
            return Ok(Some(execution));
        }
        match execution.log.abort.as_ref().map(|(_, why)| why) {
            Some(Abort::OutOfWords | Abort::Again) => {
                refuse!("loom cannot follow `{name}` to a new atomic while it unwinds a panic")
            }
            Some(Abort::UnseenSharing) => self.unseen_sharing = true,
            Some(Abort::NewRaces) => self.new_races = execution.log.new_races,
            Some(Abort::OutOfMemory) => self.exhausted = Some(Exhausted::Memory),
            Some(Abort::Cancelled) => self.exhausted = Some(Exhausted::Interrupted),
            _ => return Ok(Some(execution)),
        }
        Ok(None)
    }

    fn engine_failure(&self) -> Error {
        let (name, engine) = (&self.program.subject.name, self.program.engine.name());
        let message = self.control.failure.get().map_or("no message", |it| it);
        let variable = message.split('`').find(|word| word.starts_with("LOOM_"));
        match variable {
            Some(variable) => Error::new(format!(
                "loom cannot read the environment variable {variable}. Unset it: depq-check \
                 gives loom all its settings"
            )),
            None if message.contains("deterministic") => not_repeatable(name),
            None => Error::new(format!(
                "{engine} failed while it ran `{name}`, which says nothing about the queue: {message}"
            )),
        }
    }
}

pub(super) fn not_repeatable(subject: &str) -> Error {
    Error::new(format!(
        "`{subject}` did not repeat itself under the same schedule. A queue that is explored must \
         not depend on time, addresses, unseeded randomness, or statics and thread-locals that \
         are not `drop_in`'s"
    ))
}

impl<O: Testable + ?Sized> Drop for Executions<O> {
    fn drop(&mut self) {
        self.control.cancelled.store(true, Relaxed);
    }
}
