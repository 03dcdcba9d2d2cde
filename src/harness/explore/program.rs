//! One execution of a scenario: the code that its threads run, and what it leaves behind.

use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use crate::harness::subject::drain;
use crate::harness::{Depq, Engine, Request, Scenario, Subject};
use crate::history::{Answer, DepqOp, Operation};
use crate::runtime::instrumented::execution::{self, Control, Setup};
use crate::runtime::instrumented::{Event, Fault, Log};

/// Loom counts each thread's accesses in 16 bits, and one of our steps can be several.
pub(super) const LOOM_MOST_STEPS: usize = 16_000;

/// Looks at the queue after each step. It must take no step.
pub(crate) type Watcher = Box<dyn Fn(&dyn Depq) -> Result<(), String>>;

/// What is executed over and over.
#[derive(Clone)]
pub(crate) struct Program {
    pub subject: Subject,
    pub scenario: Scenario,
    pub engine: Engine,
    /// The most memory that one execution's log may take.
    pub max_bytes: usize,
    /// Makes a watcher for each execution.
    pub watch: Option<Arc<dyn Fn() -> Watcher + Send + Sync>>,
}

/// A finished or aborted execution. The initial inserts and the final drain belong to the
/// thread whose number follows those of the scenario.
#[derive(Clone, Debug, Default)]
pub(crate) struct Execution {
    /// In order of call.
    pub operations: Vec<Operation<DepqOp>>,
    pub log: Log,
    /// The positions of the workers' operations that took no step.
    pub unseen: Vec<usize>,
    /// The watcher's first complaint.
    pub complaint: Option<String>,
}

thread_local! {
    static CURRENT: RefCell<(Execution, i64)> = RefCell::default();
}

struct Shared {
    queue: Box<dyn Depq>,
    workers: usize,
    /// Under loom, each reading of the clock is a `SeqCst` increment of this, so that real-time
    /// order implies happens-before. With any weaker clock, correct queues raise false alarms.
    loom_clock: Option<loom::sync::atomic::AtomicI64>,
}

impl Shared {
    fn now(&self) -> i64 {
        if let Some(clock) = &self.loom_clock {
            execution::call_engine(|| clock.fetch_add(1, SeqCst));
            execution::learn_of_all_fences();
        }
        CURRENT.with_borrow_mut(|(_, clock)| std::mem::replace(clock, *clock + 1))
    }

    /// Shuttle switches before the call and not again until the second step, and never between
    /// the last step and the return. The tightest interval shows every violation that a looser
    /// one would.
    fn perform(&self, thread: usize, request: Request) -> Option<i64> {
        execution::schedule();
        let operation = Operation {
            thread: thread as u32,
            action: request.answered(Answer::Unknown),
            call: self.now(),
            ret: None,
        };
        let position = CURRENT.with_borrow_mut(|(execution, _)| {
            execution.operations.push(operation);
            execution.operations.len() - 1
        });
        execution::log(Event::Call(position));
        let result = request.perform(&*self.queue);
        let ret = Some(self.now());
        let stepped = execution::with_events(|events| {
            let own = events.iter().rev().filter(|(by, _)| *by == thread);
            own.take_while(|(_, event)| *event != Event::Call(position))
                .any(|(_, event)| matches!(event, Event::Access(..)))
        });
        CURRENT.with_borrow_mut(|(execution, _)| {
            execution
                .unseen
                .extend((!stepped && thread < self.workers).then_some(position));
            let action = request.answered(result.into());
            execution.operations[position] = Operation {
                action,
                ret,
                ..operation
            };
        });
        execution::log(Event::Return(position));
        result
    }
}

impl Program {
    /// The engine's main thread: fills the queue, starts the workers, and ends.
    pub(super) fn start(self: &Arc<Self>, control: Arc<Control>, hand_over: fn()) {
        let operations = self.scenario.operations() + 2 * self.scenario.inserts() + 2;
        let most_steps = match self.engine {
            Engine::Loom => LOOM_MOST_STEPS,
            Engine::Shuttle => usize::MAX / 2,
        };
        let setup = Setup {
            engine: self.engine,
            // Far more than a queue needs that walks all its keys in each operation.
            max_steps: (2000 + operations * (100 + 2 * operations)).min(most_steps),
            steps_per_word: 4 * operations,
            most_steps,
            max_bytes: self.max_bytes,
            control,
            hand_over,
        };
        let (program, workers) = (self.clone(), self.scenario.threads.len());
        CURRENT.take();
        execution::run(setup, workers, move || {
            Fault::plant(program.subject.fault);
            // A thread that panics keeps its share, so that a broken queue is never dropped.
            let shared = ManuallyDrop::new(Arc::new(Shared {
                queue: (program.subject.build)(),
                workers,
                loom_clock: (program.engine == Engine::Loom).then(Default::default),
            }));
            execution::observe(
                program
                    .watch
                    .as_ref()
                    .map(|watch| observer(watch(), &shared)),
            );
            for &key in &program.scenario.initial {
                shared.perform(workers, Request::Insert(key));
            }
            for thread in 0..workers {
                let (program, shared) = (program.clone(), shared.clone());
                execution::spawn(thread, move || program.work(thread, shared));
            }
            // No worker has run yet, so one of them is left to drop the queue.
            drop(ManuallyDrop::into_inner(shared));
        });
    }

    /// One worker. The last to finish drains the queue and drops it.
    fn work(&self, thread: usize, shared: ManuallyDrop<Arc<Shared>>) {
        for &request in &self.scenario.threads[thread] {
            shared.perform(thread, request);
        }
        if execution::finish_worker() {
            execution::act_as(shared.workers);
            drain(self.scenario.inserts(), |request| {
                shared.perform(shared.workers, request)
            });
            execution::observe(None);
        }
        drop(ManuallyDrop::into_inner(shared));
    }
}

fn observer(watcher: Watcher, shared: &Arc<Shared>) -> execution::Observer {
    let shared = Arc::downgrade(shared);
    std::rc::Rc::new(move || {
        if let Some(Err(complaint)) = shared.upgrade().map(|shared| watcher(&*shared.queue)) {
            CURRENT
                .with_borrow_mut(|(execution, _)| _ = execution.complaint.get_or_insert(complaint));
        }
    })
}

impl Execution {
    /// Ends the execution that this thread's engine has just run, if there is one.
    pub(super) fn take() -> Option<Self> {
        Some(Execution {
            log: execution::end()?,
            ..CURRENT.take().0
        })
    }

    pub(super) fn bytes(&self) -> usize {
        self.log.bytes() + size_of_val(&*self.operations)
    }

    /// Each of the first `threads` threads' results, in its own order.
    pub fn outcome(&self, threads: usize) -> Vec<DepqOp> {
        let of = |thread| {
            self.operations
                .iter()
                .filter(move |op| op.thread as usize == thread)
        };
        (0..threads).flat_map(of).map(|op| op.action).collect()
    }

    /// The indices of the events after which a worker that could have gone on was interrupted.
    pub fn preemptions(&self, workers: usize) -> impl Iterator<Item = usize> {
        self.log
            .events
            .windows(2)
            .enumerate()
            .filter_map(move |(index, pair)| {
                let ((before, event), (after, _)) = (pair[0], pair[1]);
                let free = matches!(event, Event::Blocked | Event::Finished);
                (before != after && before < workers && !free).then_some(index)
            })
    }
}
