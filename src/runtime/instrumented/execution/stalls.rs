//! Which spinning thread goes on, and what it means when none can.

use std::sync::atomic::Ordering::Relaxed;

use super::{State, THREAD};
use crate::runtime::instrumented::waiters::Wait;
use crate::runtime::instrumented::{Abort, Engine, Place};

impl State {
    /// Whether a thread that spins at `place` is to persist, and not to sleep.
    pub fn persists_in_loop(&mut self, thread: usize, place: Place) -> Result<bool, Abort> {
        let mut known = self.setup.loops.known();
        if let Some(stalled) = self.spins.persisting(thread) {
            return match self.trial.take().filter(|_| !stalled) {
                // The execution begins again, since it must do what all later ones will.
                Some(endless) if !std::thread::panicking() => {
                    known.insert(endless, false);
                    Err(Abort::Again)
                }
                _ => Ok(false),
            };
        }
        let Some(here) = self
            .spins
            .loop_of(thread, place, self.setup.engine == Engine::Loom)
        else {
            return Ok(false);
        };
        let ends = known.get(&here).copied();
        self.trial = Some(here).filter(|_| ends.is_none() && !self.new_loops.contains(&here));
        self.new_loops.extend(self.trial);
        if ends != Some(false) {
            self.spins.persist(thread);
        }
        Ok(ends != Some(false))
    }

    /// Whether only the calling thread can run.
    pub fn others_asleep(&self) -> bool {
        self.waiters.count() + 1 >= self.live
    }

    /// For when no thread can run: wakes one that spins or has a timeout, and returns its number.
    /// That may be the calling thread, if it is about to wait for `own`, and must be if `only_own`.
    pub fn end_stall(&mut self, own: Option<Wait>, only_own: bool) -> Result<usize, Abort> {
        self.setup.control.heartbeat.fetch_add(1, Relaxed);
        let others = self.waiters.all().filter(|_| !only_own);
        let waits = others.chain(own.map(|wait| (THREAD.get(), wait)));
        let mut looping: Vec<_> = waits.filter(|it| it.1.ends_by_itself().is_some()).collect();
        if looping.is_empty() {
            return Err(Abort::Deadlock);
        }
        looping.sort_unstable_by_key(|it| it.0);
        let next = self.spins.resume_one(looping.iter().map(|it| it.0));
        self.waiters.wake(|thread, _| Some(thread) == next);
        self.last_stall = looping;
        next.ok_or_else(|| self.endless())
    }

    /// Why the threads of the latest stall never got out of their loops.
    pub(super) fn endless(&self) -> Abort {
        let waiting = |&(thread, wait): &(usize, Wait)| {
            let sure = matches!(wait, Wait::Timed(..)) || self.spins.is_waiting(thread);
            Some((thread, wait.ends_by_itself().filter(|_| sure)?))
        };
        let all: Option<_> = self.last_stall.iter().map(waiting).collect();
        all.map_or(Abort::StepLimit, Abort::Livelock)
    }
}
