//! The state of one execution under an engine, whose threads all share one real thread.
//!
//! The first [`Abort`] ends the execution: each thread leaves its fiber as soon as it next runs.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::engine::Engine;
use super::event::{Abort, Event, LEFTOVERS, Log};
use super::reclaimer::Reclaimer;
use super::waiters::Waiters;
use super::weak::Fences;
use super::{fiber, panics};

/// An execution looks at its [`Control`] and its size once in this many steps.
const POLL_PERIOD: usize = 256;

/// Loom counts in 16 bits, and one call makes its clock tick twice at most.
const MAX_LOOM_CALLS: usize = u16::MAX as usize / 2;

/// What an engine's thread shares with the thread that waits for its executions.
#[derive(Default)]
pub(crate) struct Control {
    pub cancelled: AtomicBool,
    /// Changes for as long as the engine takes steps.
    pub heartbeat: AtomicU64,
    /// The panic of an engine that has failed.
    pub failure: OnceLock<String>,
}

pub(crate) struct Setup {
    pub engine: Engine,
    pub max_steps: usize,
    /// Each word that is made before the workers start allows this many more steps, up to
    /// `most_steps`, since an operation may scan them all.
    pub steps_per_word: usize,
    pub most_steps: usize,
    pub max_bytes: usize,
    pub control: Arc<Control>,
    /// Delivers the execution under way as the last, when the engine cannot finish it.
    pub hand_over: Rc<dyn Fn()>,
}

/// Called after each access and each return.
pub(crate) type Observer = Rc<dyn Fn()>;

/// Names one of loom's objects, which the execution that made it owns.
#[derive(Clone, Copy, Default)]
pub(super) struct Handle {
    execution: u64,
    index: usize,
}

pub(super) struct State {
    /// Differs from that of every other execution in the process, and from 0.
    id: u64,
    setup: Setup,
    log: Log,
    pub reclaimer: Reclaimer,
    pub waiters: Waiters,
    objects: Vec<Rc<dyn Any>>,
    /// Threads that have started and not ended, and workers with operations left.
    live: usize,
    unfinished: usize,
    workers_started: bool,
    steps: usize,
    /// How many `SeqCst` fences there have been, and the latest that each thread knows of.
    fences: u64,
    known_fences: [u64; loom::MAX_THREADS],
    loom_calls: usize,
    /// The thread was scheduled just now, so its next step needs no switch of its own.
    fresh: bool,
    observer: Option<Observer>,
}

thread_local! {
    static STATE: RefCell<Option<State>> = const { RefCell::new(None) };
    // What every step asks for is kept outside the `RefCell`.
    static ENGINE: Cell<Option<Engine>> = const { Cell::new(None) };
    static ABORTED: Cell<bool> = const { Cell::new(false) };
    static THREAD: Cell<usize> = const { Cell::new(0) };
}

/// The engine that is running an execution on the calling thread.
pub(crate) fn engine() -> Option<Engine> {
    ENGINE.get()
}

pub(super) fn with<T>(f: impl FnOnce(&mut State) -> T) -> T {
    STATE.with_borrow_mut(|state| f(state.as_mut().expect("an execution is under way")))
}

/// The body of an engine's main thread: begins an execution, and runs `main` in it as `thread`.
pub(crate) fn run(setup: Setup, thread: usize, main: impl FnOnce() + 'static) {
    static IDS: AtomicU64 = AtomicU64::new(1);
    ENGINE.set(Some(setup.engine));
    ABORTED.set(false);
    STATE.set(Some(State {
        id: IDS.fetch_add(1, Relaxed),
        setup,
        log: Log {
            events: Vec::with_capacity(192),
            ..Log::default()
        },
        reclaimer: Reclaimer::default(),
        waiters: Waiters::default(),
        objects: Vec::new(),
        live: 1,
        unfinished: 0,
        workers_started: false,
        steps: 0,
        fences: 0,
        known_fences: Default::default(),
        loom_calls: 0,
        fresh: false,
        observer: None,
    }));
    run_thread(thread, main);
}

/// Starts a worker, which must call [`finish_worker`].
pub(crate) fn spawn(thread: usize, body: impl FnOnce() + Send + 'static) {
    let engine = with(|state| {
        (state.live, state.unfinished) = (state.live + 1, state.unfinished + 1);
        state.workers_started = true;
        state.setup.engine
    });
    call_engine(|| engine.spawn(move || run_thread(thread, body)));
}

