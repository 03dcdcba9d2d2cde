//! How a thread waits under an engine: asleep on a word, or in a spin loop.

use super::event::{Abort, Event, Place};
use super::execution::{self, call_engine, with};
use super::jitter::Jitter;
use super::spins::Hint;
use super::waiters::Wait;
use super::{Engine, weak};

/// Sleeps. Returns false if the thread was woken only because no other could run.
pub(super) fn sleep(wait: Wait) -> bool {
    let (thread, spinning) = (execution::thread(), matches!(wait, Wait::Spin(_)));
    // A thread that unwinds cannot be switched out.
    let unwinding = std::thread::panicking();
    let next = with(|state| {
        state.spins.pause(thread, spinning);
        (unwinding || state.others_asleep()).then(|| state.end_stall(Some(wait), unwinding))
    });
    let goes_on = next == Some(Ok(thread));
    if !(goes_on && spinning) {
        if let Wait::Spin(place) = wait {
            execution::log(Event::Remark("spins", place));
        }
        execution::log(Event::Blocked);
    }
    if let Some(Err(why)) = next {
        execution::abort(why);
    }
    if !goes_on {
        let engine = with(|state| state.engine());
        let register = |alarm| with(|state| state.waiters.sleep(thread, wait, alarm));
        if !call_engine(|| engine.sleep(register)) {
            execution::abort(Abort::Diverged);
        }
    }
    with(|state| {
        let stalled = state.spins.persisting(thread).is_some();
        state.fresh = !(spinning && stalled);
        if !spinning {
            state.spins.pause(thread, false);
        }
        !stalled
    })
}

/// For a thread that has been found to spin at `place`.
pub(super) fn spin(place: Place) {
    let thread = execution::thread();
    match with(|state| state.persists_in_loop(thread, place)) {
        Ok(true) => execution::log(Event::Remark("spins many times", place)),
        Ok(false) => _ = sleep(Wait::Spin(place)),
        Err(why) => execution::abort(why),
    }
}

/// A hint that the thread waits or backs off. On real threads, `natively` gives it.
#[inline]
#[track_caller]
pub(crate) fn hint(natively: impl FnOnce()) {
    if execution::engine().is_none() {
        Jitter::point(true);
        return natively();
    }
    hint_at(Place::caller());
}

pub(super) fn hint_at(place: Place) {
    execution::advance(0);
    match with(|state| state.spins.hint(execution::thread())) {
        Hint::Nothing => {}
        Hint::Switch => execution::schedule(),
        Hint::Sleep => spin(place),
    }
}

/// Whether something happens that is allowed but rare, such as a spurious wake-up. The search
/// tries both answers, and says yes once in an execution at most.
pub(super) fn rare_event() -> bool {
    let Some(engine) = with(|state| state.rare_event_possible().then(|| state.engine())) else {
        return false;
    };
    let happens = match engine {
        Engine::Shuttle => {
            call_engine(|| shuttle::rand::RngCore::next_u64(&mut shuttle::rand::thread_rng()) == 1)
        }
        Engine::Loom => {
            let coin = with(|state| state.coin.clone()).expect("it is made with the workers");
            call_engine(|| weak::toss(&coin))
        }
    };
    // Under loom, another thread may have run meanwhile.
    let happens = with(|state| happens && !std::mem::replace(&mut state.had_rare_event, true));
    if happens {
        execution::advance(1);
    }
    happens
}
