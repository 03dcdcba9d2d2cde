//! A search with no bound, which runs one of each set of schedules that differ only in the order of
//! turns that do not conflict.
//!
//! It is source-set DPOR with sleep sets, from Abdulla, Aronis, Jonsson and Sagonas, *Optimal Dynamic
//! Partial Order Reduction* (POPL 2014): each race in one execution is reversed in another. Two things
//! are added. A thread whose turn proves futile is treated as blocked, until its word is written.
//! And after each execution, those with the same happens-before run that [`RealTime`] asks for.

use std::rc::Rc;

use smallvec::SmallVec;

use super::happens_before::{Order, Race};
use super::path::{Path, Threads, has, lowest, set_of};
use super::real_time::RealTime;
use super::scheduler::Scheduler;
use super::tracking;
use super::turns::{Touch, Turns};
use crate::engine::memory::variables::{Alias, Index};

/// A thread whose next turn has been tried, and need not be again before one that conflicts with it.
#[derive(Clone)]
struct Sleeper {
    thread: usize,
    touches: Rc<[Touch]>,
    /// The variables from this one on were numbered after the two executions had parted.
    known: Index,
}

impl Sleeper {
    fn conflicts_with(&self, touches: &[Touch]) -> bool {
        let is_same = |own: &Touch, other: &Touch| match own.variable.min(other.variable) {
            least if least < self.known => own.variable == other.variable,
            _ => own.alias == other.alias && own.alias != Alias::New,
        };
        let conflict = |own: &Touch, other: &Touch| {
            (own.how.writes() || other.how.writes()) && is_same(own, other)
        };
        (self.touches.iter()).any(|own| touches.iter().any(|other| conflict(own, other)))
    }
}

#[derive(Default)]
struct Choice {
    asleep: SmallVec<[Sleeper; 3]>,
    /// The threads that could run, and were not asleep as the point was reached.
    awake: Threads,
    /// What the chosen thread touched when it took other chances of a rare event.
    touched: Vec<Touch>,
    /// Whether a turn that was not futile has been tried.
    has_led_on: bool,
}

/// An execution that is run again in another order.
struct Rerun {
    /// The numbers of the turns that are left, the last first.
    left: Vec<usize>,
    chances: u32,
    taken_chance: u32,
}

pub(in crate::engine) struct Dpor {
    /// Whether it also runs a step where that is known to wait.
    tries_waits: bool,
    path: Path<Choice>,
    /// Of the latest execution along the path.
    turns: Turns,
    real_time: RealTime,
    rerun: Option<Rerun>,
    /// Whether the execution has left the path, or the order of its rerun. It runs on, since its
    /// object must be dropped.
    coasting: bool,
}

impl Dpor {
    pub fn new(twins: Vec<Option<usize>>, bytes: usize, tries_waits: bool) -> Self {
        Dpor {
            tries_waits,
            path: Path::new(twins),
            turns: Turns::default(),
            real_time: RealTime::new(bytes),
            rerun: None,
            coasting: false,
        }
    }

    /// Adds the point that the execution has come to. Returns false if nothing new follows.
    fn extend(&mut self, turns: &Turns, runnable: Threads, current: Option<usize>) -> bool {
        let (count, mut asleep) = (turns.all.len(), SmallVec::<[Sleeper; 3]>::new());
        let futile = turns.all.iter().rev().take_while(|it| it.futile).count();
        if futile > 0 {
            let first = (count - futile).max(self.path.branch);
            self.path.points.truncate(first + 1);
            return false;
        }
        // A weak CAS that failed for no reason and is tried again has changed nothing.
        if count > 1 && turns.all[count - 2].is_retried {
            self.path.points.truncate(count - 1);
            return false;
        }
        if let Some(before) = self.path.points.last() {
            let stays = |it: &&Sleeper| !it.conflicts_with(turns.touches(count - 1));
            asleep.extend(before.of.asleep.iter().filter(stays).cloned());
        }
        let awake = (asleep.iter()).fold(self.path.distinct(runnable), |set, it| {
            set & !(1 << it.thread)
        });
        let choice = Choice {
            asleep,
            awake,
            ..Choice::default()
        };
        let thread = current.filter(|&it| has(awake, it)).or(lowest(awake));
        (thread.map(|it| self.path.push(runnable, it, choice))).is_some()
    }

