//! The state of one execution under an engine, whose threads all share one real thread.
//!
//! The first mishap abandons the execution: its thread unwinds, and from then on no primitive
//! calls into the engine. That is why a `Drop` that touches an atomic cannot abort the process.

use std::cell::{Cell, RefCell};
use std::panic::{Location, resume_unwind};
use std::rc::Rc;
use std::time::Duration;

use super::engine::{Alarm, Engine};
use super::ledger::Ledger;
use crate::runtime::Step;

/// One entry in the log of an execution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Event {
    /// The operation at this position in the history is called.
    Call(usize),
    /// It returns.
    Return(usize),
    /// A shared-memory step, and the line of source that took it.
    Access(Access, &'static Location<'static>),
    /// What the last access meant in the paper's terms.
    Step(Step, Option<i64>),
    /// The thread cannot go on until another one does.
    Blocked,
    /// The thread has done all its operations.
    Finished,
    /// The scheduler had frozen this thread, and no other can run any longer.
    Thawed,
}

/// A shared-memory step with its operands, and then its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Load(u64),
    Store(u64),
    Swap(u64, u64),
    FetchAdd(u64, u64),
    FetchOr(u64, u64),
    CompareExchange(u64, u64, bool),
    Lock,
}

/// Why an execution was abandoned.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Mishap {
    Deadlock,
    Panic(String),
    DataRace,
    UseAfterReclaim,
    DoubleRetire,
    Leak(usize),
    /// The step limit was passed, most likely by a spin loop.
    Endless,
    /// The threads did not do what they did before under the same choices.
    Diverged,
}

/// The panic payload with which a thread leaves an abandoned execution.
pub(crate) struct Abandoned;

/// What an execution leaves behind.
pub(crate) struct Log {
    /// Each event with its thread.
    pub events: Vec<(usize, Event)>,
    /// The first mishap, with its thread.
    pub mishap: Option<(usize, Mishap)>,
}

/// Called after each access and each return.
pub(crate) type Observer = Rc<dyn Fn()>;

struct Model {
    log: Log,
    ledger: Ledger,
    /// Threads that sleep until the word or lock at an address changes.
    sleepers: Vec<(usize, Alarm)>,
    unfinished: usize,
    steps_left: usize,
    /// The thread was scheduled just now, so its next step needs no switch of its own.
    fresh: bool,
    observer: Option<Observer>,
}

thread_local! {
    static MODEL: RefCell<Option<Model>> = const { RefCell::new(None) };
    // What every step asks for is kept outside the `RefCell`.
    static ENGINE: Cell<Option<Engine>> = const { Cell::new(None) };
    static ABANDONED: Cell<bool> = const { Cell::new(false) };
    static THREAD: Cell<usize> = const { Cell::new(0) };
}

fn with<T>(f: impl FnOnce(&mut Model) -> T) -> Option<T> {
    engine()?;
    MODEL.with_borrow_mut(|model| model.as_mut().map(f))
}

/// Starts an execution of `threads` threads.
pub(crate) fn begin(engine: Engine, threads: usize, max_steps: usize) {
    MODEL.set(Some(Model {
        log: Log {
            events: Vec::with_capacity(192),
            mishap: None,
        },
        ledger: Ledger::default(),
        sleepers: Vec::new(),
        unfinished: threads,
        steps_left: max_steps,
        fresh: false,
        observer: None,
    }));
    ENGINE.set(Some(engine));
    ABANDONED.set(false);
}

/// Ends the execution, if one has begun. Unless it was abandoned, its queue must be gone.
pub(crate) fn end() -> Option<Log> {
    let mut model = MODEL.take()?;
    if !ABANDONED.replace(true) && model.unfinished == 0 {
        match model.ledger.balance() {
            // SAFETY: every thread has finished, and the last one has dropped the queue.
            Ok(()) => unsafe { model.ledger.release() },
            Err(leak) => model.log.mishap = Some((THREAD.get(), leak)),
        }
    }
    // A waker that outlives its execution has nothing left to wake.
    model.sleepers.into_iter().for_each(std::mem::forget);
    Some(model.log)
}

/// The engine that drives the calling thread. Once set, it stays for the life of the thread.
pub(crate) fn engine() -> Option<Engine> {
    ENGINE.get()
}

/// Whether a mishap has ended the execution.
pub(crate) fn abandoned() -> bool {
    ABANDONED.get()
}

/// Whether the engine may be called: there is one, and nothing has gone wrong.
pub(crate) fn running() -> bool {
    engine().is_some() && !ABANDONED.get() && !std::thread::panicking()
}