fn run_thread(thread: usize, body: impl FnOnce() + 'static) {
    // Dropping a body that never ran could drop the subject, off any fiber.
    let body = ManuallyDrop::new(body);
    let guarded = || {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(ManuallyDrop::into_inner(body))) {
            mark_aborted(panics::abort_of(&*panic));
        }
    };
    act_as(thread);
    if !aborted()
        && let Err(error) = fiber::run(guarded)
    {
        let reason = format!("there is no memory for a thread's stack: {error}");
        mark_aborted(Abort::Unsupported(reason));
    }
    if with(|state| {
        state.waiters.finish_releases();
        state.live -= 1;
        state.live > 0 && state.waiters.blocked() == state.live
    }) {
        mark_aborted(Abort::Deadlock);
    }
    if aborted() {
        // The others must run once more, to leave. The engine then sees no deadlock of its own.
        with(|state| state.waiters.release_all());
    }
}

/// Notes that the calling worker has done its operations, and returns whether it was the last.
pub(crate) fn finish_worker() -> bool {
    log(Event::Finished);
    with(|state| {
        state.unfinished -= 1;
        state.unfinished == 0
    })
}

/// Ends the execution, if one has begun, once the engine has run all its threads to their ends.
pub(crate) fn end() -> Option<Log> {
    let mut state = STATE.take()?;
    ENGINE.set(None);
    state.setup.control.heartbeat.fetch_add(1, Relaxed);
    if !ABORTED.replace(false) {
        match state.reclaimer.balance() {
            // SAFETY: every thread has finished, and the last one has dropped the object.
            Ok(()) => unsafe { state.reclaimer.release() },
            Err(leak) => state.log.abort = Some((THREAD.get(), leak)),
        }
    }
    Some(state.log)
}

pub(crate) fn aborted() -> bool {
    ABORTED.get()
}

/// Ends the execution early, unless something else already has. This returns, for the scheduler's
/// sake; a thread calls [`abort`].
pub(crate) fn mark_aborted(why: Abort) {
    if !ABORTED.replace(true) {
        with(|state| state.log.abort = Some((THREAD.get(), why)));
    }
}

/// Ends the execution early, and the calling thread with it.
pub(super) fn abort(why: Abort) -> ! {
    let unwinding = std::thread::panicking();
    // Loom may be replaying a path that went on from here, and cannot be taken off it.
    let off_path =
        engine() == Some(Engine::Loom) && matches!(why, Abort::Unsupported(_) | Abort::Diverged);
    mark_aborted(match why {
        // What goes wrong in a destructor is only the aftermath of the panic that runs it.
        Abort::Deadlock | Abort::StepLimit if unwinding => Abort::Panic(panics::describe_latest()),
        why => why,
    });
    if unwinding || off_path {
        with(|state| state.setup.hand_over.clone())();
        panics::strand();
    }
    fiber::leave()
}

pub(super) fn require(result: Result<(), Abort>) {
    result.unwrap_or_else(|why| abort(why));
}

/// Runs a call into the engine, during which other threads may run. A panic in it is the
/// engine's, and never taken for the subject's.
pub(crate) fn call_engine<T>(call: impl FnOnce() -> T) -> T {
    let thread = THREAD.get();
    require(with(|state| {
        state.waiters.finish_releases();
        state.loom_calls += usize::from(state.setup.engine == Engine::Loom);
        (state.loom_calls < MAX_LOOM_CALLS)
            .then_some(())
            .ok_or(Abort::StepLimit)
    }));
    let result = fiber::suspending(|| catch_unwind(AssertUnwindSafe(call)));
    THREAD.set(thread);
    match result {
        Ok(_) if aborted() => fiber::leave(),
        Ok(value) => value,
        Err(panic) => match panics::describe(&*panic) {
            message if message.starts_with("Causality violation") => abort(Abort::DataRace),
            message => {
                let _ = with(|state| state.setup.control.failure.set(message));
                panics::strand()
            }
        },
    }
}

/// Says whose steps follow. The thread has just been scheduled.
pub(crate) fn act_as(thread: usize) {
    THREAD.set(thread);
    with(|state| state.fresh = true);
}

/// Lets shuttle switch threads here, and not again before the next step has been taken.
///
/// Loom needs no such point: it switches inside its own primitives. A thread that is unwinding
/// is never switched out, since all the others would seem to be unwinding too.
pub(crate) fn schedule() {
    let due = with(|state| state.workers_started && !state.fresh);
    if due && engine() == Some(Engine::Shuttle) && !std::thread::panicking() {
        call_engine(|| shuttle::thread::sleep(Duration::ZERO));
        with(|state| state.fresh = true);
    }
}

/// Comes before each step.
pub(super) fn begin_step() {
    schedule();
    require(with(|state| {
        state.fresh = false;
        state.steps += 1;
        if state.steps >= state.setup.max_steps {
            Err(Abort::StepLimit)
        } else if state.steps.is_multiple_of(POLL_PERIOD) {
            state.poll()
        } else {
            Ok(())
        }
    }));
}

