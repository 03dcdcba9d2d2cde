//! Tells when a thread is spinning, so that a search need not run its loop for ever.
//!
//! A *site* is a word together with the line that accesses it. A step is a *repeat* if its
//! operation has been at that site before, and no other thread has changed the word since. A
//! thread that only repeats itself is put to sleep until one of those words changes.
//!
//! That would hide what a loop does once it has counted to a limit. So the thread first *runs
//! alone*: it goes round many times, with no scheduling points. A loop that this has failed to end
//! is remembered in [`Loops`], and sleeps at once from then on.
//!
//! When all the threads are asleep, a *stall*, they take turns to run alone for longer. Only when
//! that fails too is it a livelock.

use std::sync::atomic::Ordering;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

use crate::engine::memory::variables::Index;
use crate::engine::place::Place;

/// A loop with no hint sleeps when it has been at one site this often in a run of repeats. One
/// with a hint does so after half as many, or after one round if it writes nothing new.
const REPEATS: u32 = 8;

/// A loop that never repeats itself, as when it allocates, sleeps after this many hinted rounds.
const ROUNDS: u32 = 100;

/// A thread that gives this many hints with no step between is waiting for something unseen.
const HINTS: u64 = 100_000;

/// Under loom, how often in a row a site may read an old write. After a hint it may not.
const STALE_READS: u8 = 2;

/// How often in one operation a thread is woken by the writes of other threads' loops. Without a
/// limit, two threads that poll under one mutex would wake each other for ever.
const ROUTINE_WAKES: u8 = 2;

// A run alone is measured in effort, of which a hint takes 1.
const STEP_EFFORT: u64 = 16;
/// Loom can take only so many calls in one execution.
const LOOM_CALL_EFFORT: u64 = 700;
const STALL_EFFORT: u64 = 50_000;
/// For a thread that runs alone before it first sleeps.
const SHORT_EFFORT: u64 = 400_000;
const MOST_EFFORT: u64 = 4_000_000;

/// An execution that runs out of steps after this many fruitless stalls is in a livelock.
const STALLS: u32 = 16;

