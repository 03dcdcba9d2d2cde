//! One execution of a scenario: the code that its threads run, and what it leaves behind.

use std::any::Any;
use std::mem::ManuallyDrop;
use std::rc::Rc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use derive_where::derive_where;

use crate::harness::error::{Error, refuse};
use crate::harness::scenario::Scenario;
use crate::harness::subject::{Instance, Session, Subject};
use crate::history::Operation;
use crate::models::depq::driver::Depq;
use crate::models::driver::Testable;
use crate::runtime::instrumented::execution::{self, Control, Guide, Setup};
use crate::runtime::instrumented::{Abort, Engine, Event, Fault, Log, Racy, locals, nodes};

/// Loom counts each thread's accesses in 16 bits, and one of our steps can be several.
pub(super) const LOOM_MOST_STEPS: usize = 16_000;

/// Looks at the box that the subject built, after each step. It must take no step.
pub(crate) type Watcher = Box<dyn Fn(&dyn Any) -> Result<(), String>>;

/// What is executed over and over.
#[derive_where(Clone)]
pub(crate) struct Program<O: Testable + ?Sized = dyn Depq> {
    pub subject: Subject<O>,
    pub scenario: Scenario<O>,
    pub engine: Engine,
    pub racy: Arc<Racy>,
    /// Makes a watcher for each execution.
    pub watch: Option<Arc<dyn Fn() -> Watcher + Send + Sync>>,
}

/// A finished or aborted execution. The initial requests and the final drain belong to the
/// thread whose number follows those of the scenario.
#[derive_where(Clone, Debug, Default)]
pub(crate) struct Execution<O: Testable + ?Sized = dyn Depq> {
    /// In order of call.
    pub operations: Vec<Operation<O::Action>>,
    pub log: Log,
    /// The positions of the workers' operations that took no step.
    pub unseen: Vec<usize>,
    /// The watcher's first complaint.
    pub complaint: Option<String>,
    /// If it was given up for a reason that is no finding, the error. A wrong result stands even so.
    pub(super) refusal: Option<Error>,
    clock: i64,
}

/// A program on its engine's thread, with the execution that is under way.
pub(super) struct Running<O: Testable + ?Sized> {
    program: Program<O>,
    current: Mutex<Execution<O>>,
    /// It follows from the scenario, so that a saved scenario or schedule draws the same again.
    seed: u64,
}

/// What the threads of one execution share.
struct Shared<O: Testable + ?Sized> {
    running: Arc<Running<O>>,
    object: Box<dyn Instance<O>>,
    /// Under loom, each reading of the clock is a `SeqCst` increment of this, so that real-time
    /// order implies happens-before. With any weaker clock, correct queues raise false alarms.
    loom_clock: Option<loom::sync::atomic::AtomicI64>,
}

impl<O: Testable + ?Sized> Shared<O> {
    /// Reads the clock, and lends out the execution with the time.
    fn now(&self) -> (MutexGuard<'_, Execution<O>>, i64) {
        if let Some(clock) = &self.loom_clock {
            execution::call_engine(|| clock.fetch_add(1, SeqCst));
            execution::learn_of_all_fences();
        }
        let mut current = self.running.current();
        current.clock += 1;
        let time = current.clock - 1;
        (current, time)
    }

    /// Shuttle switches before the call and not again until the second step, and never between
    /// the last step and the return. The tightest interval shows every violation that a looser
    /// one would.
    fn perform(
        &self,
        thread: usize,
        session: &mut Session<'_, O>,
        request: &O::Request,
    ) -> O::Action {
        execution::schedule();
        let (pending, (mut current, call)) = (O::pending(request), self.now());
        let position = current.operations.len();
        current.operations.push(Operation {
            thread: thread as u32,
            action: pending,
            call,
            ret: None,
        });
        drop(current);
        execution::log(Event::Call(position));
        let accesses = execution::plain_accesses();
        let action = session(request);
        let stepped = execution::plain_accesses() != accesses
            || execution::with_events(|events| {
                let own = events.iter().rev().filter(|(by, _)| *by == thread);
                own.take_while(|(_, event)| *event != Event::Call(position))
                    .any(|(_, event)| matches!(event, Event::Access(..)))
            });
        let (recorded, (mut current, ret)) = (action.clone(), self.now());
        let operation = &mut current.operations[position];
        (operation.action, operation.ret) = (recorded, Some(ret));
        let is_worker = thread < self.running.program.scenario.0.threads.len();
        current
            .unseen
            .extend((is_worker && !stepped).then_some(position));
        drop(current);
        execution::log_return(position, &action);
        nodes::collect();
        action
    }

    fn perform_all(&self, thread: usize, requests: &[O::Request]) {
        self.object.in_session(thread, |session| {
            (requests.iter()).for_each(|request| _ = self.perform(thread, session, request));
        });
    }

