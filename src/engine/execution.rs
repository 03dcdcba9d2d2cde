//! The life of one execution: its threads' starts and ends, their scheduling points, and its log.

use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::abort::{Abort, Failure, Limit, Restart};
use super::backend::interface::Backend;
use super::backend::serial::Serial;
use super::log::{Event, Log};
use super::search::turns::Turns;
use super::setup::Setup;
use super::state::{self, backend, is_aborted, mark_aborted, thread, with};
use super::{fiber, panics};

/// An execution looks at its control and its size once in this many steps.
const POLL_PERIOD: usize = 256;

/// The body of a backend's main thread: begins an execution, and runs the program in it.
pub(super) fn run(backend: &'static dyn Backend, setup: &Arc<Setup>) {
    let program = setup.program.clone();
    state::begin(backend, setup.clone());
    run_thread((setup.workers, 0), Box::new(move || program.main()));
}

/// While no worker runs, has a compiled library run `body` on a thread for each of them. Those may wait
/// for one another.
#[cfg(feature = "cli")]
pub(crate) fn on_each_thread(body: impl Fn(usize) + Copy + Send + 'static) {
    let workers = with(|state| state.setup.workers);
    let outer = with(|state| state.threads.begin_turns(workers));
    for thread in 0..workers {
        // The caller may be on a worker's own stack.
        let body = move || run_thread((thread, workers + 1), Box::new(move || body(thread)));
        Serial.spawn(Box::new(body));
    }
    let mut run_all = || {
        Serial::run_spawned();
        with(|state| state.threads.end_turns(outer));
    };
    call_backend(&mut run_all).unwrap_or_else(|panic| backend_failed(panic));
}

/// Starts the workers, each of which must call [`finish_worker`].
pub(crate) fn spawn_workers(body: &dyn Fn(usize) -> Box<dyn FnOnce() + Send>) {
    let workers = with(|state| state.setup.workers);
    #[cfg(feature = "cli")]
    super::memory::foreign::end_setup();
    state::set_backend(with(|state| state.backend));
    backend().before_workers();
    with(|state| {
        state.threads.start_workers(workers);
        state.steps.start_workers(backend().profile().steps);
    });
    for thread in 0..workers {
        // Dropping a body that never ran could drop the subject, off any fiber.
        let body = ManuallyDrop::new(body(thread));
        backend().spawn(Box::new(move || {
            run_thread((thread, 0), ManuallyDrop::into_inner(body))
        }));
    }
    backend().after_workers();
}

/// Runs a thread on its own stack, not counting the first so many `stacks`.
fn run_thread((thread, stacks): (usize, usize), body: Box<dyn FnOnce() + Send>) {
    let body = ManuallyDrop::new(body);
    let guarded = || {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(ManuallyDrop::into_inner(body))) {
            mark_aborted(panics::abort_of(&*panic));
        }
    };
    act_as(thread);
    if !is_aborted()
        && let Err(error) = fiber::run(stacks + thread, guarded)
    {
        let reason = format!("there is no memory for a thread's stack: {error}");
        mark_aborted(Limit::Unsupported(reason).into());
    }
    if with(|state| state.threads.end_one())
        && !is_aborted()
        && let Err(why) = with(|state| state.end_stall(None, false))
    {
        mark_aborted(why);
    }
    if is_aborted() {
        // The others must run once more, to leave. The backend then sees no deadlock of its own.
        with(|state| state.threads.wake(&|_, _| true));
    }
}

/// Says whose steps follow. The thread has just been scheduled.
fn act_as(thread: usize) {
    state::set_thread(thread);
    with(|state| state.threads.just_scheduled = true);
}

/// Notes that the calling worker has done its operations. The last to finish gets true, and goes on
/// as the main thread, after all that the others did.
pub(crate) fn finish_worker() -> bool {
    backend().release_to_all();
    log(Event::Finished);
    let main = with(|state| {
        state.threads.finish_worker(thread());
        (!state.threads.workers_run()).then_some(state.setup.workers)
    });
    if let Some(main) = main {
        act_as(main);
        backend().acquire_from_all();
        if with(|state| state.setup.properties.compiled) {
            state::set_backend(&Serial);
        }
    }
    main.is_some()
}

/// Ends the execution, if one has begun, once the backend has run all its threads to their ends.
pub(super) fn end() -> Option<(Log, Option<Turns>)> {
    let state = state::take()?;
    let (mut log, properties) = (state.log, state.setup.properties);
    state.setup.control.heartbeat.fetch_add(1, Relaxed);
    state.stalls.remember_loops();
    let mut why = None;
    if log.abort.is_none() {
        match state.reclaimer.balance() {
            Err(leak) if !properties.may_leak && !state.variables.statics_hold_pointers() => {
                why = Some(leak.into());
            }
            // SAFETY: every thread has finished, and the last one has dropped the object.
            _ => unsafe { state.reclaimer.release() },
        }
    }
    // A thread may have waited in vain only because a write was not yet a step.
    let unsure = matches!(
        log.why().or(why.as_ref()),
        None | Some(Abort::Failure(Failure::Livelock(_)) | Abort::Limit(Limit::Steps))
    );
    if unsure && log.racy.grows && !log.new_races.is_empty() {
        why = Some(Restart::NewRaces.into());
    }
    log.abort = why.map(|why| (thread(), why)).or(log.abort);
    Some((log, state.turns))
}

/// Ends the execution early, and the calling thread with it.
pub(super) fn abort(why: impl Into<Abort>) -> ! {
    abort_with(why.into())
}