impl State {
    fn poll(&self) -> Result<(), Abort> {
        // Loom keeps the latest seven writes of each word, with their vector clocks.
        const BYTES_PER_LOOM_OBJECT: usize = 1500;
        let Setup { control, .. } = &self.setup;
        control.heartbeat.fetch_add(1, Relaxed);
        // Loom's executions are short, and one must not end where the one before went on.
        if control.cancelled.load(Relaxed) && self.setup.engine != Engine::Loom {
            Err(Abort::Cancelled)
        } else if self.log.bytes() + self.objects.len() * BYTES_PER_LOOM_OBJECT
            > self.setup.max_bytes
        {
            Err(Abort::OutOfMemory)
        } else {
            Ok(())
        }
    }
}

/// Notes that a word has been made.
pub(super) fn count_word() {
    with(|state| {
        if !state.workers_started {
            let setup = &mut state.setup;
            setup.max_steps = (setup.max_steps + setup.steps_per_word).min(setup.most_steps);
        }
    });
}

/// Under loom, makes one of its objects.
pub(super) fn new_loom_object<T: 'static>(make: impl FnOnce() -> T) -> Handle {
    match engine() {
        None => return Handle::default(),
        Some(Engine::Loom) => {}
        Some(Engine::Shuttle) => {
            let execution = with(|state| state.id);
            return Handle {
                execution,
                index: 0,
            };
        }
    }
    let object = Rc::new(call_engine(make));
    let (handle, room) = with(|state| {
        let (execution, index) = (state.id, state.objects.len());
        state.objects.push(object);
        (Handle { execution, index }, state.poll())
    });
    require(room);
    handle
}

/// Under loom, the object that `handle` names.
pub(super) fn loom_object<T: 'static>(handle: Handle) -> Option<Rc<T>> {
    let engine = engine()?;
    let (own, object) = with(|state| {
        let own = state.id == handle.execution;
        state.log.used_leftovers |= !own;
        (own, state.objects.get(handle.index).cloned())
    });
    if !own && engine == Engine::Loom {
        abort(Abort::Unsupported(LEFTOVERS.to_owned()));
    }
    object?.downcast().ok()
}

pub(super) fn thread() -> usize {
    THREAD.get()
}

pub(super) fn fences(thread: usize) -> Fences {
    with(|state| Fences {
        executed: state.fences,
        known: state.known_fences[thread],
    })
}

pub(super) fn count_fence() {
    with(|state| state.fences += 1);
    learn_of_all_fences();
}

pub(super) fn learn_of_fence(fence: u64) {
    with(|state| state.known_fences[THREAD.get()] = fence);
}

/// For a step that may follow any earlier one: taking a lock, or reading the clock.
pub(crate) fn learn_of_all_fences() {
    if engine() == Some(Engine::Loom) {
        learn_of_fence(with(|state| state.fences));
    }
}

pub(crate) fn observe(observer: Option<Observer>) {
    with(|state| state.observer = observer);
}

pub(crate) fn log(event: Event) {
    log_for(THREAD.get(), event);
}

pub(crate) fn log_for(thread: usize, event: Event) {
    let observer = with(|state| {
        match event {
            Event::Access(..) if !state.workers_started => state.log.setup_steps += 1,
            _ => state.log.events.push((thread, event)),
        }
        state.fresh &= !matches!(event, Event::Return(_));
        let observed = matches!(event, Event::Access(..) | Event::Return(_));
        state.observer.as_ref().filter(|_| observed).cloned()
    });
    if let Some(observer) = observer {
        observer();
    }
}

pub(crate) fn log_choice(thread: usize) {
    with(|state| state.log.choices.push(thread));
}

pub(crate) fn with_events<T>(read: impl FnOnce(&[(usize, Event)]) -> T) -> T {
    with(|state| read(&state.log.events))
}

/// Ends the execution if `address` lies in reclaimed memory.
pub(super) fn touch(address: usize) {
    require(with(|state| state.reclaimer.touch(address)));
}

/// Comes before the calling thread blocks. Ends the execution if nobody could wake it.
pub(super) fn begin_wait() {
    log(Event::Blocked);
    if std::thread::panicking() || with(|state| state.waiters.blocked() + 1 >= state.live) {
        abort(Abort::Deadlock);
    }
}

/// Sleeps until [`wake`] is called for `address`.
pub(super) fn block_on(address: usize) {
    begin_wait();
    let engine = with(|state| state.setup.engine);
    let register = |alarm| with(|state| state.waiters.sleep(address, alarm));
    if !call_engine(|| engine.sleep(register)) {
        abort(Abort::Diverged);
    }
    with(|state| state.fresh = true);
}

pub(super) fn wake(address: usize) {
    with(|state| state.waiters.wake(address));
}
