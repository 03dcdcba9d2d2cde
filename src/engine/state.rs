//! The state of the execution under way. All its threads share one real thread, whose locals hold it.

use std::cell::{Cell, RefCell, RefMut};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::abort::{Abort, Act};
use super::backend::interface::Backend;
use super::backend::serial::Serial;
use super::log::Log;
use super::memory::locals::Locals;
use super::memory::reclaimer::Reclaimer;
use super::memory::variables::Variables;
use super::place::Place;
use super::search::turns::Turns;
use super::setup::Setup;
use super::step_limit::StepLimit;
use super::threads::{Threads, Wait};
use super::wait::spins::Spins;
use super::wait::stalls::Stalls;

/// Each part keeps its own rules, and knows nothing of the others.
pub(super) struct State {
    /// Differs from that of every other execution in the process.
    pub id: u64,
    pub setup: Arc<Setup>,
    /// The one that runs the workers.
    pub backend: &'static dyn Backend,
    pub log: Log,
    pub threads: Threads,
    pub steps: StepLimit,
    pub variables: Variables,
    pub reclaimer: Reclaimer,
    pub locals: Locals,
    pub spins: Spins,
    pub stalls: Stalls,
    /// They are recorded if the search needs them.
    pub turns: Option<Turns>,
    /// Called after each access and each return.
    pub observer: Option<Rc<dyn Fn()>>,
}

/// The number of the next execution.
pub(super) static IDS: AtomicU64 = AtomicU64::new(1);

thread_local! {
    static STATE: RefCell<Option<State>> = const { RefCell::new(None) };
    // What every step asks for is kept outside the `RefCell`.
    static BACKEND: Cell<Option<&'static dyn Backend>> = const { Cell::new(None) };
    static ABORTED: Cell<bool> = const { Cell::new(false) };
    static THREAD: Cell<usize> = const { Cell::new(0) };
}

pub(super) fn begin(backend: &'static dyn Backend, setup: Arc<Setup>) {
    let watched = if setup.properties.never_spins {
        0
    } else {
        setup.workers + 1
    };
    let first = if setup.properties.compiled {
        &Serial
    } else {
        backend
    };
    set_backend(first);
    ABORTED.set(false);
    STATE.set(Some(State {
        id: IDS.fetch_add(1, Relaxed),
        log: Log {
            events: Vec::with_capacity(192),
            racy: setup.racy.clone(),
            ..Log::default()
        },
        threads: Threads::new(),
        steps: StepLimit::new(setup.operations, first.profile().steps),
        variables: Variables::new(),
        reclaimer: Reclaimer::default(),
        locals: Locals::default(),
        spins: Spins::new(watched),
        stalls: Stalls::new(setup.loops.clone(), backend.profile().name),
        turns: None,
        observer: None,
        setup,
        backend,
    }));
}

pub(super) fn set_backend(backend: &'static dyn Backend) {
    BACKEND.set(Some(backend));
}

/// Ends the execution, if one has begun.
pub(super) fn take() -> Option<State> {
    BACKEND.set(None);
    ABORTED.set(false);
    STATE.take()
}

/// Whether an engine is running an execution on the calling thread.
#[inline]
pub(crate) fn is_running() -> bool {
    BACKEND.get().is_some()
}

#[inline]
pub(super) fn backend() -> &'static dyn Backend {
    BACKEND.get().expect("an execution is under way")
}

/// `f` must let no other thread run, and must not abort.
#[inline]
pub(super) fn with<T>(f: impl FnOnce(&mut State) -> T) -> T {
    f(&mut borrow())
}

/// Kept apart from `with`, so that it is compiled once and not for each closure.
#[inline]
fn borrow() -> RefMut<'static, State> {
    // SAFETY: `with` lets the borrow go before it returns, so it does not outlive the thread.
    let state = unsafe { &*STATE.with(std::ptr::from_ref) };
    RefMut::map(state.borrow_mut(), |it| {
        it.as_mut().expect("an execution is under way")
    })
}

/// The number of the running thread.
#[inline]
pub(crate) fn thread() -> usize {
    THREAD.get()
}

pub(super) fn set_thread(thread: usize) {
    THREAD.set(thread);
}

/// Something that the running thread does.
pub(super) fn act(verb: &'static str, place: Place) -> Act {
    Act {
        thread: thread(),
        verb,
        place,
    }
}

pub(super) fn is_aborted() -> bool {
    ABORTED.get()
}

/// Ends the execution early, unless something else already has. Each thread leaves its fiber as
/// soon as it next runs.
pub(super) fn mark_aborted(why: Abort) {
    if !ABORTED.replace(true) {
        with(|state| state.log.abort = Some((thread(), why)));
    }
}

impl State {
    /// As [`Stalls::end`]. That counts as progress, though no step is counted.
    pub fn end_stall(
        &mut self,
        own: Option<(usize, Wait)>,
        only_own: bool,
    ) -> Result<usize, Abort> {
        self.setup.control.heartbeat.fetch_add(1, Relaxed);
        if let Some(turns) = self.tracked() {
            turns.stalled = true;
        }
        (self.stalls).end(&mut self.threads, &mut self.spins, own, only_own)
    }

    /// Whether the running thread goes round a spin loop with no scheduling points.
    pub fn runs_alone(&self) -> bool {
        self.spins.runs_alone(thread()).is_some()
    }
}
