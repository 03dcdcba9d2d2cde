//! Condition variables and parking, under an engine.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::lock::Held;
use super::sleep;
use crate::engine::execution;
use crate::engine::log::Event;
use crate::engine::memory::{Variable, Word, nodes};
use crate::engine::place::Place;

/// The waiters of a condition variable, and the notifications that none has taken yet.
///
/// `notify_one` wakes them all, and the first to run takes it. So the search tries each.
struct Queue {
    waiting: usize,
    tickets: u64,
    /// Each is for a waiter whose ticket is below it.
    notifications: Vec<u64>,
}

impl Queue {
    /// Gives a new waiter its ticket.
    fn join(&mut self) -> u64 {
        (self.tickets, self.waiting) = (self.tickets + 1, self.waiting + 1);
        self.tickets - 1
    }
}

pub(crate) struct Condvar {
    /// Counts the steps on the queue, which makes each conflict with the others.
    word: Word,
    queue: Variable<Mutex<Queue>>,
}

/// Whether a wait ends at once and for no reason. If it has a timeout, that is taken to be over.
fn ends_early(place: Place, timeout: Option<Place>) -> bool {
    let remark = timeout.map_or("wakes spuriously", |_| "times out");
    let early = sleep::rare_event();
    if early {
        execution::log(Event::Remark(remark, place));
    }
    early
}

impl Condvar {
    pub const fn new() -> Self {
        Condvar {
            word: Word::new(AtomicU64::new(0)),
            queue: Variable::new(Mutex::new(Queue {
                waiting: 0,
                tickets: 0,
                notifications: Vec::new(),
            })),
        }
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        (self.queue.briefly().lock()).unwrap_or_else(PoisonError::into_inner)
    }

    /// One step, in which `act` says whether it has changed the queue.
    fn step(
        &self,
        place: Place,
        name: &'static str,
        mut act: impl FnMut(&mut Queue) -> bool,
    ) -> bool {
        let change = |steps| {
            // In a node that has been freed, the queue is gone.
            nodes::require_alive(self.word.address(), place);
            match act(&mut self.queue()) {
                true => (Some(steps + 1), Some(name)),
                false => (None, None),
            }
        };
        self.word.transition(place, (Relaxed, true), change)
    }

    /// Releases the mutex and waits. Returns false if a wait that is `timed` has timed out.
    pub fn wait(&self, mut mutex: Held<'_>, timed: bool, place: Place) -> bool {
        let timeout = timed.then_some(place);
        if ends_early(place, timeout) {
            return !timed;
        }
        let mut ticket = 0;
        self.step(place, "unlock and wait", |queue| {
            ticket = queue.join();
            true
        });
        mutex.visibly = false;
        drop(mutex);
        self.await_notification(ticket, timeout, place)
    }

    /// As `wait`, but as on a futex: it gives nothing, at once, unless it `must_wait`.
    #[cfg(feature = "cli")]
    pub fn wait_if(&self, must_wait: &dyn Fn() -> bool, timed: bool, place: Place) -> Option<bool> {
        let (timeout, mut ticket) = (timed.then_some(place), None);
        if must_wait() && ends_early(place, timeout) {
            return Some(!timed);
        }
        self.word.transition(place, (Relaxed, true), |steps| {
            ticket = must_wait().then(|| self.queue().join());
            match ticket {
                Some(_) => (Some(steps + 1), Some("waits on a futex")),
                None => (None, Some("finds that a futex has changed")),
            }
        });
        Some(self.await_notification(ticket?, timeout, place))
    }

    fn await_notification(&self, ticket: u64, timeout: Option<Place>, place: Place) -> bool {
        let due = |queue: &Queue| queue.notifications.iter().position(|&below| ticket < below);
        let is_due = || due(&self.queue()).is_some();
        loop {
            let timed_out = !is_due() && !self.word.sleep(timeout);
            let mut notified = false;
            let leave = |queue: &mut Queue| {
                notified = due(queue)
                    .map(|at| queue.notifications.remove(at))
                    .is_some();
                queue.waiting -= usize::from(notified || timed_out);
                notified || timed_out
            };
            if (timed_out || is_due()) && self.step(place, "wakes", leave) {
                return notified;
            }
        }
    }

    /// Wakes at `most` so many waiters, and returns how many.
    pub fn notify(&self, most: usize, place: Place) -> usize {
        let name = if most > 1 { "notify_all" } else { "notify_one" };
        let mut woken = 0;
        self.step(place, name, |queue| {
            let before = queue.notifications.len();
            woken = most.min(queue.waiting.saturating_sub(before));
            let all = queue.waiting.min(before + woken);
            queue.notifications.resize(all, queue.tickets);
            true
        });
        woken
    }
}

/// A thread's token for `park`.
pub(crate) struct Parker(Word);

impl Parker {
    pub fn new() -> Self {
        Parker(Word::new(AtomicU64::new(0)))
    }

    #[track_caller]
    pub fn park(&self, timed: bool) {
        let place = Place::caller();
        let timeout = timed.then_some(place);
        let take = |token| ((token == 1).then_some(0), Some("park"));
        // Acquire pairs with `unpark`.
        while !self.0.transition(place, (Acquire, true), take)
            && !ends_early(place, timeout)
            && (self.0.peek() == 1 || self.0.sleep(timeout))
        {}
    }

    #[track_caller]
    pub fn unpark(&self) {
        let give = |_| (Some(1), Some("unpark"));
        self.0.transition(Place::caller(), (Release, true), give);
    }
}
