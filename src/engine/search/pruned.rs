//! Depth-first search that leaves out schedules which can show nothing new.
//!
//! - A state that was reached before, with no more preemptions used, is not searched again.
//! - With no bound, *sleep sets* (Godefroid, *Partial-Order Methods for the Verification of
//!   Concurrent Systems*, 1996) keep a step from being tried again until one that conflicts with
//!   it has run.
//! - Of threads with the same requests, the lower starts first.
//!
//! An execution that has nothing left to try runs to its end, since its object must be dropped.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::bound::Bound;
use super::fingerprint::{Footprint, Name, Tracking};
use super::scheduler::Scheduler;
use super::tracking;
use crate::runtime::PaperStep;

/// What a pruned search must preserve.
#[derive(Clone, Copy)]
pub(crate) enum Pruning {
    /// Every history, and every order of the paper's steps that the function picks. The subject
    /// is fully seen, and never spins.
    Histories(fn(PaperStep) -> bool),
    /// Every history of such a subject, and every wait, which is no part of a state.
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "for `claims`"))]
    Waits,
    /// Every step from every state, for those who watch each one.
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "for `claims`"))]
    Steps,
    /// Every history of a subject that is said to share only what an engine sees.
    Trusted,
    /// The same for any subject, with a check that can show it to share more.
    Checked,
}

/// A set of threads, a bit for each.
type Threads = u32;

/// A scheduling point of the current schedule.
#[derive(Default)]
struct Point {
    options: SmallVec<[u8; 8]>,
    taken: usize,
    runnable: Threads,
    /// What the option that was taken did.
    footprint: Footprint,
    /// Threads that need not run next, each with what it would do.
    asleep: SmallVec<[(u8, Footprint); 3]>,
}

pub(crate) struct Pruned {
    bound: Bound,
    pruning: Pruning,
    tracking: Tracking,
    /// For each thread, the nearest lower one that has the same requests.
    twins: Vec<Option<usize>>,
    /// For each state: under a bound the fewest preemptions used, and else the threads that slept.
    seen: FxHashMap<Name, u32>,
    most_states: usize,
    path: Vec<Point>,
    depth: usize,
    preemptions: usize,
    begun: Threads,
    /// Whether the rest of this execution has been seen.
    coasting: bool,
    started: bool,
}

impl Pruned {
    pub fn new(bound: Bound, pruning: Pruning, twins: Vec<Option<usize>>, bytes: usize) -> Self {
        // A table may be under half full, and lives beside its successor while it grows.
        const BYTES_PER_STATE: usize = 4 * size_of::<(Name, u64)>();
        let tracking = Tracking {
            ordered: match pruning {
                Pruning::Histories(ordered) => ordered,
                _ => |_| false,
            },
            sequels: matches!(pruning, Pruning::Checked).then(Default::default),
        };
        Pruned {
            bound,
            pruning,
            tracking,
            twins,
            seen: FxHashMap::default(),
            most_states: bytes / BYTES_PER_STATE,
            path: Vec::new(),
            depth: 0,
            preemptions: 0,
            begun: 0,
            coasting: false,
            started: false,
        }
    }

    fn has_sleep_sets(&self) -> bool {
        self.bound.0.is_none() && matches!(self.pruning, Pruning::Histories(_) | Pruning::Waits)
    }

    fn may_preempt(&self) -> bool {
        self.bound.0 != Some(self.preemptions)
    }

