//! Depth-first search over schedules with at most so many preemptions.
//!
//! A preemption is a switch away from a thread that could have gone on. The search is complete
//! within its bound, and says nothing about schedules beyond it.

use rustc_hash::FxHashMap;

use super::bound::Bound;
use super::names::{BYTES_PER_NAME, Name, Names};
use super::path::{Path, Threads, lowest, set_of};
use super::scheduler::Scheduler;
use super::tracking;
use super::turns::{Turns, Use};

/// Which schedules the search leaves out.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::engine) enum Skip {
    Nothing,
    /// Those with a preemption that could as well come a turn later. See [`Dfs::review`].
    EarlyPreemptions,
    /// Those that go on from a state that was reached before, with no more preemptions used. The
    /// table of states takes at most this many bytes.
    SeenStates(usize),
}

/// The threads that could run at a point, and whether the bound allows those besides the current one.
struct Options {
    threads: Threads,
    allowed: bool,
}

pub(in crate::engine) struct Dfs {
    bound: Bound,
    skip: Skip,
    path: Path<Options>,
    preemptions: usize,
    hit_bound: bool,
    /// For each state, the fewest preemptions with which it was reached.
    seen: FxHashMap<Name, usize>,
    names: Names,
    /// Whether the rest of this execution has been seen. It runs on, since its object must be dropped.
    coasting: bool,
    /// Whether all the threads have waited at once, which only switching to each in vain leads to.
    has_stalled: bool,
    runs_again: bool,
}

/// The latest turns that a thread took in a row, and what has happened since.
#[derive(Clone, Copy, Default)]
struct Run {
    /// The latest of them that conflicts with a turn of another thread since, or else the first.
    conflict: usize,
    first: usize,
    call: usize,
    /// The turn with which another thread took over.
    successor: Option<usize>,
}

impl Run {
    /// The latest of its turns, up to `turn`, before which the `successor` would not just have waited.
    fn without_waiting(self, turns: &Turns, turn: usize, successor: usize) -> Option<usize> {
        let mut steps = turns.touches(successor).iter();
        let Some(step) = steps.find(|it| it.how != Use::Dereference) else {
            return Some(turn);
        };
        let mut can_go = true;
        (self.first + 1..successor).rev().find(|&number| {
            let mut touches = turns.touches(number).iter();
            let write = touches.find(|it| it.variable == step.variable && it.how.writes());
            can_go = write.map_or(can_go, |it| step.need.is_met_by(it.before));
            can_go && number <= turn
        })
    }
}

impl Dfs {
    pub fn new(bound: Bound, skip: Skip, twins: Vec<Option<usize>>) -> Self {
        Dfs {
            bound,
            skip,
            path: Path::new(twins),
            preemptions: 0,
            hit_bound: false,
            seen: FxHashMap::default(),
            names: Names::default(),
            coasting: false,
            has_stalled: false,
            runs_again: false,
        }
    }

    fn may_preempt(&self) -> bool {
        self.bound.0 != Some(self.preemptions)
    }

    fn also_try(&mut self, point: usize, threads: Threads) {
        let point = &mut self.path.points[point];
        let threads = threads & point.of.threads & !point.chosen;
        match point.of.allowed {
            true => point.also_try(threads),
            false => self.hit_bound |= threads != 0,
        }
    }

    /// Whether the thread that was just switched to has only found a lock taken. The schedules that
    /// go on from here have the results of those that switch to another thread in the first place.
    fn has_switched_in_vain(&self) -> bool {
        (self.skip, self.has_stalled) == (Skip::EarlyPreemptions, false)
            && tracking::with_turns(|turns| match &turns.all[..] {
                [.., before, latest] if latest.futile && before.thread != latest.thread => {
                    let mut touches = turns.touches(turns.all.len() - 1).iter();
                    touches.any(|it| it.how.waits())
                }
                _ => false,
            })
    }

    fn has_seen(&mut self, runnable: Threads, current: Option<usize>) -> bool {
        let Skip::SeenStates(bytes) = self.skip else {
            return false;
        };
        // Forgetting states only makes the search longer.
        if self.seen.len() >= bytes / BYTES_PER_NAME {
            self.seen.clear();
        }
        tracking::with_turns(|turns| self.names.follow(turns, |_, _| ()));
        let (running, used) = match self.bound.0 {
            Some(_) => (current.map_or(0, |it| 1 << it), self.preemptions),
            None => (0, 0),
        };
        let state = self.names.state(u64::from(runnable) << 32 | running);
        let fewest = self.seen.entry(state).or_insert(usize::MAX);
        std::mem::replace(fewest, used.min(*fewest)) <= used
    }

