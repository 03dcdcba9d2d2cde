//! One shared-memory step under an engine: the scheduling point before it, and all that is told
//! of it afterwards.

use std::rc::Rc;
use std::sync::atomic::Ordering;

use super::Engine;
use super::event::{Access, Event, Place};
use super::execution::{self, call_engine, fences, learn_of_fence, with};
use super::fingerprint::Fingerprint;
use super::objects::Index;
use super::spins::{Effect, Pace, Site};
use super::statics::ADDRESSES;
use super::waiters::Wait;
use super::weak::{WeakWord, Write};
use super::{Trail, nodes, waiting, weakening};

/// A word, as the execution knows it.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub index: Index,
    /// Says in which node it lies.
    pub address: usize,
    /// What it holds as the step is prepared.
    pub value: u64,
}

/// What a step that acts on the newest write has done.
pub(super) struct Modified {
    /// There is none for a step that the log leaves out.
    pub access: Option<Access>,
    pub write: Write,
    pub order: Ordering,
    pub before: u64,
}

/// Under loom, what stands for the word.
fn weak_word(index: Index, value: u64) -> Option<Rc<WeakWord>> {
    if execution::engine() != Some(Engine::Loom) {
        return None;
    }
    let known = with(|state| state.objects.loom(index));
    // Another value means a plain write through `as_ptr`, which comes after all earlier ones.
    if let Some(word) = known.filter(|word: &Rc<WeakWord>| word.newest() == value) {
        return Some(word);
    }
    let word = execution::spare_word();
    Some(execution::keep_loom_object(index, word.holding(value)))
}

pub(super) struct Step {
    site: Site,
    address: usize,
    pace: Pace,
}

impl Step {
    /// Other threads may run first, if it is `scheduled`.
    pub fn begin(word: Index, address: usize, place: Place, scheduled: bool) -> Self {
        let site = Site { word, place };
        Trail::note(place);
        let pace = with(|state| state.spins.before_step(execution::thread(), site));
        // The step may release the node to a thread that frees it, so loom hears of this use first.
        nodes::tell_loom_of_use(address, place);
        if scheduled && !pace.alone {
            execution::begin_step();
        }
        Step {
            site,
            address,
            pace,
        }
    }

    /// Ends a step that is only a further part of another.
    #[cfg(feature = "cli")]
    pub fn note(self, effect: Effect) {
        self.tell(effect, true, false);
    }

    /// Returns whether the thread is found to spin.
    fn tell(&self, effect: Effect, logged: bool, wakes: bool) -> bool {
        let (thread, word) = (execution::thread(), self.site.word);
        with(|state| {
            // An attempt at a lock that ends in sleep leaves the thread as it was.
            if let Some(fingerprint) = &mut state.fingerprint {
                match logged || effect.changed {
                    true => track(fingerprint, thread, self.site, effect),
                    false => fingerprint.touch(word, false),
                }
            }
            let (spinners, sleep) = state.spins.after_step(thread, self.site, effect);
            state.waiters.wake(|sleeper, wait| match wait {
                Wait::Word(on) | Wait::Timed(on, _) => wakes && on == word,
                Wait::Spin(_) => spinners >> sleeper & 1 == 1,
            });
            // A stall is over once another thread can run, which then finds what woke it.
            sleep || state.spins.persisting(thread) == Some(true) && !state.others_asleep()
        })
    }

    /// `wakes` is whether threads that wait for the word are to look again.
    pub fn end(self, access: Option<Access>, effect: Effect, wakes: bool) {
        let place = self.site.place;
        if !self.pace.alone {
            access.inspect(|&access| execution::log(Event::Access(access, place)));
            nodes::require_alive(self.address, place);
        }
        let sleep = self.tell(effect, access.is_some(), wakes);
        if sleep {
            waiting::spin(place);
        }
    }
}

/// A write that leaves a word as it was tells no other thread anything, and counts as a read.
fn track(fingerprint: &mut Fingerprint, thread: usize, site: Site, effect: Effect) {
    let (place, reads) = (site.place.id() as u64, effect.read || !effect.changed);
    fingerprint.expect(thread, 0, place);
    fingerprint.access(thread, site.word, place, reads, effect.changed);
    if !ADDRESSES.contains(&effect.value) {
        fingerprint.expect(thread, 1, effect.value);
    }
}

/// `read` gives the newest value.
pub(super) fn load(target: Target, place: Place, order: Ordering, read: &dyn Fn() -> u64) -> u64 {
    let weak = weak_word(target.index, target.value);
    let step = Step::begin(target.index, target.address, place, true);
    // Under loom too, so that an ordering which no load can have is refused alike.
    let (mut value, mut stale) = (read(), false);
    if let Some(weak) = weak.filter(|_| !step.pace.known_to_loom) {
        let (thread, order) = (execution::thread(), weakening::at(place, order));
        let loaded =
            call_engine(|| weak.load(order, step.pace.alone, step.pace.newest, || fences(thread)));
        learn_of_fence(loaded.fence);
        (value, stale) = (loaded.value, loaded.stale);
    }
    let effect = Effect {
        value,
        changed: false,
        stale,
        read: true,
    };
    step.end(Some(Access::Load(value)), effect, false);
    value
}

/// Takes a step that acts on the newest write, as all but loads do. `act` does that.
pub(super) fn modify(
    target: Target,
    place: Place,
    scheduled: bool,
    act: &mut dyn FnMut() -> Modified,
) {
    let weak = weak_word(target.index, target.value);
    let step = Step::begin(target.index, target.address, place, scheduled);
    let in_turn = scheduled && !step.pace.alone;
    if let Some(weak) = weak.as_ref().filter(|_| in_turn) {
        call_engine(|| weak.begin_write());
    }
    let Modified {
        access,
        write,
        order,
        before,
    } = act();
    let value = write.value().unwrap_or(before);
    let changed = value != before;
    if let Some(weak) = weak.filter(|_| changed || !step.pace.known_to_loom) {
        let (fences, order) = (fences(execution::thread()), weakening::at(place, order));
        learn_of_fence(call_engine(|| weak.write(write, order, in_turn, fences)));
    }
    let effect = Effect {
        value,
        changed,
        stale: false,
        read: !matches!(write, Write::Store(_)),
    };
    step.end(access, effect, access.is_some() || changed);
}
