//! The executions of a program, as a stream.
//!
//! The engine gets a thread of its own. Histories are then checked beside it, its
//! thread-locals stay apart from the caller's, and a queue that blocks it can be left behind.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use xxhash_rust::xxh3::xxh3_64;

use super::program::{Execution, Program, Running};
use super::search::GoOn;
use super::{symmetry, trace};
use crate::check::{Exhausted, Limits};
use crate::engine::backend::Schedules;
use crate::engine::{Abort, Control, Engine, Limit, Restart, Setup, panics};
use crate::harness::error::{Cause, Error, refuse};
use crate::harness::subject::Subject;

const TICK: Duration = Duration::from_millis(20);

/// An engine that takes no step for this many ticks is stuck.
const STUCK_AFTER: u32 = 500;

/// How many batches may wait to be checked.
const BACKLOG: usize = 2;

/// The most logs that are alive at once: one being written, the backlog, one being checked, one
/// kept for the report, and the worth of three for the report itself.
const LOGS_ALIVE: usize = BACKLOG + 6;

/// The threads that are taken to be alike, as [`symmetry::twins`] gives them.
pub(super) fn twins(program: &Program, schedules: &Schedules) -> Vec<Option<usize>> {
    match schedules {
        Schedules::All(_) | Schedules::By(_) => Vec::new(),
        _ if program.subject.properties.symmetric => symmetry::twins(&program.scenario.0),
        _ => Vec::new(),
    }
}

/// Why a stream of executions has ended before its search.
pub(crate) enum Cut {
    Exhausted(Exhausted),
    /// No more executions are wanted.
    Stopped,
    /// These sites of a library race, and must be steps.
    NewRaces(Vec<u64>),
}

/// A search under way. Dropping it stops the engine.
pub(crate) struct Executions {
    receiver: Receiver<Vec<Execution>>,
    batch: std::vec::IntoIter<Execution>,
    control: Arc<Control>,
    limits: Limits,
    program: Program,
    running: Weak<Running>,
    /// Whether the engine is stuck, so that the batch is the last.
    blocked: bool,
    pub cut: Option<Cut>,
    /// How many executions there have been, with those that had nothing new to show.
    pub count: u64,
    told: u64,
}

impl Executions {
    pub fn start(program: &Program, schedules: Schedules, limits: &Limits) -> Result<Self, Error> {
        program.validate()?;
        let (sender, receiver) = mpsc::sync_channel(BACKLOG);
        let control = Arc::<Control>::default();
        let running = Arc::new(Running::new(program.clone(), sender, control.clone()));
        let (subject, scenario, engine) = (&program.subject, &program.scenario, program.engine);
        let table_bytes = match schedules {
            Schedules::All(_) | Schedules::By(_) if !program.cross_checked => 0,
            _ => limits.memory() / 2,
        };
        let (weak, shared) = (Arc::downgrade(&running), control.clone());
        let setup = Setup {
            program: running,
            workers: scenario.0.threads.len(),
            // The drain may be as long again.
            operations: 2 * scenario.0.requests().count() + subject.driver().drain_extra(),
            properties: subject.properties,
            twins: twins(program, &schedules),
            ordered: program.ordered,
            cross_checked: program.cross_checked,
            loops: subject.loops.clone(),
            racy: program.racy.clone(),
            // It follows from the scenario, so that a saved scenario or schedule draws the same again.
            seed: (subject.foreign.as_ref())
                .map_or(0, |_| xxh3_64(scenario.to_string().as_bytes())),
            execution_bytes: (limits.memory() - table_bytes) / LOGS_ALIVE,
            table_bytes,
            control: control.clone(),
        };
        let turn = subject.foreign.as_ref().map(|it| it.turn);
        let engine = move || {
            panics::hold(turn.map(Mutex::lock));
            panics::silence();
            shared.trail.clone().follow();
            // The channel must outlast a panic, until its message is there to be read.
            let _running = setup.program.clone();
            if let Err(panic) = catch_unwind(AssertUnwindSafe(|| engine.search(schedules, setup))) {
                let _ = shared.failure.set(panics::describe(&*panic));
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
            running: weak,
            blocked: false,
            cut: None,
            count: 0,
            told: 0,
        })
    }

    /// Once the search has ended: whether it has found that no schedule may be left out.
    pub fn is_irreducible(&self) -> bool {
        self.control.irreducible.load(Relaxed)
    }

    /// Once the search has ended: whether there are schedules beyond its bound.
    pub fn hit_bound(&self) -> bool {
        self.control.hit_bound.load(Relaxed)
    }

    /// The limit that ended the stream, if one did.
    pub fn exhausted(&self) -> Option<Exhausted> {
        match self.cut {
            Some(Cut::Exhausted(limit)) => Some(limit),
            _ => None,
        }
    }

    /// The next execution, or `None` once the search has ended or a limit has run out.
    pub fn next(&mut self) -> Result<Option<Execution>, Error> {
        self.next_while(&|_| true)
    }