    /// The point that the execution has reached for the first time, unless nothing new follows.
    fn new_point(&mut self, runnable: Threads, current: Option<usize>) -> Option<Point> {
        let mut asleep = SmallVec::new();
        if let Some(before) = self.path.last().filter(|_| self.has_sleep_sets()) {
            let still = |(_, it): &&(u8, Footprint)| !it.conflicts_with(before.footprint);
            asleep.extend(before.asleep.iter().filter(still).copied());
        }
        let sleeping: Threads = asleep.iter().map(|&(thread, _)| 1_u32 << thread).sum();
        let is_due = |&thread: &usize| {
            let twin = self.twins.get(thread).copied().flatten();
            runnable >> thread & 1 == 1 && twin.is_none_or(|twin| self.begun >> twin & 1 == 1)
        };
        let others = (0..Threads::BITS as usize - runnable.leading_zeros() as usize)
            .filter(|&thread| Some(thread) != current && (current.is_none() || self.may_preempt()));
        let all = current.into_iter().chain(others.filter(is_due));
        let mut options: SmallVec<_> = all.map(|thread| thread as u8).collect();
        options.retain(|thread| sleeping >> *thread & 1 == 0);
        if runnable.count_ones() > 1 && !options.is_empty() {
            let (running, own) = match self.bound.0 {
                None => (None, sleeping),
                Some(_) => (current, self.preemptions as u32),
            };
            match self.seen.entry(tracking::state_name(runnable, running)) {
                Entry::Vacant(entry) => _ = entry.insert(own),
                Entry::Occupied(mut entry) if self.bound.0.is_some() => {
                    (own < *entry.get()).then(|| entry.insert(own))?;
                }
                // Only what slept then is left to try.
                Entry::Occupied(mut entry) => {
                    let slept = entry.insert(*entry.get() & sleeping);
                    options.retain(|thread| slept >> *thread & 1 == 1);
                    asleep.retain(|(thread, _)| slept >> *thread & 1 == 1);
                }
            }
        }
        (!options.is_empty()).then(|| Point {
            options,
            runnable,
            asleep,
            ..Point::default()
        })
    }

    /// The option that the current schedule takes here, unless the point was another before.
    fn follow(&mut self, runnable: Threads) -> Option<usize> {
        let point = &self.path[self.depth];
        self.depth += 1;
        (point.runnable == runnable).then(|| point.options[point.taken].into())
    }

    fn record_footprint(&mut self) {
        if self.has_sleep_sets() {
            let footprint = tracking::take_footprint();
            if let Some(before) = self.depth.checked_sub(1) {
                self.path[before].footprint = footprint;
            }
        }
    }
}

impl Scheduler for Pruned {
    fn advance(&mut self) -> bool {
        self.rewind();
        // Forgetting states only makes the search longer.
        let sequels = self.tracking.sequels.as_ref();
        if self.seen.len() + sequels.map_or(0, |it| it.borrow().len()) >= self.most_states {
            self.seen.clear();
            sequels.inspect(|it| it.borrow_mut().clear());
        }
        let has_sleep_sets = self.has_sleep_sets();
        while let Some(point) = self.path.last_mut() {
            if point.taken + 1 < point.options.len() {
                if has_sleep_sets {
                    point
                        .asleep
                        .push((point.options[point.taken], point.footprint));
                }
                point.taken += 1;
                return true;
            }
            self.path.pop();
        }
        !std::mem::replace(&mut self.started, true)
    }

    fn rewind(&mut self) -> bool {
        (self.depth, self.preemptions, self.begun, self.coasting) = (0, 0, 0, false);
        true
    }

    fn tracking(&self) -> Option<Tracking> {
        Some(self.tracking.clone())
    }

    fn choose(&mut self, runnable: &[usize], current: Option<usize>) -> Option<usize> {
        self.next(runnable, current)
    }

    fn next(&mut self, runnable: &[usize], current: Option<usize>) -> Option<usize> {
        let set = runnable.iter().map(|thread| 1 << thread).sum();
        if !self.coasting {
            self.record_footprint();
            if self.depth == self.path.len() {
                let point = self.new_point(set, current);
                self.coasting = point.is_none();
                self.path.extend(point);
                if self.coasting && !matches!(self.pruning, Pruning::Checked) {
                    let watched = matches!(self.pruning, Pruning::Steps | Pruning::Waits);
                    tracking::mark_redundant(watched);
                }
            }
        }
        if self.coasting {
            return current.or(runnable.first().copied());
        }
        let thread = self.follow(set)?;
        self.preemptions += usize::from(current.is_some_and(|it| it != thread));
        self.begun |= 1 << thread;
        Some(thread)
    }

    /// It counts as a preemption.
    fn rare_event(&mut self) -> Option<bool> {
        if self.coasting || !self.may_preempt() {
            return Some(false);
        }
        if self.depth == self.path.len() {
            self.path.push(Point {
                options: SmallVec::from_slice(&[0, 1]),
                ..Point::default()
            });
        }
        let happens = self.follow(0)?;
        self.preemptions += happens;
        Some(happens == 1)
    }
}
