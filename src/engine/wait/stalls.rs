//! Which spinning thread goes on, and what it means when none can.

use std::sync::Arc;

use super::spins::{Loop, Loops, Spins};
use crate::engine::abort::{Abort, Failure, Limit, Restart};
use crate::engine::place::Place;
use crate::engine::threads::{Threads, Wait};

pub(in crate::engine) struct Stalls {
    known: Arc<Loops>,
    backend: &'static str,
    /// The threads that were in loops when none could last run.
    latest: Vec<(usize, Wait)>,
    /// The loops in which a thread has run alone for the first time, and the latest to begin.
    new_loops: Vec<Loop>,
    trial: Option<Loop>,
}

impl Stalls {
    pub fn new(known: Arc<Loops>, backend: &'static str) -> Self {
        Stalls {
            known,
            backend,
            latest: Vec::new(),
            new_loops: Vec::new(),
            trial: None,
        }
    }

    /// Whether a `thread` that spins at `place` is to run alone, and not to sleep.
    pub fn lets_run_alone(
        &mut self,
        spins: &mut Spins,
        thread: usize,
        place: Place,
    ) -> Result<bool, Restart> {
        let mut known = self.known.known();
        if let Some(stalled) = spins.runs_alone(thread) {
            return match self.trial.take().filter(|_| !stalled) {
                // The execution begins again, since it must do what all later ones will.
                Some(endless) if !std::thread::panicking() => {
                    known.insert(endless, false);
                    Err(Restart::SpinLoop)
                }
                _ => Ok(false),
            };
        }
        let Some(here) = spins.loop_of(thread, place, self.backend) else {
            return Ok(false);
        };
        let ends = known.get(&here).copied();
        self.trial = Some(here).filter(|_| ends.is_none() && !self.new_loops.contains(&here));
        self.new_loops.extend(self.trial);
        if ends != Some(false) {
            spins.run_alone(thread);
        }
        Ok(ends != Some(false))
    }

    /// At the end of an execution: each new loop that was not found to be endless has ended.
    pub fn remember_loops(self) {
        for ended in self.new_loops {
            self.known.known().entry(ended).or_insert(true);
        }
    }

    /// For when no thread can run: wakes one that spins or has a timeout, and returns its number.
    /// That may be the running thread, if it is about to wait for `own`, and must be if `only_own`.
    pub fn end(
        &mut self,
        threads: &mut Threads,
        spins: &mut Spins,
        own: Option<(usize, Wait)>,
        only_own: bool,
    ) -> Result<usize, Abort> {
        let waits = threads.waits().filter(|_| !only_own).chain(own);
        let mut looping = Vec::new();
        for wait in waits.filter(|it| it.1.ends_by_itself().is_some()) {
            let at = looping.partition_point(|it: &(usize, Wait)| it.0 < wait.0);
            looping.insert(at, wait);
        }
        if looping.is_empty() {
            return Err(Failure::Deadlock.into());
        }
        let next = spins.resume_one(looping.iter().map(|it| it.0));
        threads.wake(&|thread, _| Some(thread) == next);
        self.latest = looping;
        next.ok_or_else(|| self.why_endless(spins))
    }

    /// Why the threads of the latest stall never got out of their loops.
    pub fn why_endless(&self, spins: &Spins) -> Abort {
        let waiting = |&(thread, wait): &(usize, Wait)| {
            let sure = matches!(wait, Wait::Timed(..)) || spins.is_waiting(thread);
            Some((thread, wait.ends_by_itself().filter(|_| sure)?))
        };
        let all: Option<_> = self.latest.iter().map(waiting).collect();
        all.map_or(Limit::Steps.into(), |loops| Failure::Livelock(loops).into())
    }
}
