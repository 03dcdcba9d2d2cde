//! The state of one execution under an engine, whose threads all share one real thread.
//!
//! The first [`Abort`] ends the execution: each thread leaves its fiber as soon as it next runs.

mod pruning;
mod stalls;
mod weak_memory;

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

pub(crate) use pruning::*;
pub(crate) use weak_memory::*;

use super::engine::Engine;
use super::event::{Abort, Act, Event, Log, Place, Racy};
use super::fingerprint::{Fingerprint, Tracking};
use super::objects::Objects;
use super::reclaimer::Reclaimer;
use super::spins::{Loop, Loops, Spins};
use super::waiters::{Wait, Waiters};
use super::weak::{self, Coin, WeakWord};
use super::{Trail, fiber, panics};

/// An execution looks at its [`Control`] and its size once in this many steps.
const POLL_PERIOD: usize = 256;

/// Loom counts in 16 bits, and one call makes its clock tick twice at most.
const MAX_LOOM_CALLS: usize = u16::MAX as usize / 2;

/// The most steps that the words which the workers are the first to use can allow.
const MOST_LATE_STEPS: usize = 100_000;

/// What an engine's thread shares with the thread that waits for its executions.
#[derive(Default)]
pub(crate) struct Control {
    pub cancelled: AtomicBool,
    /// Changes for as long as the engine takes steps.
    pub heartbeat: AtomicU64,
    /// The panic of an engine that has failed.
    pub failure: OnceLock<String>,
    pub trail: Arc<Trail>,
}

/// How the threads of an execution under shuttle reach its scheduler.
pub(crate) struct Guide {
    /// Takes the set of threads that can run and the one that does, and has the next one picked.
    pub must_switch: fn(u32, usize) -> bool,
    pub tracking: Option<Tracking>,
}

pub(crate) struct Setup {
    pub engine: Engine,
    pub guide: Option<Guide>,
    pub workers: usize,
    /// Whether the subject is ours, which never spins and names its own steps.
    pub built_in: bool,
    pub may_leak: bool,
    pub loops: Arc<Loops>,
    pub racy: Arc<Racy>,
    /// Of the random numbers that a library is given.
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "for libraries"))]
    pub seed: u64,
    pub spare_words: usize,
    pub max_steps: usize,
    /// Each word allows this many more steps, up to `most_steps`, since an operation may scan
    /// them all.
    pub steps_per_word: usize,
    pub most_steps: usize,
    pub max_bytes: usize,
    pub control: Arc<Control>,
    /// Delivers the execution under way as the last, when the engine cannot finish it.
    pub hand_over: Rc<dyn Fn()>,
}

/// Called after each access and each return.
pub(crate) type Observer = Rc<dyn Fn()>;

/// One thread's value of a thread-local. It has none once its destructor has begun.
pub(super) struct Local {
    pub thread: usize,
    pub key: usize,
    /// After a failure it is never dropped, as the object is not.
    pub value: Option<ManuallyDrop<Rc<dyn Any>>>,
}

pub(super) struct State {
    /// Differs from that of every other execution in the process.
    pub id: u64,
    setup: Setup,
    pub log: Log,
    pub reclaimer: Reclaimer,
    pub waiters: Waiters,
    pub objects: Objects,
    pub spins: Spins,
    /// There is one while a pruned search needs it.
    pub fingerprint: Option<Fingerprint>,
    /// The threads that were in loops when none could last run.
    last_stall: Vec<(usize, Wait)>,
    /// The loops in which a thread has persisted for the first time, and the latest to begin.
    new_loops: Vec<Loop>,
    trial: Option<Loop>,
    pub locals: Vec<Local>,
    /// How many threads have started and not ended.
    live: usize,
    /// The workers with operations left, a bit for each.
    unfinished: u32,
    pub workers_started: bool,
    steps: usize,
    /// Of a library, whose accesses are seen even when they are not steps.
    pub plain_accesses: u64,
    /// How many `SeqCst` fences there have been, and the latest that each thread knows of.
    fences: u64,
    known_fences: [u64; loom::MAX_THREADS],
    loom_calls: usize,
    /// Under loom, decides on rare events.
    pub coin: Option<Rc<Coin>>,
    pub had_rare_event: bool,
    /// Under loom, a word for each thread that has called [`release_to_all`].
    releases: Vec<(usize, Rc<WeakWord>)>,
    /// The thread was scheduled just now, so its next step needs no switch of its own.
    pub fresh: bool,
    observer: Option<Observer>,
}