    fn restart(&mut self) {
        (self.preemptions, self.coasting, self.names) = (0, false, Names::default());
    }
}

impl Scheduler for Dfs {
    fn advance(&mut self) -> bool {
        if std::mem::take(&mut self.runs_again) {
            return self.rewind();
        }
        self.restart();
        self.path.advance(|_, _, _| ())
    }

    fn rewind(&mut self) -> bool {
        self.restart();
        self.path.rewind();
        true
    }

    fn needs_turns(&self) -> bool {
        self.skip != Skip::Nothing
    }

    fn hit_bound(&self) -> bool {
        self.hit_bound
    }

    /// Suppose that a thread is preempted just before a turn, and that nothing which the others then
    /// do conflicts with that turn. Preempting it just after the turn gives the same results, with no
    /// more preemptions. So the search begins with no preemption, and moves a switch back to before a
    /// turn only when it has seen that turn conflict with what followed, and no later one of its run.
    ///
    /// A call conflicts with a later return, since their other order is one more constraint on the
    /// history. A return before a call is that order already.
    fn review(&mut self, turns: Turns) -> bool {
        if self.skip != Skip::EarlyPreemptions {
            return true;
        }
        self.has_stalled |= turns.stalled;
        self.runs_again = turns.stalled && self.coasting;
        let workers = turns.workers();
        let mut runs = vec![Run::default(); workers];
        // For each variable and thread, the latest turn to touch it and the latest to write it.
        let mut latest = vec![[0_u32; 2]; turns.variables * workers];
        for (number, turn) in turns.all.iter().enumerate().take(self.path.points.len()) {
            let (thread, touches) = (turn.thread, turns.touches(number));
            let before = number.checked_sub(1).map(|it| turns.all[it].thread);
            if before != Some(thread) {
                before.inspect(|&it| runs[it].successor = Some(number));
                runs[thread] = Run {
                    first: number,
                    conflict: number,
                    ..Run::default()
                };
            }
            for (other, run) in runs.iter_mut().enumerate() {
                let Some(successor) = run.successor else {
                    continue;
                };
                let conflicts = touches.iter().map(|it| {
                    latest[it.variable * workers + other][usize::from(!it.how.writes())] as usize
                });
                let conflict = conflicts.chain(turn.result.map(|_| run.call)).max();
                if let Some(conflict) = conflict.filter(|&it| it > run.conflict) {
                    run.conflict = conflict;
                    if let Some(point) = run.without_waiting(&turns, conflict, successor) {
                        self.also_try(point, 1 << turns.all[successor].thread);
                    }
                }
            }
            for touch in touches {
                let kinds = &mut latest[touch.variable * workers + thread];
                kinds[..=usize::from(touch.how.writes())].fill(number as u32);
            }
            if turn.calls {
                runs[thread].call = number;
            }
        }
        true
    }

    fn choose(&mut self, runnable: &[usize], current: Option<usize>) -> Option<usize> {
        self.next(runnable, current)
    }

    fn next(&mut self, runnable: &[usize], current: Option<usize>) -> Option<usize> {
        let set = set_of(runnable);
        if !self.coasting && self.path.is_at_end() {
            if self.has_switched_in_vain() || runnable.len() > 1 && self.has_seen(set, current) {
                self.coasting = true;
                tracking::mark_redundant(self.skip != Skip::EarlyPreemptions);
            } else {
                let (threads, allowed) = (self.path.distinct(set), self.may_preempt());
                let allowed = allowed || current.is_none();
                let first = current.or(lowest(threads))?;
                self.path.push(set, first, Options { threads, allowed });
                if current.is_none() || self.skip != Skip::EarlyPreemptions {
                    self.also_try(self.path.points.len() - 1, threads);
                }
            }
        }
        if self.coasting {
            return current.or(lowest(set));
        }
        let thread = self.path.follow(set)?;
        self.preemptions += usize::from(current.is_some_and(|it| it != thread));
        Some(thread)
    }

    /// It counts as a preemption.
    fn rare_event(&mut self) -> Option<bool> {
        self.hit_bound |= !self.may_preempt();
        let happens = !self.coasting && self.may_preempt() && self.path.rare_event();
        self.preemptions += usize::from(happens);
        Some(happens)
    }
}
