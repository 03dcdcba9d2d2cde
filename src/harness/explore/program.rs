//! One execution of a scenario: the code that its threads run, and what it leaves behind.

use std::any::Any;
use std::mem::ManuallyDrop;
use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::{Deserialize, Serialize};

use super::outbox::Outbox;
use crate::engine::memory::{Fault, nodes};
use crate::engine::search::tracking;
use crate::engine::{self, Checkpoint, Control, Engine, Event, Limit, Log, Racy, execution};
use crate::harness::driver::Action;
use crate::harness::driver::queue::Persistence;
use crate::harness::error::{Error, refuse};
use crate::harness::scenario::Scenario;
use crate::harness::subject::{Instance, Restore, Session, Subject};
use crate::history::Operation;
use crate::runtime::PaperStep;

/// Looks at the box that the subject built, after each step. It must take no step.
pub(crate) type Watcher = Box<dyn Fn(&dyn Any) -> Result<(), String>>;

/// What is executed over and over.
#[derive(Clone)]
pub(crate) struct Program {
    pub subject: Subject,
    pub scenario: Scenario,
    pub engine: Engine,
    pub racy: Arc<Racy>,
    /// The most executions that are wanted.
    pub most: u64,
    /// Whether a library's executions may begin from a checkpoint.
    pub restores: bool,
    /// As in [`engine::Setup`].
    pub cross_checked: bool,
    pub ordered: fn(PaperStep) -> bool,
    /// Makes a watcher for each execution.
    pub watch: Option<Arc<dyn Fn() -> Watcher + Send + Sync>>,
}

/// A finished or aborted execution. The initial requests and the final drain belong to the
/// thread whose number follows those of the scenario.
#[derive(Clone, Debug, Default)]
pub(crate) struct Execution {
    /// In order of call.
    pub operations: Vec<Operation<Action>>,
    pub log: Log,
    /// The positions of the workers' operations that took no step.
    pub unseen: Vec<usize>,
    /// The watcher's first complaint.
    pub complaint: Option<String>,
    /// If it was given up for a reason that is no finding, the error. A wrong result stands even so.
    pub(super) refusal: Option<Error>,
    /// Whether the drain of a relaxed container has ended.
    pub(super) is_drained: bool,
    clock: i64,
}

/// An operation in words, as it is saved.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Row {
    pub thread: u32,
    pub op: String,
    pub call: i64,
    #[serde(rename = "return")]
    pub ret: Option<i64>,
}

/// A program on its engine's thread, with the execution that is under way.
pub(super) struct Running {
    program: Program,
    current: Mutex<Execution>,
    /// Where executions begin, once the first has built and filled a library's queue.
    start: Mutex<Start>,
    outbox: Mutex<Outbox<Execution>>,
    control: Arc<Control>,
}

enum Start {
    Unsaved,
    Saved(Restore, Box<(Checkpoint, Execution)>),
    Anew,
}

/// What the threads of one execution share.
struct Shared {
    running: Arc<Running>,
    object: Box<dyn Instance>,
}

impl Shared {
    /// Reads the clock, and lends out the execution with the time.
    fn now(&self) -> (MutexGuard<'_, Execution>, i64) {
        execution::read_clock();
        let mut current = self.running.current();
        current.clock += 1;
        let time = current.clock - 1;
        (current, time)
    }

    /// Shuttle switches before the call and not again until the second step, and never between
    /// the last step and the return. The tightest interval shows every violation that a looser
    /// one would.
    fn perform(&self, thread: usize, session: &mut Session<'_>, request: &Action) -> Action {
        execution::schedule();
        let (pending, (mut current, call)) = (request.clone(), self.now());
        let position = current.operations.len();
        current.operations.push(Operation {
            thread: thread as u32,
            action: pending,
            call,
            ret: None,
        });
        drop(current);
        execution::log(Event::Call(position));
        let accesses = execution::with_log(|log| log.plain_accesses);
        let action = session(request);
        let stepped = execution::with_log(|log| {
            let own = log.events.iter().rev().filter(|(by, _)| *by == thread);
            let mut within = own.take_while(|(_, event)| *event != Event::Call(position));
            log.plain_accesses != accesses || within.any(|it| matches!(it.1, Event::Access(..)))
        });
        let (recorded, (mut current, ret)) = (action.clone(), self.now());
        let operation = &mut current.operations[position];
        (operation.action, operation.ret) = (recorded, Some(ret));
        let is_worker = thread < self.running.program.scenario.0.threads.len();
        current
            .unseen
            .extend((is_worker && !stepped).then_some(position));
        drop(current);
        tracking::log_return(position, &action);
        nodes::collect();
        action
    }