fn abort_with(why: Abort) -> ! {
    let unwinding = std::thread::panicking();
    let off_path = matches!(why, Abort::Limit(Limit::Unsupported(_) | Limit::Diverged));
    mark_aborted(match why {
        // What goes wrong in a destructor is only the aftermath of the panic that runs it.
        Abort::Failure(Failure::Deadlock | Failure::Livelock(_)) | Abort::Limit(Limit::Steps)
            if unwinding =>
        {
            Failure::Panic(panics::describe_latest()).into()
        }
        Abort::Limit(Limit::Steps) => with(|state| match state.setup.properties.never_spins {
            true => Failure::Endless.into(),
            false if state.spins.stalls_in_vain() => state.stalls.why_endless(&state.spins),
            false => Limit::Steps.into(),
        }),
        why => why,
    });
    // The backend cannot finish this execution, so it is delivered from here, as the last.
    if unwinding || off_path && !with(|state| state.backend.profile().can_leave_its_path) {
        let program = with(|state| state.setup.program.clone());
        program.take(end().map(|it| it.0));
        program.close();
        panics::strand();
    }
    fiber::leave()
}

pub(super) fn require(result: Result<(), impl Into<Abort>>) {
    result.unwrap_or_else(|why| abort(why));
}

/// Runs a `call` into the backend's own crate, during which other threads may run. An error is the
/// message of a panic in it, which is never taken for the subject's.
pub(super) fn call_backend(call: &mut dyn FnMut()) -> Result<(), String> {
    let own = thread();
    let result = fiber::suspending(|| catch_unwind(AssertUnwindSafe(call)));
    state::set_thread(own);
    match result {
        Ok(()) if is_aborted() => fiber::leave(),
        result => result.map_err(|panic| panics::describe(&*panic)),
    }
}

/// Gives up the search, since the backend has panicked.
pub(super) fn backend_failed(message: String) -> ! {
    let _ = with(|state| state.setup.control.failure.set(message));
    panics::strand()
}

/// Lets another thread run here, and not again before the next step has been taken. A thread that
/// is unwinding is never switched out, since all the others would seem to be unwinding too.
pub(crate) fn schedule() {
    let due = with(|state| state.threads.due_to_switch());
    if let Some(runnable) = due.filter(|_| !std::thread::panicking()) {
        backend().switch(runnable);
        with(|state| state.threads.just_scheduled = true);
    }
}

/// Counts a step, unless the thread runs alone in a spin loop.
pub(super) fn count_step() {
    let number = with(|state| {
        (!state.runs_alone()).then(|| {
            state.threads.just_scheduled = false;
            state.steps.count()
        })
    });
    match number {
        Some(None) => abort(Limit::Steps),
        Some(Some(number)) if number.is_multiple_of(POLL_PERIOD) => poll(),
        _ => {}
    }
}

/// Ends the execution if it is unwanted, or too large.
pub(super) fn poll() {
    let backend_bytes = backend().bytes();
    require(with(|state| {
        let may_stop = state.backend.profile().can_leave_its_path;
        let (setup, turns) = (&state.setup, state.turns.as_ref().map_or(0, Turns::bytes));
        setup.control.heartbeat.fetch_add(1, Relaxed);
        if may_stop && setup.control.cancelled.load(Relaxed) {
            Err(Limit::Cancelled)
        } else if state.log.bytes() + backend_bytes > setup.execution_bytes
            || turns > setup.table_bytes
        {
            Err(Limit::Memory)
        } else {
            Ok(())
        }
    }));
}

/// Comes before each reading of the clock that stamps calls and returns.
pub(crate) fn read_clock() {
    backend().read_clock();
}

pub(crate) fn observe(observer: Option<Rc<dyn Fn()>>) {
    with(|state| state.observer = observer);
}

pub(crate) fn log(event: Event) {
    let thread = thread();
    let observer = with(|state| {
        match event {
            Event::Access(..) if !state.threads.workers_started() => state.log.setup_steps += 1,
            _ if state.threads.take_turns => state.log.events.push((state.setup.workers, event)),
            _ => state.log.events.push((thread, event)),
        }
        if let (Event::Call(_), Some(turns)) = (event, state.tracked()) {
            turns.latest().calls = true;
        }
        state.threads.just_scheduled &= !matches!(event, Event::Return(_));
        if matches!(event, Event::Call(_) | Event::Return(_)) {
            state
                .threads
                .wake_spinners(state.spins.begin_afresh(thread));
        }
        let observed = matches!(event, Event::Access(..) | Event::Return(_));
        state.observer.as_ref().filter(|_| observed).cloned()
    });
    if let Some(observer) = observer {
        observer();
    }
}

/// Looks at the log so far.
pub(crate) fn with_log<T>(read: impl FnOnce(&Log) -> T) -> T {
    with(|state| read(&state.log))
}

/// Lets the main thread use the thread-locals of a `worker` that has yet to start, or its own again.
pub(crate) fn borrow_locals(worker: Option<usize>) {
    with(|state| state.locals.lender = worker);
}

/// The thread whose locals are in use.
pub(crate) fn identity() -> usize {
    with(|state| state.locals.lender).unwrap_or(thread())
}

/// The calling thread's value of the thread-local `key`, unless it is being or has been destroyed.
pub(crate) fn local<T: 'static>(key: usize, make: fn() -> T) -> Option<Rc<T>> {
    let owner = identity();
    let value = with(|state| state.locals.get(owner, key, &|| Rc::new(make())));
    value?.downcast().ok()
}

/// Runs the destructors of the calling thread's locals.
pub(crate) fn destroy_locals() {
    while let Some(value) = with(|state| state.locals.take_next(thread())) {
        drop(value);
    }
}