/// Names a loop: the lines of its last step and of its hint, how often the thread has run alone in
/// this operation, and the backend.
pub(in crate::engine) type Loop = ([usize; 2], u8, &'static str);

/// Whether each loop of a subject ended by itself when a thread first ran alone in it. No answer
/// ever changes, so a schedule runs the same way each time.
#[derive(Default)]
pub(crate) struct Loops(Mutex<FxHashMap<Loop, bool>>);

impl Loops {
    pub(in crate::engine) fn known(&self) -> MutexGuard<'_, FxHashMap<Loop, bool>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Clone, Copy)]
pub(in crate::engine) struct Site {
    pub word: Index,
    pub place: Place,
}

impl Site {
    fn key(self) -> (Index, usize) {
        (self.word, self.place.id())
    }
}

/// How a step is to be taken.
#[derive(Clone, Copy, Default)]
pub(in crate::engine) struct Pace {
    /// With no scheduling point, and no entry in the log.
    pub alone: bool,
    /// Unless it changes the word, the backend has heard all there is to hear of it.
    pub known_to_backend: bool,
    /// It must read the newest write.
    pub newest: bool,
}

/// What a step did.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Effect {
    /// What it read or left.
    pub value: u64,
    /// What it found, if it is a write that a waiting thread may depend on.
    pub before: u64,
    pub changed: bool,
    pub stale: bool,
    pub order: Option<Ordering>,
    /// Whether the thread learnt anything by it, as it does not by a store.
    pub read: bool,
}

impl Effect {
    /// Of a step that sees the newest write.
    pub fn of_access(value: u64, changed: bool) -> Self {
        Effect {
            value,
            before: value,
            changed,
            stale: false,
            order: None,
            read: true,
        }
    }
}

struct Visit {
    /// The number of the step, from 1 in each operation.
    at: u64,
    value: u64,
    times_in_run: u32,
    stale_reads: u8,
}

#[derive(Default)]
struct WordVisit {
    at: u64,
    /// How many steps there had been when another thread last changed it.
    changed_after: u64,
}

#[derive(Clone, Copy)]
struct Alone {
    until_effort: u64,
    stalled: bool,
}

/// What a thread has done in its current operation.
#[derive(Default)]
struct Thread {
    sites: FxHashMap<(Index, usize), Visit>,
    words: FxHashMap<Index, WordVisit>,
    steps: u64,
    /// The steps after this many are all repeats.
    run_after: u64,
    /// The steps after this many also had the values that they had before.
    same_after: u64,
    /// The steps after this many also changed nothing.
    idle_after: u64,
    times_in_run: u32,
    hinted_after: u64,
    hints_in_a_row: u64,
    rounds: u32,
    routine_wakes: u8,
    /// Whether a change was kept from it, for want of routine wakes.
    missed: bool,
    effort: u64,
    /// Whether loom's calls took some of that, which cuts its rounds short.
    slowed: bool,
    alone: Option<Alone>,
    times_alone: u8,
    last_place: usize,
}

impl Thread {
    fn repeated(&self, site: Site) -> Option<&Visit> {
        let visit = self.sites.get(&site.key())?;
        let current = visit.stale_reads == 0 && visit.at > self.words[&site.word].changed_after;
        current.then_some(visit)
    }

    fn end_run(&mut self) {
        (self.run_after, self.same_after, self.idle_after) = (self.steps, self.steps, self.steps);
    }

    /// Tells it of the changes that were kept from it, and returns whether there were any.
    fn catch_up(&mut self) -> bool {
        let missed = std::mem::take(&mut self.missed);
        if missed {
            (self.words.values_mut()).for_each(|word| word.changed_after = self.steps);
            self.end_run();
        }
        missed
    }

    /// If it runs alone: whether it must stop, after `effort` more.
    fn spend(&mut self, effort: u64) -> Option<bool> {
        let until = self.alone?.until_effort;
        self.effort += effort;
        Some(self.effort >= until)
    }
}

/// What a hint leads to.
pub(in crate::engine) enum Hint {
    Nothing,
    /// Another thread may run.
    Switch,
    Sleep,
}

pub(in crate::engine) struct Spins {
    /// There are none if the subject is known not to spin.
    threads: Vec<Thread>,
    stalls: u32,
}

impl Spins {
    pub fn new(threads: usize) -> Self {
        let threads = (0..threads).map(|_| Thread::default()).collect();
        Spins { threads, stalls: 0 }
    }

    pub fn before_step(&mut self, thread: usize, site: Site) -> Pace {
        let Some(own) = self.threads.get_mut(thread) else {
            return Pace::default();
        };
        let repeated_at = own.repeated(site).map(|visit| visit.at);
        own.alone = own.alone.filter(|_| repeated_at.is_some());
        let alone = own.alone.is_some();
        let newest = own.sites.get(&site.key()).is_some_and(|visit| {
            alone || visit.stale_reads >= STALE_READS || visit.at <= own.hinted_after
        });
        Pace {
            alone,
            known_to_backend: alone && repeated_at > Some(own.idle_after),
            newest,
        }
    }

    /// Returns the threads to wake, as a set of bits, and whether this one is to sleep.
    pub fn after_step(&mut self, thread: usize, site: Site, effect: Effect) -> (u64, bool) {
        let Some(own) = self.threads.get_mut(thread) else {
            return (0, false);
        };
        let repeat = own.repeated(site).is_some() && !effect.stale;
        let before = own.sites.get(&site.key());
        let routine = before.is_some() && !own.alone.is_some_and(|it| it.stalled);
        let same = before.is_some_and(|visit| visit.value == effect.value);
        let in_run = before.filter(|visit| repeat && visit.at > own.run_after);
        own.times_in_run = in_run.map_or(0, |visit| visit.times_in_run) + u32::from(repeat);
        let stale_before = before.map_or(0, |visit| visit.stale_reads);
        if before.is_none() {
            own.effort = 0;
            self.stalls *= u32::from(own.rounds > 0);
        }
        (own.steps, own.hints_in_a_row) = (own.steps + 1, 0);
        if !repeat {
            own.end_run();
        } else if !same {
            (own.same_after, own.idle_after) = (own.steps, own.steps);
        } else if effect.changed {
            own.idle_after = own.steps;
        }
        let visit = Visit {
            at: own.steps,
            value: effect.value,
            times_in_run: own.times_in_run,
            stale_reads: if effect.stale { stale_before + 1 } else { 0 },
        };
        own.sites.insert(site.key(), visit);
        own.last_place = site.key().1;
        own.words.entry(site.word).or_default().at = own.steps;
        let sleep = own
            .spend(STEP_EFFORT)
            .unwrap_or(own.times_in_run >= REPEATS);
        match effect.changed {
            true => (self.disturb(thread, site.word, routine), sleep),
            false => (0, sleep),
        }
    }

    fn disturb(&mut self, writer: usize, word: Index, routine: bool) -> u64 {
        let mut woken = 0;
        for (number, other) in self.threads.iter_mut().enumerate() {
            let Some(visit) = other.words.get_mut(&word).filter(|_| number != writer) else {
                continue;
            };
            if routine && other.routine_wakes >= ROUTINE_WAKES {
                other.missed = true;
                continue;
            }
            other.routine_wakes += u8::from(routine);
            visit.changed_after = other.steps;
            if visit.at > other.run_after {
                other.end_run();
                woken |= 1 << number;
            }
        }
        woken
    }

    pub fn hint(&mut self, thread: usize) -> Hint {
        let Some(own) = self.threads.get_mut(thread) else {
            return Hint::Nothing;
        };
        own.hints_in_a_row += 1;
        let round_after = std::mem::replace(&mut own.hinted_after, own.steps);
        let stop = own.spend(1);
        if own.hints_in_a_row > 1 || stop.is_some() {
            let endless = stop.is_none() && own.hints_in_a_row >= HINTS;
            own.run_after *= u64::from(!endless);
            return match endless || stop == Some(true) {
                true => Hint::Sleep,
                false => Hint::Nothing,
            };
        }
        own.rounds += 1;
        if own.rounds > ROUNDS {
            own.run_after = own.run_after.min(round_after);
        }
        let repeated = own.run_after <= round_after && own.steps > round_after;
        let enough = own.same_after <= round_after || own.times_in_run >= REPEATS / 2;
        match repeated && (enough || own.rounds > ROUNDS) {
            true => Hint::Sleep,
            false => Hint::Switch,
        }
    }

    /// Whether `thread` runs alone, and if so whether in a stall.
    pub fn runs_alone(&self, thread: usize) -> Option<bool> {
        Some(self.threads.get(thread)?.alone?.stalled)
    }

    /// Notes that `thread` goes to sleep. Only a spinner's run of repeats goes on afterwards.
    pub fn pause(&mut self, thread: usize, spinning: bool) {
        if let Some(own) = self.threads.get_mut(thread) {
            own.alone = None;
            if !spinning {
                own.end_run();
            }
        }
    }

    pub fn charge_loom_call(&mut self, thread: usize) {
        if let Some(own) = self.threads.get_mut(thread) {
            own.slowed |= own.spend(LOOM_CALL_EFFORT).is_some();
        }
    }

    /// The loop in which `thread` spins at `place`, unless it would stop running alone at once.
    pub fn loop_of(&self, thread: usize, place: Place, backend: &'static str) -> Option<Loop> {
        let own = &self.threads[thread];
        let places = [own.last_place, place.id()];
        let repeats = !own.missed && own.rounds <= ROUNDS;
        repeats.then_some((places, own.times_alone, backend))
    }

    /// Lets `thread` run alone for a short while, though others could run.
    pub fn run_alone(&mut self, thread: usize) {
        let own = &mut self.threads[thread];
        own.times_alone = 3.min(own.times_alone + 1);
        own.alone = Some(Alone {
            until_effort: own.effort + SHORT_EFFORT,
            stalled: false,
        });
    }

    /// In a stall, picks the one of `sleepers` that has tried least, unless all have tried enough.
    pub fn resume_one(&mut self, sleepers: impl Iterator<Item = usize>) -> Option<usize> {
        let tried = |thread| Some((self.threads.get::<usize>(thread)?.effort, thread));
        let (effort, thread) = sleepers.filter_map(tried).min()?;
        let own = Some(&mut self.threads[thread]).filter(|_| effort < MOST_EFFORT)?;
        own.catch_up();
        own.effort += STALL_EFFORT;
        own.alone = Some(Alone {
            until_effort: MOST_EFFORT.min(2 * own.effort),
            stalled: true,
        });
        self.stalls += 1;
        Some(thread)
    }

    /// Whether a thread that has tried enough is surely waiting, and not at long work: it has
    /// given a hint, or changes nothing, or has very often made the same changes.
    pub fn is_waiting(&self, thread: usize) -> bool {
        let own = &self.threads[thread];
        let lately = |after| own.steps - after >= REPEATS.into();
        let hinted = own.rounds > 0 || own.hints_in_a_row > 0;
        hinted || lately(own.idle_after) || lately(own.same_after) && !own.slowed
    }

    /// Whether the stalls have led nowhere for long.
    pub fn stalls_in_vain(&self) -> bool {
        self.stalls >= STALLS
    }

    /// Notes that `thread` begins or ends an operation. Returns the threads to wake.
    pub fn begin_afresh(&mut self, thread: usize) -> u64 {
        self.stalls = 0;
        let mut woken = 0;
        for (number, other) in self.threads.iter_mut().enumerate() {
            if number == thread {
                *other = Thread::default();
            }
            other.effort = 0;
            woken |= u64::from(other.catch_up()) << number;
        }
        woken
    }
}
