//! The threads of an execution: which have work left, which sleep, and what each waits for.

use super::memory::variables::Index;
use super::place::Place;

/// Wakes one sleeping thread.
pub(super) type Alarm = Box<dyn FnOnce()>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Wait {
    /// For a write to this word.
    Word(Index),
    /// The same, with a timeout.
    Timed(Index, Place),
    /// For a change in any word that its spin loop reads.
    Spin(Place),
}

impl Wait {
    /// Where the thread is, if it would go on by itself in the end.
    pub fn ends_by_itself(self) -> Option<Place> {
        match self {
            Wait::Word(_) => None,
            Wait::Timed(_, place) | Wait::Spin(place) => Some(place),
        }
    }
}

/// A set of threads is a word with a bit for each. The main thread's number follows the workers'.
#[derive(Default)]
pub(super) struct Threads {
    /// How many have started and not ended.
    live: usize,
    /// The workers with operations left.
    unfinished: u32,
    started: bool,
    asleep: Vec<(usize, Wait, Alarm)>,
    /// Whether the running thread was scheduled just now, so that its next step needs no switch.
    pub just_scheduled: bool,
    /// Whether those that run stand for the workers, before or after their operations.
    pub take_turns: bool,
}

impl Threads {
    /// Only the main thread.
    pub fn new() -> Self {
        Threads {
            live: 1,
            ..Threads::default()
        }
    }

    pub fn start_workers(&mut self, workers: usize) {
        (self.live, self.unfinished, self.started) =
            (self.live + workers, (1 << workers) - 1, true);
    }

    /// The running thread stands aside for so many `others`. Returns what `end_turns` takes.
    #[cfg(feature = "cli")]
    pub fn begin_turns(&mut self, others: usize) -> usize {
        self.take_turns = true;
        std::mem::replace(&mut self.live, others)
    }

    #[cfg(feature = "cli")]
    pub fn end_turns(&mut self, live: usize) {
        (self.take_turns, self.live) = (false, live);
    }

    pub fn workers_started(&self) -> bool {
        self.started
    }

    /// Whether any worker has operations left.
    pub fn workers_run(&self) -> bool {
        self.unfinished != 0
    }

    pub fn finish_worker(&mut self, thread: usize) {
        self.unfinished &= !(1 << thread);
    }

    /// Notes that a thread has ended. Returns whether that leaves only threads that sleep.
    pub fn end_one(&mut self) -> bool {
        self.live -= 1;
        self.live > 0 && self.asleep.len() == self.live
    }

    /// Whether only the running thread is awake.
    pub fn others_asleep(&self) -> bool {
        self.asleep.len() + 1 >= self.live
    }

    /// The workers that could run, if a switch among them is due.
    pub fn due_to_switch(&self) -> Option<u32> {
        let asleep = || self.waits().map(|(thread, _)| 1 << thread).sum::<u32>();
        (self.workers_run() && !self.just_scheduled).then(|| self.unfinished & !asleep())
    }

    pub fn waits(&self) -> impl Iterator<Item = (usize, Wait)> {
        self.asleep.iter().map(|&(thread, wait, _)| (thread, wait))
    }

    pub fn sleep(&mut self, thread: usize, wait: Wait, alarm: Alarm) {
        self.asleep.push((thread, wait, alarm));
    }

    pub fn wake(&mut self, due: &dyn Fn(usize, Wait) -> bool) {
        let woken = self.asleep.extract_if(.., |it| due(it.0, it.1));
        woken.for_each(|(_, _, alarm)| alarm());
    }

    /// Wakes those of the `set` that spin.
    pub fn wake_spinners(&mut self, set: u64) {
        self.wake(&|thread, wait| matches!(wait, Wait::Spin(_)) && set >> thread & 1 == 1);
    }
}
