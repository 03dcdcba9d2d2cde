//! The threads of an execution that sleep, and what each waits for.

use super::engine::Alarm;
use super::event::Place;
use super::objects::Index;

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

#[derive(Default)]
pub(super) struct Waiters(Vec<(usize, Wait, Alarm)>);

impl Waiters {
    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn all(&self) -> impl Iterator<Item = (usize, Wait)> {
        self.0.iter().map(|&(thread, wait, _)| (thread, wait))
    }

    pub fn sleep(&mut self, thread: usize, wait: Wait, alarm: Alarm) {
        self.0.push((thread, wait, alarm));
    }

    pub fn wake(&mut self, mut due: impl FnMut(usize, Wait) -> bool) {
        let woken = self
            .0
            .extract_if(.., |(thread, wait, _)| due(*thread, *wait));
        woken.for_each(|(_, _, alarm)| alarm.ring());
    }
}