    fn drain(&self) {
        let Program {
            subject, scenario, ..
        } = &self.running.program;
        let (options, main) = (&subject.options, scenario.0.threads.len());
        if options.relaxed.is_none() {
            return self.object.in_session(main + 1, |session| {
                (subject.driver()).drain(&scenario.0, &mut |it| self.perform(main, session, it));
            });
        }
        let mut persistence =
            Persistence::new(&self.running.current().operations, Persistence::IN_A_SEARCH);
        for index in Persistence::handles(options, main) {
            self.object.in_session(index, |session| {
                persistence.drain(options, &mut |it| self.perform(main, session, it))
            });
        }
        self.running.current().is_drained = true;
    }

    /// One worker. The last to finish drains the object, and returns true.
    fn work(&self, thread: usize) -> bool {
        let Program {
            subject, scenario, ..
        } = &self.running.program;
        let script = &scenario.0;
        self.object.in_session(thread, |session| {
            (script.threads[thread].iter()).for_each(|it| _ = self.perform(thread, session, it));
        });
        end_thread();
        let last = execution::finish_worker();
        if last {
            if !execution::with_log(|log| log.redundant) {
                self.drain();
                // A destructor may block the engine, whose own log is then out of reach.
                if !subject.properties.fully_seen {
                    self.running.current().log = execution::with_log(Log::clone);
                }
            }
            execution::observe(None);
            end_thread();
        }
        last
    }
}

/// Runs the destructors that a thread owes when it ends.
fn end_thread() {
    execution::destroy_locals();
    nodes::collect();
}

impl Running {
    pub fn new(
        program: Program,
        sender: SyncSender<Vec<Execution>>,
        control: Arc<Control>,
    ) -> Self {
        Running {
            start: Mutex::new(if program.restores {
                Start::Unsaved
            } else {
                Start::Anew
            }),
            program,
            current: Mutex::default(),
            outbox: Mutex::new(Outbox::new(sender)),
            control,
        }
    }

    fn current(&self) -> MutexGuard<'_, Execution> {
        self.current.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn outbox(&self) -> MutexGuard<'_, Outbox<Execution>> {
        self.outbox.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn start(&self) -> MutexGuard<'_, Start> {
        self.start.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn save(&self, object: &dyn Instance) {
        if let (Some(foreign), start @ Start::Unsaved) =
            (&self.program.subject.foreign, &mut *self.start())
        {
            *start = match (foreign.save)(object.as_any()) {
                Some(restore) => {
                    let saved = (Checkpoint::take(), self.current().clone());
                    Start::Saved(restore, Box::new(saved))
                }
                None => Start::Anew,
            };
        }
    }

    /// The object as it was saved, with the execution as it was then.
    fn restore(&self) -> Option<Box<dyn Instance>> {
        let start = &mut *self.start();
        let Start::Saved(restore, saved) = start else {
            return None;
        };
        let Some(object) = restore() else {
            *start = Start::Anew;
            return None;
        };
        saved.0.resume();
        self.current().clone_from(&saved.1);
        Some(object)
    }

    /// For another thread, when the engine is blocked: the executions that were not sent, and what
    /// there is of the one under way.
    pub fn salvage(&self) -> Vec<Execution> {
        let mut all = std::mem::take(&mut self.outbox().unsent);
        let mut blocked = self.current().clone();
        blocked.log.abort = Some((self.program.scenario.0.threads.len(), Limit::Blocked.into()));
        all.push(blocked);
        all
    }
}

impl engine::Program for Running {
    fn main(self: Arc<Self>) {
        let (subject, scenario) = (&self.program.subject, &self.program.scenario);
        let restored = self.restore();
        let is_filled = restored.is_some();
        let workers = scenario.0.threads.len();
        Fault::plant(subject.fault);
        // A thread that panics keeps its share, so that a broken object is never dropped.
        let shared = ManuallyDrop::new(Arc::new(Shared {
            running: self.clone(),
            object: restored.unwrap_or_else(|| (subject.build)(workers)),
        }));
        let watch = self.program.watch.as_ref();
        execution::observe(watch.map(|watch| observer(watch(), &shared)));
        if !is_filled && !scenario.0.initial.is_empty() {
            shared.object.in_session(workers, |session| {
                for request in &scenario.0.initial {
                    execution::borrow_locals(subject.driver().owner(request, &scenario.0));
                    shared.perform(workers, session, request);
                }
                execution::borrow_locals(None);
            });
        }
        self.save(&*shared.object);
        execution::spawn_workers(&|thread| {
            let shared = shared.clone();
            Box::new(move || {
                let last = shared.work(thread);
                drop(ManuallyDrop::into_inner(shared));
                if last {
                    end_thread();
                }
            })
        });
        // No worker has run yet, so one of them is left to drop the object.
        drop(ManuallyDrop::into_inner(shared));
    }

