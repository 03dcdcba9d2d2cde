//! One shared-memory step under an engine: the scheduling point before it, and all that is told
//! of it afterwards.

use std::sync::atomic::Ordering;

use super::nodes;
use super::variables::Index;
use crate::engine::backend::interface::Write;
use crate::engine::execution;
use crate::engine::log::{Access, Event, On};
use crate::engine::place::Place;
use crate::engine::search::turns::Use;
use crate::engine::state::{backend, thread, with};
use crate::engine::stress::Trail;
use crate::engine::threads::Wait;
use crate::engine::wait::sleep;
use crate::engine::wait::spins::{Effect, Pace, Site};

/// A word, as the execution knows it.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Target {
    pub index: Index,
    /// Says in which node it lies.
    pub address: usize,
    /// What it holds as the step is prepared.
    pub value: u64,
}

/// What a step that acts on the newest write has done.
pub(in crate::engine) struct Modified {
    /// There is none for a step that the log leaves out.
    pub access: Option<Access>,
    pub write: Write,
    pub order: Ordering,
    pub before: u64,
}

pub(in crate::engine) struct Step {
    site: Site,
    address: usize,
    pace: Pace,
    /// Whether other threads may run first.
    in_turn: bool,
}

impl Step {
    /// Other threads may run first, if it is `scheduled`.
    pub fn begin(word: Index, address: usize, place: Place, scheduled: bool) -> Self {
        let site = Site { word, place };
        Trail::note(place);
        let pace = with(|state| state.spins.before_step(thread(), site));
        // The step may release the node to a thread that frees it, so the backend hears of this use first.
        nodes::check_order_of_use(address, place);
        let in_turn = scheduled && !pace.alone;
        if in_turn {
            execution::schedule();
            execution::count_step();
        }
        Step {
            site,
            address,
            pace,
            in_turn,
        }
    }

    pub fn word(&self) -> Index {
        self.site.word
    }

    /// What the backend has a load read, and whether that is stale, unless it is just the `newest`.
    pub fn load(&mut self, order: Ordering, newest: bool) -> Option<(u64, bool)> {
        self.pace.newest |= newest;
        let load = || backend().load(self.word(), order, self.site.place, self.pace);
        (!self.pace.known_to_backend).then(load)?
    }

    /// For any other step. No other thread runs between this and `write`.
    pub fn await_turn(&self) {
        if self.in_turn {
            backend().begin_write(self.word());
        }
    }

    /// Tells the backend what the step has done to a `word`. Returns false if there was no need.
    pub fn write(&self, word: Index, write: Write, order: Ordering, changed: bool) -> bool {
        let is_news = changed || !self.pace.known_to_backend;
        if is_news {
            let begun = self.in_turn && word == self.word();
            backend().write(word, write, order, self.site.place, begun);
        }
        is_news
    }

    /// Ends a step that is only a further part of another.
    #[cfg(feature = "cli")]
    pub fn note(self, effect: Effect) {
        self.tell(effect, true, false);
    }

    /// Returns whether the thread is found to spin.
    fn tell(&self, effect: Effect, logged: bool, wakes: bool) -> bool {
        let (thread, word) = (thread(), self.site.word);
        with(|state| {
            // A write that leaves a word as it was tells no other thread anything.
            let how = match (effect.changed, effect.read, logged) {
                (true, true, _) => Use::Update,
                (true, false, _) => Use::Store,
                (false, _, true) => Use::Read,
                (false, _, false) => Use::Attempt,
            };
            let values = [effect.before, effect.value];
            state.touch_at(word, how, self.site.place.id(), values);
            let (spinners, sleep) = state.spins.after_step(thread, self.site, effect);
            state.threads.wake(&|sleeper, wait| match wait {
                Wait::Word(on) | Wait::Timed(on, _) => wakes && on == word,
                Wait::Spin(_) => spinners >> sleeper & 1 == 1,
            });
            // A stall is over once another thread can run, which then finds what woke it.
            sleep || state.spins.runs_alone(thread) == Some(true) && !state.threads.others_asleep()
        })
    }

    /// `wakes` is whether threads that wait for the word are to look again.
    pub fn end(self, access: Option<Access>, effect: Effect, wakes: bool) {
        let place = self.site.place;
        if !self.pace.alone {
            let on = On {
                variable: self.site.word as u32,
                writes: effect.changed,
                stale: effect.stale,
                order: effect.order,
            };
            access.inspect(|&access| execution::log(Event::Access(access, place, on)));
            nodes::require_alive(self.address, place);
        }
        if self.tell(effect, access.is_some(), wakes) {
            sleep::spin(place);
        }
    }
}

/// `read` gives the newest value.
pub(in crate::engine) fn load(
    target: Target,
    place: Place,
    order: Ordering,
    read: &dyn Fn() -> u64,
) -> u64 {
    backend().prepare_word(target.index, target.value);
    let mut step = Step::begin(target.index, target.address, place, true);
    // Under loom too, so that an ordering which no load can have is refused alike.
    let newest = (read(), false);
    let (value, stale) = step.load(order, false).unwrap_or(newest);
    let effect = Effect {
        stale,
        order: Some(order),
        ..Effect::of_access(value, false)
    };
    step.end(Some(Access::Load(value)), effect, false);
    value
}

/// Takes a step that acts on the newest write, as all but loads do. `act` does that.
pub(in crate::engine) fn modify(
    target: Target,
    place: Place,
    scheduled: bool,
    act: &mut dyn FnMut() -> Modified,
) {
    backend().prepare_word(target.index, target.value);
    let step = Step::begin(target.index, target.address, place, scheduled);
    step.await_turn();
    let done = act();
    let (access, write) = (done.access, done.write);
    let value = match write {
        Write::Store(value) | Write::Update(value) => value,
        Write::Failed => done.before,
    };
    let changed = value != done.before;
    step.write(target.index, write, done.order, changed);
    let effect = Effect {
        read: !matches!(write, Write::Store(_)),
        before: done.before,
        order: Some(done.order).filter(|_| !matches!(access, Some(Access::Named(_)))),
        ..Effect::of_access(value, changed)
    };
    step.end(access, effect, access.is_some() || changed);
}

/// A fence is no step, but a trace shows it.
pub(crate) fn fence(order: Ordering, place: Place) {
    backend().fence(order, place);
    if !with(|state| state.runs_alone() || state.setup.properties.names_steps) {
        execution::log(Event::Fence(order, place));
    }
}