    /// One worker. The last to finish drains the object, and returns true.
    fn work(&self, thread: usize) -> bool {
        let Program {
            subject, scenario, ..
        } = &self.running.program;
        let (script, main) = (&scenario.0, scenario.0.threads.len());
        self.perform_all(thread, &script.threads[thread]);
        end_thread();
        // Tells loom that all this came before the drain and the object's `Drop`.
        execution::release_to_all();
        let last = execution::finish_worker();
        if last {
            execution::act_as(main);
            execution::acquire_from_all();
            if !execution::is_redundant() {
                self.object.in_session(main + 1, |session| {
                    O::drain(&subject.options, script, |it| {
                        self.perform(main, session, it)
                    });
                });
                // A destructor may block the engine, whose own log is then out of reach.
                if !subject.built_in {
                    self.running.current().log = execution::log_so_far();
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
    locals::destroy();
    nodes::collect();
}

impl<O: Testable + ?Sized> Running<O> {
    pub fn new(program: Program<O>) -> Arc<Self> {
        let current = Mutex::default();
        let text = (program.subject.foreign.as_ref()).map(|_| program.scenario.to_string());
        let seed = xxhash_rust::xxh3::xxh3_64(text.unwrap_or_default().as_bytes());
        Arc::new(Running {
            program,
            current,
            seed,
        })
    }

    fn current(&self) -> MutexGuard<'_, Execution<O>> {
        self.current.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The body of the engine's main thread.
    pub fn start(
        self: Arc<Self>,
        control: Arc<Control>,
        guide: Option<Guide>,
        (max_bytes, spare_words): (usize, usize),
        hand_over: Rc<dyn Fn()>,
    ) {
        let (script, engine) = (&self.program.scenario.0, self.program.engine);
        // The drain may be as long again.
        let operations = 2 * script.requests().count() + O::DRAIN_EXTRA;
        let most_steps = match engine {
            Engine::Loom => LOOM_MOST_STEPS,
            Engine::Shuttle => usize::MAX / 2,
        };
        let setup = Setup {
            engine,
            guide,
            workers: script.threads.len(),
            built_in: self.program.subject.built_in,
            may_leak: self.program.subject.may_leak,
            loops: self.program.subject.loops.clone(),
            racy: self.program.racy.clone(),
            seed: self.seed,
            spare_words,
            // Far more than a queue needs that walks all its keys in each operation.
            max_steps: (2000 + operations * (100 + 2 * operations)).min(most_steps),
            steps_per_word: 4 * operations,
            most_steps,
            max_bytes,
            control,
            hand_over,
        };
        execution::run(setup, move || self.set_up());
    }

    /// Builds and fills the object, and starts the workers.
    fn set_up(self: Arc<Self>) {
        let Program {
            subject,
            scenario,
            engine,
            watch,
            ..
        } = &self.program;
        let workers = scenario.0.threads.len();
        Fault::plant(subject.fault);
        // A thread that panics keeps its share, so that a broken object is never dropped.
        let shared = ManuallyDrop::new(Arc::new(Shared {
            running: self.clone(),
            object: (subject.build)(workers),
            loom_clock: (*engine == Engine::Loom).then(Default::default),
        }));
        execution::observe(watch.as_ref().map(|watch| observer(watch(), &shared)));
        if !scenario.0.initial.is_empty() {
            shared.perform_all(workers, &scenario.0.initial);
        }
        execution::spawn_workers(|thread| {
            let shared = shared.clone();
            move || {
                let last = shared.work(thread);
                drop(ManuallyDrop::into_inner(shared));
                if last {
                    end_thread();
                }
            }
        });
        // No worker has run yet, so one of them is left to drop the object.
        drop(ManuallyDrop::into_inner(shared));
    }

    /// For another thread: what there is of an execution that has blocked the engine.
    pub fn salvage(&self) -> Execution<O> {
        let mut execution = self.current().clone();
        execution.log.abort = Some((self.program.scenario.0.threads.len(), Abort::Blocked));
        execution
    }

    /// Ends the execution that the engine has just run, if there is one.
    pub fn take(&self) -> Option<Execution<O>> {
        let (log, execution) = (execution::end()?, std::mem::take(&mut *self.current()));
        // Nobody looks at a redundant one, and memory is best freed by the thread that got it.
        Some(match log.shows_nothing_new() {
            true => Execution {
                log: Log {
                    redundant: true,
                    ..Log::default()
                },
                ..Execution::default()
            },
            false => Execution { log, ..execution },
        })
    }
}

fn observer<O: Testable + ?Sized>(
    watcher: Watcher,
    shared: &Arc<Shared<O>>,
) -> execution::Observer {
    let shared = Arc::downgrade(shared);
    Rc::new(move || {
        if let Some(shared) = shared.upgrade()
            && let Err(complaint) = watcher(shared.object.as_any())
        {
            shared.running.current().complaint.get_or_insert(complaint);
        }
    })
}

impl<O: Testable + ?Sized> Program<O> {
    pub(super) fn validate(&self) -> Result<(), Error> {
        let (script, engine) = (&self.scenario.0, self.engine.name());
        // Loom has five threads in all, and counts each one's steps in 16 bits.
        let (max_threads, max_operations) = match self.engine {
            Engine::Loom => (4, 64),
            Engine::Shuttle => (16, 4096),
        };
        let (threads, operations) = (script.threads.len(), script.requests().count());
        if let Err(why) = O::admit(&self.subject.options, script) {
            refuse!("`{}` {why}", self.subject.name);
        }
        if self.subject.foreign.is_some() && self.engine == Engine::Loom {
            refuse!(
                "loom cannot explore `{}`: it must keep each atomic's values itself, and C code keeps \
                 them in its own memory. Use shuttle",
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

impl<O: Testable + ?Sized> Execution<O> {
    pub(super) fn bytes(&self) -> usize {
        self.log.bytes() + size_of_val(&*self.operations)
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
            pending.map(|op| format!("thread {} in {}", op.thread, O::words(&op.action).whole));
        named.reduce(|all, next| all + ", " + &next)
    }

    /// Each of the first `threads` threads' results, in its own order.
    pub fn outcome(&self, threads: usize) -> Vec<Vec<O::Action>> {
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