    /// An execution that ended early is the last.
    fn take(&self, log: Option<Log>) -> bool {
        let mut execution = std::mem::take(&mut *self.current());
        let Some(log) = log else { return true };
        let whole = log.abort.is_none();
        // Nobody looks at a redundant one, and memory is best freed by the thread that got it.
        if log.shows_nothing_new() {
            execution = Execution::default();
            execution.log.redundant = true;
        } else {
            execution.log = log;
        }
        let bytes = execution.log.bytes() + size_of_val(&*execution.operations);
        // One more than is wanted shows that the search would have gone on.
        let count = self.outbox().push(execution, bytes);
        whole && count <= self.program.most && !self.control.cancelled.load(Relaxed)
    }

    fn close(&self) {
        self.outbox().close();
    }
}

fn observer(watcher: Watcher, shared: &Arc<Shared>) -> Rc<dyn Fn()> {
    let shared = Arc::downgrade(shared);
    Rc::new(move || {
        if let Some(shared) = shared.upgrade()
            && let Err(complaint) = watcher(shared.object.as_any())
        {
            shared.running.current().complaint.get_or_insert(complaint);
        }
    })
}

impl Program {
    pub(super) fn workers(&self) -> usize {
        self.scenario.0.threads.len()
    }

    pub(super) fn validate(&self) -> Result<(), Error> {
        let (script, engine) = (&self.scenario.0, self.engine.name());
        let profile = self.engine.profile();
        let (max_threads, max_operations) = (profile.threads, profile.operations);
        let (threads, operations) = (script.threads.len(), script.requests().count());
        if let Err(why) = self.subject.driver().admit(script) {
            refuse!("`{}` {why}", self.subject.name);
        }
        let foreign = self.subject.foreign.as_ref();
        if self.engine == Engine::Loom && foreign.is_some_and(|it| !it.shows_orderings) {
            refuse!(
                "an earlier `depq-check cc` built `{}`, whose hooks cannot follow loom. Build it again",
                self.subject.name
            );
        }
        if threads == 0 || script.threads.iter().any(Vec::is_empty) {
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

impl Execution {
    /// A measure of the time that it took. A library's plain access costs less than a step.
    pub(super) fn steps(&self) -> u64 {
        (self.log.setup_steps + self.log.events.len()) as u64 + self.log.plain_accesses / 4
    }

    pub(super) fn begins_with(&self, rows: &[Row]) -> bool {
        self.operations.len() >= rows.len()
            && self.operations.iter().zip(rows).all(|(op, row)| {
                (op.thread, op.call, op.ret) == (row.thread, row.call, row.ret)
                    && op.action.words().whole == row.op
            })
    }

    /// How many operations from the start had all returned before any other was called.
    pub(super) fn settled(&self) -> usize {
        let (mut settled, mut latest) = (0, i64::MIN);
        for (position, op) in self.operations.iter().enumerate() {
            settled = if latest < op.call { position } else { settled };
            let Some(ret) = op.ret else { return settled };
            latest = latest.max(ret);
        }
        self.operations.len()
    }

    /// The operations that have not returned, such as "thread 0 in insert 1".
    pub(super) fn pending(&self) -> Option<String> {
        let pending = self.operations.iter().filter(|op| op.ret.is_none());
        let named =
            pending.map(|op| format!("thread {} in {}", op.thread, op.action.words().whole));
        named.reduce(|all, next| all + ", " + &next)
    }

    /// Each of the first `threads` threads' results, in its own order.
    pub fn outcome(&self, threads: usize) -> Vec<Vec<Action>> {
        let of = |thread| (self.operations.iter()).filter(move |op| op.thread as usize == thread);
        let results = |thread| of(thread).map(|op| op.action.clone()).collect();
        (0..threads).map(results).collect()
    }

    /// The indices of the events after which a worker that could have gone on was interrupted.
    pub fn preemptions(&self, workers: usize) -> impl Iterator<Item = usize> {
        let pairs = self.log.events.windows(2).enumerate();
        pairs.filter_map(move |(index, pair)| {
            let ((before, event), (after, _)) = (pair[0], pair[1]);
            let free = matches!(event, Event::Blocked | Event::Finished);
            (before != after && before < workers && !free).then_some(index)
        })
    }
}
