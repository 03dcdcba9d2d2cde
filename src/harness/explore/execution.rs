//! One execution of a scenario: the code that its threads run, and what it leaves behind.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use crate::harness::subject::drain;
use crate::harness::{Depq, Engine, Request, Scenario, Subject, panics};
use crate::history::{Answer, DepqOp, Operation};
use crate::runtime::instrumented::Fault;
use crate::runtime::instrumented::model::{self, Abandoned, Event, Mishap};

/// Loom's own default leaves too little room for unwinding. It counts in words.
const LOOM_STACK: usize = 0x8000;

/// Looks at the queue after each step. It must take no step.
pub(crate) type Watcher = Box<dyn Fn(&dyn Depq) -> Result<(), String>>;

/// What is executed over and over.
#[derive(Clone)]
pub(crate) struct Program {
    pub subject: Subject,
    pub scenario: Scenario,
    pub engine: Engine,
    /// Makes a watcher for each execution.
    pub watch: Option<Arc<dyn Fn() -> Watcher + Send + Sync>>,
}

/// A finished or abandoned execution. The initial inserts and the final drain belong to the
/// thread whose number follows those of the scenario.
#[derive(Clone, Debug, Default)]
pub(crate) struct Execution {
    /// In order of call.
    pub operations: Vec<Operation<DepqOp>>,
    /// Each event with its thread.
    pub events: Vec<(usize, Event)>,
    pub mishap: Option<(usize, Mishap)>,
    /// The watcher's first complaint.
    pub complaint: Option<String>,
    /// Under shuttle, the thread that ran at each point where there was a choice.
    pub choices: Vec<usize>,
}

thread_local! {
    static CURRENT: RefCell<(Execution, i64)> = RefCell::default();
}

struct Shared {
    queue: Box<dyn Depq>,
    /// Under loom, each reading of the clock is a `SeqCst` increment of this, so that real-time order implies
    /// happens-before. With any weaker clock, correct queues raise false alarms.
    loom_clock: Option<loom::sync::atomic::AtomicI64>,
}

impl Shared {
    fn now(&self) -> i64 {
        if let Some(clock) = self.loom_clock.as_ref().filter(|_| model::running()) {
            model::switching(|| clock.fetch_add(1, SeqCst));
        }
        CURRENT.with_borrow_mut(|(_, clock)| std::mem::replace(clock, *clock + 1))
    }

    /// Shuttle switches before the call and not again until the second step, and never between
    /// the last step and the return. The tightest interval shows every violation that a looser
    /// one would.
    fn perform(&self, thread: usize, request: Request) -> Option<i64> {
        model::schedule();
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
        model::log(Event::Call(position));
        let result = request.perform(&*self.queue);
        let ret = Some(self.now());
        if !model::running() {
            resume_unwind(Box::new(Abandoned));
        }
        CURRENT.with_borrow_mut(|(execution, _)| {
            let action = request.answered(result.into());
            execution.operations[position] = Operation {
                action,
                ret,
                ..operation
            };
        });
        model::log(Event::Return(position));
        result
    }
}

impl Program {
    /// Far more steps than a queue needs that walks all its keys in each operation.
    pub(super) fn max_steps(&self) -> usize {
        let operations = self.scenario.operations() + 2 * self.scenario.inserts() + 2;
        2000 + operations * (100 + 2 * operations)
    }

    /// The engine's main thread: fills the queue, starts the workers, and ends.
    pub(super) fn start(self: &Arc<Self>) {
        let workers = self.scenario.threads.len();
        CURRENT.take();
        model::begin(self.engine, workers, self.max_steps());
        self.guarded(workers, || {
            Fault::plant(self.subject.fault);
            let shared = Arc::new(Shared {
                queue: (self.subject.build)(),
                loom_clock: (self.engine == Engine::Loom).then(Default::default),
            });
            let shared = std::mem::ManuallyDrop::new(shared);
            model::observe(self.watch.as_ref().map(|watch| observer(watch(), &shared)));
            for &key in &self.scenario.initial {
                shared.perform(workers, Request::Insert(key));
            }
            for thread in 0..workers {
                let (program, shared) = (self.clone(), Arc::clone(&shared));
                self.spawn(move || program.guarded(thread, || program.work(thread, shared)));
            }
            // As in `work`. No worker has run yet, so one of them is left to drop the queue.
            drop(std::mem::ManuallyDrop::into_inner(shared));
        });
    }

    fn spawn(&self, worker: impl FnOnce() + Send + 'static) {
        match self.engine {
            Engine::Shuttle => _ = shuttle::thread::spawn(worker),
            Engine::Loom => {
                _ = loom::thread::Builder::new()
                    .stack_size(LOOM_STACK)
                    .spawn(worker)
            }
        }
    }

    /// One worker. The last to finish drains the queue and drops it.
    fn work(&self, thread: usize, shared: Arc<Shared>) {
        // If this thread unwinds, its share is kept, so that a broken queue is never dropped.
        let shared = std::mem::ManuallyDrop::new(shared);
        for &request in &self.scenario.threads[thread] {
            shared.perform(thread, request);
        }
        if model::finish_thread() {
            let main = self.scenario.threads.len();
            model::act_as(main);
            drain(self.scenario.inserts(), |request| {
                shared.perform(main, request)
            });
            model::observe(None);
        }
        drop(std::mem::ManuallyDrop::into_inner(shared));
    }

    /// Runs `body` as `thread`, and turns a panic into the execution's mishap.
    fn guarded(&self, thread: usize, body: impl FnOnce()) {
        model::act_as(thread);
        if let Err(panic) = catch_unwind(AssertUnwindSafe(body)) {
            model::abandon(mishap_of(&*panic));
        }
        match self.engine {
            _ if model::running() => {}
            Engine::Shuttle => model::wake_all(),
            Engine::Loom => resume_unwind(Box::new(Abandoned)),
        }
    }
}

fn observer(watcher: Watcher, shared: &Arc<Shared>) -> model::Observer {
    let shared = Arc::downgrade(shared);
    std::rc::Rc::new(move || {
        if let Some(Err(complaint)) = shared.upgrade().map(|shared| watcher(&*shared.queue)) {
            CURRENT
                .with_borrow_mut(|(execution, _)| _ = execution.complaint.get_or_insert(complaint));
        }
    })
}

/// Tells loom's own findings from a panic in the queue.
pub(super) fn mishap_of(panic: &(dyn std::any::Any + Send)) -> Mishap {
    match panics::describe(panic) {
        message if message.starts_with("Causality violation") => Mishap::DataRace,
        message if message.starts_with("deadlock; threads") => Mishap::Deadlock,
        message if message.starts_with("Model exceeded maximum number of branches") => {
            Mishap::Endless
        }
        message => Mishap::Panic(message),
    }
}

impl Execution {
    /// Ends the execution that this thread's engine has just run, if there is one.
    pub(super) fn take() -> Option<Self> {
        let log = model::end()?;
        Some(Execution {
            events: log.events,
            mishap: log.mishap,
            ..CURRENT.take().0
        })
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
        self.events
            .windows(2)
            .enumerate()
            .filter_map(move |(index, pair)| {
                let ((before, event), (after, _)) = (pair[0], pair[1]);
                let free = matches!(event, Event::Blocked | Event::Finished);
                (before != after && before < workers && !free).then_some(index)
            })
    }
}