/// The number of the next execution.
pub(super) static IDS: AtomicU64 = AtomicU64::new(1);

thread_local! {
    static STATE: RefCell<Option<State>> = const { RefCell::new(None) };
    // What every step asks for is kept outside the `RefCell`.
    static ENGINE: Cell<Option<Engine>> = const { Cell::new(None) };
    static ABORTED: Cell<bool> = const { Cell::new(false) };
    static THREAD: Cell<usize> = const { Cell::new(0) };
}

/// The engine that is running an execution on the calling thread.
#[inline]
pub(crate) fn engine() -> Option<Engine> {
    ENGINE.get()
}

pub(super) fn with<T>(f: impl FnOnce(&mut State) -> T) -> T {
    STATE.with_borrow_mut(|state| f(state.as_mut().expect("an execution is under way")))
}

/// The body of an engine's main thread: begins an execution, and runs `main` in it, as the thread
/// whose number follows the workers'.
pub(crate) fn run(setup: Setup, main: impl FnOnce() + 'static) {
    let thread = setup.workers;
    let racy = setup.racy.clone();
    ENGINE.set(Some(setup.engine));
    ABORTED.set(false);
    STATE.set(Some(State {
        id: IDS.fetch_add(1, Relaxed),
        spins: Spins::new(if setup.built_in { 0 } else { thread + 1 }),
        setup,
        log: Log {
            events: Vec::with_capacity(192),
            racy,
            ..Log::default()
        },
        reclaimer: Reclaimer::default(),
        waiters: Waiters::default(),
        objects: Objects::default(),
        fingerprint: None,
        last_stall: Vec::new(),
        new_loops: Vec::new(),
        trial: None,
        locals: Vec::new(),
        live: 1,
        unfinished: 0,
        workers_started: false,
        steps: 0,
        plain_accesses: 0,
        fences: 0,
        known_fences: Default::default(),
        loom_calls: 0,
        coin: None,
        had_rare_event: false,
        releases: Vec::new(),
        fresh: false,
        observer: None,
    }));
    run_thread(thread, main);
}

/// Starts the workers, each of which must call [`finish_worker`].
pub(crate) fn spawn_workers<F: FnOnce() + Send + 'static>(body: impl Fn(usize) -> F) {
    let (engine, workers, spare_words, built_in) = with(|state| {
        let setup = &state.setup;
        (
            setup.engine,
            setup.workers,
            setup.spare_words,
            setup.built_in,
        )
    });
    let loom = engine == Engine::Loom;
    let spare_words = (0..if loom { spare_words } else { 0 }).map(|_| WeakWord::blank());
    let coin = || (loom && !built_in).then(|| Rc::new(Coin::new(0)));
    let (spare_words, coin) = call_engine(|| (spare_words.collect(), coin()));
    with(|state| {
        (state.objects.spare_words, state.coin) = (spare_words, coin.clone());
        (state.live, state.unfinished) = (state.live + workers, (1 << workers) - 1);
        state.workers_started = true;
        let setup = &mut state.setup;
        let tracking = setup.guide.as_mut().and_then(|guide| guide.tracking.take());
        state.fingerprint = tracking.map(|it| Fingerprint::new(it, workers + 1));
        setup.most_steps = setup.most_steps.min(setup.max_steps + MOST_LATE_STEPS);
    });
    for thread in 0..workers {
        let body = body(thread);
        call_engine(|| engine.spawn(move || run_thread(thread, body)));
    }
    if let Some(coin) = coin {
        call_engine(|| weak::mint(&coin));
    }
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
    with(|state| state.live -= 1);
    if !aborted()
        && with(|state| state.live > 0 && state.waiters.count() == state.live)
        && let Err(why) = with(|state| state.end_stall(None, false))
    {
        mark_aborted(why);
    }
    if aborted() {
        // The others must run once more, to leave. The engine then sees no deadlock of its own.
        with(|state| state.waiters.wake(|_, _| true));
    }
}

