//! What an execution tells a pruned search.

use std::hash::{BuildHasher, Hash};

use rustc_hash::FxBuildHasher;

use super::fingerprint::{Fingerprint, Footprint, Name};
use crate::engine::execution::{log, schedule};
use crate::engine::log::Event;
use crate::engine::state::{is_running, thread, with};
use crate::runtime::PaperStep;

/// Tells a pruned search what the calling thread has done.
pub(in crate::engine) fn track(tell: impl FnOnce(&mut Fingerprint, usize)) {
    with(|state| (state.fingerprint.as_mut()).map(|it| tell(it, thread())));
}

/// Tells a pruned search that the calling thread has got further, though it took no step.
pub(crate) fn advance(how: u64) {
    if is_running() {
        track(|fingerprint, thread| fingerprint.learn(thread, Name::default(), how));
    }
}

/// For a pruned search: the state, when these threads can run and that one does.
pub(super) fn state_name(runnable: u32, current: Option<usize>) -> Name {
    with(|state| {
        let rest = (
            runnable,
            current,
            state.log.had_rare_event,
            state.spins.digest(),
        );
        let fingerprint = state.fingerprint.as_ref().expect("the search asked for it");
        fingerprint.state(FxBuildHasher.hash_one(rest))
    })
}

/// For a pruned search: what has been done since the last call.
pub(super) fn take_footprint() -> Footprint {
    with(|state| state.fingerprint.as_mut().map(Fingerprint::take_footprint)).unwrap_or_default()
}

/// For a pruned search that has seen all that this execution can show.
pub(super) fn mark_redundant(watched: bool) {
    with(|state| {
        (state.log.redundant, state.log.watched) = (true, watched);
        (state.fingerprint, state.observer) = (None, None);
    });
}

/// A scheduling point that is no step. A thread that runs alone in a spin loop goes on.
pub(crate) fn schedule_unless_alone() {
    advance(0);
    if !with(|state| state.runs_alone()) {
        schedule();
    }
}

/// Logs a step of the paper's pseudocode.
pub(in crate::engine) fn note(step: PaperStep, key: Option<i64>) {
    with(|state| {
        let fingerprint = state.fingerprint.as_mut()?;
        // Serial numbers come from a counter that is no step. They matter between equal keys only.
        let order = match step {
            PaperStep::NewItem => state.variables.of_key(Some(key.unwrap_or_default())),
            _ if fingerprint.is_ordered(step) => state.variables.of_key(None),
            _ => return None,
        };
        fingerprint.access(thread(), order, 0, true, true);
        // That variable's index depends on the schedule, and sleep sets compare schedules.
        let key = key.filter(|_| step == PaperStep::NewItem);
        fingerprint.touch(
            key.map_or(127, |key| 96 + key.rem_euclid(31) as usize),
            true,
        );
        Some(())
    });
    if step != PaperStep::NewItem {
        log(Event::Step(step, key));
    }
}

/// Logs the return of the operation at `position`.
pub(crate) fn log_return(position: usize, action: &impl Hash) {
    track(|fingerprint, thread| fingerprint.ret(thread, FxBuildHasher.hash_one(action)));
    log(Event::Return(position));
}