    /// As `next`, for as long as the caller wants to `go_on`.
    pub fn next_while(&mut self, go_on: GoOn<'_>) -> Result<Option<Execution>, Error> {
        let (mut heartbeat, mut idle) = (0, 0);
        loop {
            for execution in self.batch.by_ref() {
                if self.count == self.program.most {
                    return self.end(Cut::Stopped);
                }
                (self.count, idle) = (self.count + 1, 0);
                if !execution.log.shows_nothing_new() {
                    return self.admit(execution);
                }
            }
            if !go_on(self.count - std::mem::replace(&mut self.told, self.count)) {
                return self.end(Cut::Stopped);
            }
            self.cut = self.limits.poll(0).err().map(Cut::Exhausted);
            if self.cut.is_some() || self.blocked {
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
                if self.program.subject.properties.fully_seen {
                    let how = format!("hang: `{name}` is in a loop that takes no step");
                    return Err(Error::because(Cause::Hung, how));
                }
                let running = self
                    .running
                    .upgrade()
                    .ok_or_else(|| self.engine_failure())?;
                (self.batch, self.blocked) = (running.salvage().into_iter(), true);
            }
        }
    }

    /// The error for an execution that did not end: `what` the subject did, and where.
    fn unended(&self, what: &str, execution: &Execution) -> Error {
        let (subject, scenario) = (&self.program.subject, &self.program.scenario);
        let within = execution
            .pending()
            .unwrap_or_else(|| match execution.operations.len() {
                0 => "the thread that builds the object".to_owned(),
                _ => "the thread that ends or drops the object".to_owned(),
            });
        let blocked = execution.log.why() == Some(&Limit::Blocked.into());
        let logged =
            trace::last_steps(&execution.log, scenario.0.threads.len()).filter(|_| !blocked);
        let lines = || Some(format!(" at {}.", subject.lines(&self.control.trail)?));
        let steps = logged
            .or_else(lines)
            .map(|it| format!(" The last steps were{it}"));
        let steps = steps.unwrap_or_default();
        let message = format!("{what}.\n\n{scenario}\n\nStill running: {within}.{steps}");
        Error::because(Cause::Unended, message)
    }

    /// Passes on `execution`, unless it ended for a reason that leaves nothing to judge.
    fn admit(&mut self, mut execution: Execution) -> Result<Option<Execution>, Error> {
        let (subject, engine) = (&self.program.subject, self.program.engine);
        let name = &subject.name;
        let refusal = match execution.log.why() {
            None | Some(Abort::Failure(_) | Abort::Limit(Limit::Diverged)) => {
                return Ok(Some(execution));
            }
            Some(Abort::Limit(Limit::Steps)) => {
                let what = format!(
                    "an execution of `{name}` did not end. If it waits in a loop, call {} \
                     there, so that a search can tell that from long work{}",
                    match subject.foreign {
                        Some(_) => "`sched_yield`, or in Rust `spin_loop`,",
                        None => "`spin_loop` or `yield_now`",
                    },
                    match engine {
                        Engine::Loom =>
                            format!(". Loom holds at most {} steps", engine.profile().steps),
                        Engine::Shuttle => String::new(),
                    }
                );
                self.unended(&what, &execution)
            }
            Some(Abort::Limit(Limit::Blocked)) => {
                let how = match subject.foreign {
                    Some(_) => {
                        "in a call that the hooks do not know. Wait with a mutex, a condition variable, a \
                                semaphore or a futex in its place, or test the queue with `run`"
                    }
                    None => {
                        "most likely on a lock that is not one of `drop_in`'s. `depq-check cargo` builds a crate so \
                             that every lock is seen"
                    }
                };
                self.unended(&format!("`{name}` blocked the engine, {how}"), &execution)
            }
            Some(Abort::Limit(Limit::Unsupported(reason))) => {
                Error::new(format!("`{name}` cannot be explored: {reason}"))
            }
            Some(Abort::Limit(Limit::Memory)) => {
                return self.end(Cut::Exhausted(Exhausted::Memory));
            }
            Some(Abort::Limit(Limit::Cancelled)) => {
                return self.end(Cut::Exhausted(Exhausted::Interrupted));
            }
            Some(Abort::Restart(Restart::NewRaces)) => {
                return self.end(Cut::NewRaces(execution.log.new_races));
            }
            Some(Abort::Restart(Restart::MoreWords | Restart::SpinLoop)) => {
                refuse!("loom cannot follow `{name}` to a new atomic while it unwinds a panic")
            }
        };
        execution.refusal = Some(refusal);
        Ok(Some(execution))
    }

    fn end(&mut self, cut: Cut) -> Result<Option<Execution>, Error> {
        self.cut = Some(cut);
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
            None if message.contains("deterministic") => {
                let subject = &self.program.subject;
                not_repeatable(
                    subject,
                    subject
                        .lines(&self.control.trail)
                        .map(|it| format!(" at {it}")),
                )
            }
            None => Error::new(format!(
                "{engine} failed while it ran `{name}`, which says nothing about the queue: {message}"
            )),
        }
    }
}

/// `last_steps` are words that follow "The last steps were".
pub(super) fn not_repeatable(subject: &Subject, last_steps: Option<String>) -> Error {
    let why = match (&subject.foreign, last_steps) {
        (None, _) => {
            "A queue that is explored must not depend on time, addresses, unseeded randomness, \
                      or statics and thread-locals that are not `drop_in`'s"
                .to_owned()
        }
        (Some(_), steps) => format!(
            "It depends on something that the hooks do not restore, such as a file, /dev/urandom, the \
             C library's own state or memory from `mmap`. Give it a fixed seed or `rand`, and reset \
             such state in `depq_new`{}",
            steps.map_or(String::new(), |it| format!(". The last steps were{it}"))
        ),
    };
    let name = &subject.name;
    Error::new(format!(
        "`{name}` did not repeat itself under the same schedule. {why}"
    ))
}

impl Drop for Executions {
    fn drop(&mut self) {
        self.control.cancelled.store(true, Relaxed);
    }
}
