//! How a thread waits under an engine: asleep on a word, or in a spin loop.

use super::spins::Hint;
use crate::engine::abort::Limit;
use crate::engine::execution;
use crate::engine::log::Event;
use crate::engine::memory::variables::RARE_EVENT;
use crate::engine::place::Place;
use crate::engine::search::tracking;
use crate::engine::search::turns::{Turns, Use};
use crate::engine::state::{backend, is_running, thread, with};
use crate::engine::stress::Jitter;
use crate::engine::threads::Wait;

/// Sleeps. Returns false if the thread was woken only because no other could run.
pub(in crate::engine) fn sleep(wait: Wait) -> bool {
    let (thread, spinning) = (thread(), matches!(wait, Wait::Spin(_)));
    // A thread that unwinds cannot be switched out.
    let unwinding = std::thread::panicking();
    let next = with(|state| {
        if let Wait::Word(word) | Wait::Timed(word, _) = wait {
            let how = match state.threads.just_scheduled {
                true => Use::Attempt,
                false => Use::NextAttempt,
            };
            state.touch(word, how);
        }
        (state.tracked()).map(if spinning { Turns::spin } else { Turns::sleep });
        state.spins.pause(thread, spinning);
        let stalls = unwinding || state.threads.others_asleep();
        stalls.then(|| state.end_stall(Some((thread, wait)), unwinding))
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
        backend().sleep(&mut |alarm| with(|state| state.threads.sleep(thread, wait, alarm)));
        // Loom resumes a sleeper early when it replays a path that the subject has left.
        if with(|state| state.threads.waits().any(|it| it.0 == thread)) {
            execution::abort(Limit::Diverged);
        }
    }
    with(|state| {
        let stalled = state.spins.runs_alone(thread).is_some();
        state.threads.just_scheduled = !(spinning && stalled);
        if !spinning {
            state.spins.pause(thread, false);
        }
        !stalled
    })
}

/// For a thread that has been found to spin at `place`.
pub(in crate::engine) fn spin(place: Place) {
    let thread = thread();
    match with(|state| state.stalls.lets_run_alone(&mut state.spins, thread, place)) {
        Ok(true) => execution::log(Event::Remark("spins many times", place)),
        Ok(false) => _ = sleep(Wait::Spin(place)),
        Err(why) => execution::abort(why),
    }
}

/// A hint that the thread waits or backs off. On real threads, `natively` gives it.
#[inline]
#[track_caller]
pub(crate) fn hint(natively: impl FnOnce()) {
    if !is_running() {
        Jitter::point(true);
        return natively();
    }
    hint_at(Place::caller());
}

pub(in crate::engine) fn hint_at(place: Place) {
    match with(|state| state.spins.hint(thread())) {
        Hint::Nothing => {}
        Hint::Switch => execution::schedule(),
        Hint::Sleep => spin(place),
    }
}

/// Whether something happens that is allowed but rare, such as a spurious wake-up. The search
/// tries both answers, and says yes once in an execution at most.
pub(in crate::engine) fn rare_event() -> bool {
    tracking::in_turn(|turn| turn.had_chance = true);
    let possible = with(|state| {
        state.threads.workers_run() && !state.log.had_rare_event && !state.runs_alone()
    });
    let happens = possible && !std::thread::panicking() && backend().rare_event();
    // Under loom, another thread may have run meanwhile.
    let happens = with(|state| happens && !std::mem::replace(&mut state.log.had_rare_event, true));
    if happens {
        tracking::touch(RARE_EVENT, Use::Store);
    }
    happens
}