/// Notes that the calling worker has done its operations, and returns whether it was the last.
pub(crate) fn finish_worker() -> bool {
    log(Event::Finished);
    with(|state| {
        state.unfinished &= !(1 << THREAD.get());
        state.unfinished == 0
    })
}

/// Ends the execution, if one has begun, once the engine has run all its threads to their ends.
pub(crate) fn end() -> Option<Log> {
    let mut state = STATE.take()?;
    ENGINE.set(None);
    state.setup.control.heartbeat.fetch_add(1, Relaxed);
    for ended in std::mem::take(&mut state.new_loops) {
        state.setup.loops.known().entry(ended).or_insert(true);
    }
    if !ABORTED.replace(false) {
        match state.reclaimer.balance() {
            Err(leak) if !state.setup.may_leak && !state.objects.statics_hold_pointers() => {
                state.log.abort = Some((THREAD.get(), leak));
            }
            // SAFETY: every thread has finished, and the last one has dropped the object.
            _ => unsafe { state.reclaimer.release() },
        }
    }
    if state.log.abort.is_none() && state.fingerprint.is_some_and(|it| it.contradicted) {
        state.log.abort = Some((THREAD.get(), Abort::UnseenSharing));
    }
    // A thread may have waited in vain only because a write was not yet a step.
    let unsure = matches!(
        state.log.abort,
        None | Some((
            _,
            Abort::Livelock(_) | Abort::StepLimit | Abort::UnseenSharing
        ))
    );
    if unsure && state.log.racy.grows && !state.log.new_races.is_empty() {
        state.log.abort = Some((THREAD.get(), Abort::NewRaces));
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
        Abort::Deadlock | Abort::Livelock(_) | Abort::StepLimit if unwinding => {
            Abort::Panic(panics::describe_latest())
        }
        Abort::StepLimit if with(|state| state.spins.stalls_in_vain()) => {
            with(|state| state.endless())
        }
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
    call_engine_unless_race(call).unwrap_or_else(|| abort(Abort::DataRace(None)))
}

/// As [`call_engine`]. If loom finds a data race, the caller must abort.
pub(super) fn call_engine_unless_race<T>(call: impl FnOnce() -> T) -> Option<T> {
    let thread = THREAD.get();
    require(with(|state| {
        if state.setup.engine == Engine::Loom {
            state.loom_calls += 1;
            state.spins.called_loom(thread);
        }
        if state.loom_calls >= MAX_LOOM_CALLS && !state.workers_started {
            let why = "building and filling it takes more steps than loom holds; make it smaller";
            return Err(Abort::Unsupported(why.to_owned()));
        }
        (state.loom_calls < MAX_LOOM_CALLS)
            .then_some(())
            .ok_or(Abort::StepLimit)
    }));
    let result = fiber::suspending(|| catch_unwind(AssertUnwindSafe(call)));
    THREAD.set(thread);
    match result {
        Ok(_) if aborted() => fiber::leave(),
        Ok(value) => Some(value),
        Err(panic) => match panics::describe(&*panic) {
            message if message.starts_with("Causality violation") => None,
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
    let due = with(|state| {
        let guide = state.setup.guide.as_ref();
        let guide = guide.filter(|_| state.unfinished != 0 && !state.fresh)?;
        let asleep: u32 = state.waiters.all().map(|(thread, _)| 1 << thread).sum();
        Some((guide.must_switch, state.unfinished & !asleep))
    });
    if let Some((must_switch, runnable)) = due.filter(|_| !std::thread::panicking()) {
        if must_switch(runnable, THREAD.get()) {
            call_engine(|| shuttle::thread::sleep(Duration::ZERO));
        }
        with(|state| state.fresh = true);
    }
}

/// As [`schedule`], but a thread that persists in a spin loop runs alone.
pub(crate) fn schedule_unless_persisting() {
    advance(0);
    if with(|state| state.spins.persisting(THREAD.get()).is_none()) {
        schedule();
    }
}

#[cfg(feature = "cli")]
pub(crate) fn seed() -> u64 {
    with(|state| state.setup.seed)
}

pub(crate) fn plain_accesses() -> u64 {
    with(|state| state.plain_accesses)
}

/// Comes before each step.
pub(super) fn begin_step() {
    schedule();
    count_step_unless_persisting();
}

pub(super) fn count_step_unless_persisting() {
    require(with(|state| {
        if state.spins.persisting(THREAD.get()).is_some() {
            return Ok(());
        }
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
    pub fn engine(&self) -> Engine {
        self.setup.engine
    }

    fn poll(&self) -> Result<(), Abort> {
        let Setup { control, .. } = &self.setup;
        control.heartbeat.fetch_add(1, Relaxed);
        // Loom's executions are short, and one must not end where the one before went on.
        if control.cancelled.load(Relaxed) && self.setup.engine != Engine::Loom {
            Err(Abort::Cancelled)
        } else if self.bytes() > self.setup.max_bytes {
            Err(Abort::OutOfMemory)
        } else {
            Ok(())
        }
    }

    fn bytes(&self) -> usize {
        let loom = self.setup.engine == Engine::Loom;
        self.log.bytes() + if loom { self.objects.bytes() } else { 0 }
    }

    pub fn allow_for_a_word(&mut self) {
        let setup = &mut self.setup;
        setup.max_steps = (setup.max_steps + setup.steps_per_word).min(setup.most_steps);
    }

    #[cfg(feature = "cli")]
    pub fn workers_run(&self) -> bool {
        self.unfinished != 0
    }

    pub fn is_built_in(&self) -> bool {
        self.setup.built_in
    }

    pub fn traces_nodes(&self) -> bool {
        !self.setup.built_in && self.spins.persisting(THREAD.get()).is_none()
    }

    pub fn rare_event_possible(&self) -> bool {
        let usual = self.spins.persisting(THREAD.get()).is_none() && !std::thread::panicking();
        usual && self.unfinished != 0 && !self.had_rare_event && !self.setup.built_in
    }
}

pub(crate) fn thread() -> usize {
    THREAD.get()
}

/// Something that the calling thread does.
pub(super) fn act(verb: &'static str, place: Place) -> Act {
    Act {
        thread: thread(),
        verb,
        place,
    }
}

pub(crate) fn observe(observer: Option<Observer>) {
    with(|state| state.observer = observer);
}

pub(crate) fn log(event: Event) {
    let thread = THREAD.get();
    let observer = with(|state| {
        match event {
            Event::Access(..) if !state.workers_started => state.log.setup_steps += 1,
            _ => state.log.events.push((thread, event)),
        }
        if let (Event::Call(_), Some(fingerprint)) = (event, &mut state.fingerprint) {
            fingerprint.call(thread);
        }
        state.fresh &= !matches!(event, Event::Return(_));
        if matches!(event, Event::Call(_) | Event::Return(_)) {
            let spinners = state.spins.begin_afresh(thread);
            let due = |sleeper: usize, wait| {
                matches!(wait, Wait::Spin(_)) && spinners >> sleeper & 1 == 1
            };
            state.waiters.wake(due);
        }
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

pub(crate) fn log_so_far() -> Log {
    with(|state| state.log.clone())
}