    /// Sees to it that some execution reverses `race`.
    fn reverse(&mut self, order: &Order, race: &Race) {
        let point = &self.path.points[race.earlier];
        let stand_in = |thread| self.path.stand_in(thread, Some(point));
        let (threads, at_once) = order.initials(race);
        let threads = (0..order.turns.workers()).filter(|&it| has(threads, it));
        let mut initials = threads.fold(0, |set, it| set | 1 << stand_in(it));
        let own = stand_in(order.turns.all[race.later].thread);
        // Once it comes first, the later turn may touch other variables than it has here.
        let is_disturbed = |sleeper: &Sleeper| {
            let mut between = order.between(race).map(|it| order.turns.touches(it));
            sleeper.thread == own && between.any(|it| sleeper.conflicts_with(it))
        };
        if at_once && !point.of.asleep.iter().any(is_disturbed) {
            // If it was waiting then, its attempt has had its own races.
            if !has(point.runnable, own) {
                return;
            }
            initials |= 1 << own;
        }
        let asleep = point.of.asleep.iter().map(|it| 1 << it.thread);
        if initials & asleep.fold(point.chosen, |set, it| set | it) == 0 {
            let (awake, able) = (point.of.awake, initials & point.of.awake);
            let chosen = Some(own).filter(|&it| has(able, it)).or(lowest(able));
            self.path.points[race.earlier].also_try(chosen.map_or(awake, |it| 1 << it));
        }
    }
}

impl Scheduler for Dpor {
    fn advance(&mut self) -> bool {
        self.coasting = false;
        self.rerun = self.real_time.next().map(|order| Rerun {
            left: order.into_iter().rev().collect(),
            chances: 0,
            taken_chance: 0,
        });
        let turns = &self.turns;
        self.rerun.is_some()
            || self.path.advance(|point, number, is_done| {
                let (choice, turn) = (&mut point.of, &turns.all[number]);
                choice.touched.extend(turns.touches(number));
                choice.has_led_on |= !turn.futile;
                if is_done {
                    choice.asleep.push(Sleeper {
                        thread: turn.thread,
                        touches: std::mem::take(&mut choice.touched).into(),
                        known: turn.known,
                    });
                }
            })
    }

    /// A rerun that meets a new loop has left the execution that it was to repeat.
    fn rewind(&mut self) -> bool {
        self.coasting = self.rerun.is_some();
        if !self.coasting {
            self.path.rewind();
        }
        true
    }

    fn needs_turns(&self) -> bool {
        true
    }

    fn review(&mut self, turns: Turns) -> bool {
        if let Some(rerun) = &self.rerun {
            return !self.coasting && rerun.left.is_empty() && turns.outcome == self.turns.outcome;
        }
        let count = self.path.points.len();
        if turns.stalled || turns.all.len() < count {
            return false;
        }
        let (order, races) = Order::of(&turns, self.path.branch..count, self.tries_waits);
        races.iter().for_each(|race| self.reverse(&order, race));
        if !self.coasting {
            self.real_time.begin(&order);
        } else if let Some(last) = self.path.points.last_mut()
            && turns.all[count - 1].futile
            && !last.of.has_led_on
            && last.left == 0
        {
            lowest(last.of.awake & !last.chosen).inspect(|other| last.also_try(1 << other));
        }
        self.turns = turns;
        true
    }

    fn choose(&mut self, runnable: &[usize], current: Option<usize>) -> Option<usize> {
        self.next(runnable, current)
    }

    fn next(&mut self, runnable: &[usize], current: Option<usize>) -> Option<usize> {
        let set = set_of(runnable);
        if let Some(rerun) = &mut self.rerun {
            let point = rerun.left.pop().map(|it| &self.path.points[it]);
            match point.filter(|it| has(set, it.thread) && !self.coasting) {
                Some(point) => {
                    (rerun.chances, rerun.taken_chance) = (0, point.taken_chance());
                    return Some(point.thread);
                }
                None => self.coasting = true,
            }
        } else if !self.coasting
            && self.path.is_at_end()
            && !tracking::with_turns(|turns| self.extend(turns, set, current))
        {
            self.coasting = true;
            tracking::mark_redundant(self.tries_waits);
        }
        match self.coasting {
            true => current.or(lowest(set)),
            false => self.path.follow(set),
        }
    }

    fn rare_event(&mut self) -> Option<bool> {
        Some(match &mut self.rerun {
            _ if self.coasting => false,
            Some(rerun) => {
                rerun.chances += 1;
                rerun.chances == rerun.taken_chance
            }
            None => self.path.rare_event(),
        })
    }
}