pub(crate) fn observe(observer: Option<Observer>) {
    with(|model| model.observer = observer);
}

/// Says whose steps follow. The thread has just been scheduled.
pub(crate) fn act_as(thread: usize) {
    THREAD.set(thread);
    with(|model| model.fresh = true);
}

/// Runs a call into the engine, during which other threads may run.
pub(crate) fn switching<T>(call: impl FnOnce() -> T) -> T {
    struct Resume(usize);
    impl Drop for Resume {
        fn drop(&mut self) {
            THREAD.set(self.0);
        }
    }
    let _resume = Resume(THREAD.get());
    call()
}

/// Lets shuttle switch threads here, and not again before the next step has been taken.
///
/// Loom needs no such point: it switches inside its own primitives.
pub(crate) fn schedule() {
    let fresh = with(|model| model.fresh) == Some(true);
    if engine() == Some(Engine::Shuttle) && !fresh && running() {
        switching(|| shuttle::thread::sleep(Duration::ZERO));
        with(|model| model.fresh = true);
    }
}

/// Comes before each step. False means that the thread is unwinding and must skip the engine.
pub(super) fn begin_step() -> bool {
    if std::thread::panicking() {
        return false;
    }
    schedule();
    let within_limit = with(|model| {
        model.fresh = false;
        model.steps_left = model.steps_left.saturating_sub(1);
        model.steps_left > 0
    });
    if within_limit == Some(false) || ABANDONED.get() {
        require(Err(Mishap::Endless));
    }
    true
}

pub(crate) fn log(event: Event) {
    log_for(THREAD.get(), event);
}

pub(crate) fn log_for(thread: usize, event: Event) {
    if ABANDONED.get() {
        return;
    }
    let observed = with(|model| {
        model.log.events.push((thread, event));
        if matches!(event, Event::Return(_)) {
            model.fresh = false;
        }
        let observer = model.observer.clone()?;
        matches!(event, Event::Access(..) | Event::Return(_)).then_some(observer)
    });
    if let Some(observer) = observed.flatten() {
        observer();
    }
}

pub(crate) fn with_events<T>(read: impl FnOnce(&[(usize, Event)]) -> T) -> Option<T> {
    with(|model| read(&model.log.events))
}

/// Abandons the execution, unless an earlier mishap already has.
pub(crate) fn abandon(mishap: Mishap) {
    if !ABANDONED.replace(true) {
        with(|model| model.log.mishap = Some((THREAD.get(), mishap)));
    }
}

/// On an error, abandons the execution and unwinds the calling thread.
pub(super) fn require(result: Result<(), Mishap>) {
    if let Err(mishap) = result {
        abandon(mishap);
        if !std::thread::panicking() {
            resume_unwind(Box::new(Abandoned));
        }
    }
}

pub(super) fn with_ledger<T>(f: impl FnOnce(&mut Ledger) -> T) -> Option<T> {
    with(|model| f(&mut model.ledger))
}

/// Fails if `address` lies in reclaimed memory.
pub(super) fn touch(address: usize) {
    require(with_ledger(|ledger| ledger.touch(address)).unwrap_or(Ok(())));
}

/// Sleeps until [`wake`] is called for `address`.
pub(super) fn block_on(address: usize) {
    let Some(engine) = engine().filter(|_| running()) else {
        return;
    };
    log(Event::Blocked);
    if with(|model| model.sleepers.len() + 1 >= model.unfinished) == Some(true) {
        require(Err(Mishap::Deadlock));
    }
    let register = |alarm| {
        with(|model| model.sleepers.push((address, alarm)));
    };
    switching(|| engine.sleep(register));
    with(|model| model.fresh = true);
}

pub(super) fn wake(address: usize) {
    wake_where(|sleeps_on| sleeps_on == address);
}

fn wake_where(concerned: impl Fn(usize) -> bool) {
    with(|model| {
        let woken = model.sleepers.extract_if(.., |(on, _)| concerned(*on));
        woken.for_each(|(_, alarm)| alarm.ring());
    });
}

/// Notes that the calling thread has finished, and returns whether it was the last.
pub(crate) fn finish_thread() -> bool {
    log(Event::Finished);
    let left = with(|model| {
        model.unfinished -= 1;
        (model.unfinished, model.sleepers.len())
    });
    let (unfinished, asleep) = left.unwrap_or_default();
    if unfinished > 0 && asleep == unfinished {
        abandon(Mishap::Deadlock);
    }
    unfinished == 0 && running()
}

/// Makes every sleeper runnable, so that shuttle sees no deadlock of its own to complain about.
pub(crate) fn wake_all() {
    wake_where(|_| true);
}
