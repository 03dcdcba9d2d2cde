//! A mutex or a read-write lock under an engine: a word that counts its holders.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Release};

use crate::engine::memory::Word;
use crate::engine::place::Place;
use crate::engine::search::tracking;
use crate::engine::search::turns::Need;
use crate::engine::state::{backend, is_running};
use crate::engine::stress::Jitter;
use crate::runtime::primitives;

/// The word of a lock that one thread holds exclusively.
const EXCLUSIVE: u64 = u64::MAX;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    Mutex,
    Read,
    Write,
}

impl Mode {
    fn need(self) -> Need {
        match self {
            Mode::Read => Need::AnythingBut(EXCLUSIVE),
            Mode::Mutex | Mode::Write => Need::Just(0),
        }
    }

    /// The word once the lock is taken, if it can be.
    fn take(self, holders: u64) -> Option<u64> {
        self.need().is_met_by(holders).then(|| match self {
            Mode::Read => holders + 1,
            Mode::Mutex | Mode::Write => EXCLUSIVE,
        })
    }

    /// What a trace calls taking the lock, failing to, and releasing it.
    fn names(self) -> [&'static str; 3] {
        match self {
            Mode::Mutex => ["lock", "try_lock fails", "unlock"],
            Mode::Read => ["read lock", "try_read fails", "read unlock"],
            Mode::Write => ["write lock", "try_write fails", "write unlock"],
        }
    }
}

pub struct Lock(Word);

/// Holds a [`Lock`] under an engine.
pub struct Held<'a> {
    lock: &'a Lock,
    mode: Mode,
    pub(in crate::engine) place: Place,
    /// Whether releasing it is a step. Only a failed attempt to take a lock can tell a late release
    /// from an early one, so without those a critical section with no steps inside is one step.
    pub(in crate::engine) visibly: bool,
}

impl Lock {
    pub(crate) const fn new() -> Self {
        Lock(Word::new(AtomicU64::new(0)))
    }

    /// Under an engine, waits for the lock and takes it.
    pub(crate) fn take(&self, mode: Mode, place: Place) -> Held<'_> {
        let attempts_first = backend().profile().needs_failed_attempts;
        let must_wait = || !mode.need().is_met_by(self.0.peek());
        let _needing = tracking::Needing::new(mode.need());
        loop {
            if !attempts_first && must_wait() {
                self.0.sleep(None);
            }
            if let Some(held) = self.attempt(mode, (place, true), None) {
                return held;
            }
            if attempts_first && must_wait() {
                self.0.sleep(None);
            }
        }
    }

    /// Under an engine, takes the lock if it is free.
    pub(crate) fn try_take(&self, mode: Mode, place: Place) -> Option<Held<'_>> {
        self.attempt(mode, (place, true), Some(mode.names()[1]))
    }

    /// Takes a mutex if it is free, with no scheduling point.
    #[cfg(feature = "cli")]
    pub(crate) fn take_at_once(&self, place: Place) -> Option<Held<'_>> {
        self.attempt(Mode::Mutex, (place, false), None)
    }

    fn attempt(
        &self,
        mode: Mode,
        (place, scheduled): (Place, bool),
        failure: Option<&'static str>,
    ) -> Option<Held<'_>> {
        let take = |holders| match mode.take(holders) {
            None => (None, failure),
            taken => (taken, Some(mode.names()[0])),
        };
        let taken = self.0.transition(place, (Acquire, scheduled), take);
        taken.then(|| Held {
            lock: self,
            mode,
            place,
            visibly: true,
        })
    }
}

impl Held<'_> {
    /// Turns a write lock into a read lock.
    #[track_caller]
    pub(crate) fn downgrade(&mut self) {
        (self.mode, self.place) = (Mode::Read, Place::caller());
        let share = |_| (Some(1), Some("downgrade"));
        self.lock.0.transition(self.place, (Release, true), share);
    }
}

impl Drop for Held<'_> {
    fn drop(&mut self) {
        let name = Some(self.mode.names()[2]).filter(|_| self.visibly);
        let release = |holders| match holders {
            EXCLUSIVE => (Some(0), name),
            readers => (Some(readers - 1), name),
        };
        (self.lock.0).transition(self.place, (Release, self.visibly), release);
    }
}

impl Default for Lock {
    fn default() -> Self {
        Lock(Word::of_execution(AtomicU64::new(0), false))
    }
}

impl primitives::Lock for Lock {
    type Held<'a> = Option<Held<'a>>;

    fn acquire(&self) -> Option<Held<'_>> {
        if !is_running() {
            Jitter::step();
            return None;
        }
        let mut held = self.take(Mode::Mutex, Place::caller());
        held.visibly = false;
        Some(held)
    }
}
