//! What an execution tells a search that records its [`Turns`].

use std::hash::{BuildHasher, Hash};

use rustc_hash::FxBuildHasher;

use super::turns::{Need, Touch, Turn, Turns, Use};
use crate::engine::execution::{log, schedule};
use crate::engine::log::Event;
use crate::engine::memory::variables::{DEAD_ARCS, Index, PAPER_STEPS};
use crate::engine::state::{State, is_running, thread, with};
use crate::runtime::PaperStep;

impl State {
    /// The record, while it is kept and the workers run.
    pub fn tracked(&mut self) -> Option<&mut Turns> {
        self.turns.as_mut().filter(|_| self.threads.workers_run())
    }

    pub fn touch(&mut self, variable: Index, how: Use) {
        self.touch_at(variable, how, 0, [0; 2]);
    }

    /// For a step at `place`, with what the word held before and after.
    pub fn touch_at(&mut self, variable: Index, how: Use, place: usize, values: [u64; 2]) {
        if let Some(turns) = self.turns.as_mut().filter(|_| self.threads.workers_run()) {
            // A thread that runs alone goes round and round in one turn.
            if self.spins.runs_alone(thread()).is_some() && turns.has_touched(variable, how) {
                return;
            }
            turns.touch(Touch {
                variable,
                alias: self.variables.alias(variable),
                how,
                need: Need::Anything,
                place,
                before: values[0],
                after: values[1],
            });
        }
    }
}

pub(in crate::engine) fn touch(variable: Index, how: Use) {
    with(|state| state.touch(variable, how));
}

/// Notes something of the turn under way.
pub(in crate::engine) fn in_turn(note: impl FnOnce(&mut Turn)) {
    with(|state| state.tracked().map(|it| note(it.latest())));
}

/// While it lasts, each step of the calling thread has a [`Need`].
pub(in crate::engine) struct Needing;

impl Needing {
    pub fn new(need: Need) -> Self {
        Self::set(need);
        Needing
    }

    fn set(need: Need) {
        with(|state| state.tracked().map(|it| it.set_need(thread(), need)));
    }
}

impl Drop for Needing {
    fn drop(&mut self) {
        Self::set(Need::Anything);
    }
}

/// The calling thread has found, with no step, that the value of an `Arc` is gone.
pub(crate) fn found_dead_arc() {
    if is_running() {
        touch(DEAD_ARCS, Use::Read);
    }
}

/// For a scheduler: the turns so far.
pub(super) fn with_turns<T>(read: impl FnOnce(&Turns) -> T) -> T {
    with(|state| read(state.turns.as_ref().expect("the scheduler asked for them")))
}

/// For a scheduler that has seen all that this execution can show. If it is `watched`, the step
/// that led here was new. A subject that is not fully seen may yet surprise, and is checked anyway.
pub(super) fn mark_redundant(watched: bool) {
    with(|state| {
        if state.setup.properties.fully_seen {
            (state.log.redundant, state.log.watched) = (true, watched);
            state.observer = None;
        }
    });
}

/// A scheduling point that is no step. A thread that runs alone in a spin loop goes on.
pub(crate) fn schedule_unless_alone() {
    if !with(|state| state.runs_alone()) {
        schedule();
    }
}

/// Logs a step of the paper's pseudocode.
pub(in crate::engine) fn note(step: PaperStep, key: Option<i64>) {
    with(|state| {
        let workers = state.setup.workers;
        state.tracked()?;
        // Serial numbers come from a counter that is no step. They matter between equal keys only.
        if step == PaperStep::NewItem {
            let serials = state.variables.of_key(key.unwrap_or_default() as usize);
            state.touch(serials, Use::Update);
        } else if (state.setup.ordered)(step) {
            state.touch(PAPER_STEPS, Use::Update);
            state.tracked()?.add_to_outcome(workers, thread() as u64);
        }
        Some(())
    });
    if step != PaperStep::NewItem {
        log(Event::Step(step, key));
    }
}

/// Logs the return of the operation at `position`.
pub(crate) fn log_return(position: usize, action: &impl Hash) {
    if with(|state| state.turns.is_some()) {
        let result = FxBuildHasher.hash_one(action);
        in_turn(|turn| turn.result = Some(result));
        with(|state| (state.turns.as_mut()).map(|it| it.add_to_outcome(thread(), result)));
    }
    log(Event::Return(position));
}
