//! The order that conflicts put on the turns of one execution, and the races that it leaves.
//!
//! Two turns *race* if they conflict and nothing else orders them, so that the later could come first.

use std::ops::Range;

use smallvec::SmallVec;

use super::path::Threads;
use super::turns::{Turns, Use};

pub(super) struct Race {
    pub earlier: usize,
    pub later: usize,
    /// Whether it is the turn after `later` that races, which its thread waits to take.
    pub is_pending: bool,
}

/// A vector clock for each turn. It holds one more than the number of each thread's latest turn that
/// happens before it, or is it.
pub(super) struct Order<'a> {
    pub turns: &'a Turns,
    clocks: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Write {
    turn: usize,
    before: u64,
    previous: Option<usize>,
}

impl<'a> Order<'a> {
    /// Orders the turns up to the end of `new`, and finds the races whose later turn is in it. Unless
    /// those `with_waits` are wanted, no step races with a write before which it would have waited.
    pub fn of(turns: &'a Turns, new: Range<usize>, with_waits: bool) -> (Self, Vec<Race>) {
        let count = new.end;
        let workers = turns.workers();
        let clocks = vec![0; count * workers];
        let (mut order, mut races) = (Order { turns, clocks }, Vec::new());
        let (mut writes, mut latest_write) = (Vec::<Write>::new(), vec![None; turns.variables]);
        // For each variable and thread, one more than the latest turn to read it since that write.
        let mut reads = vec![0_u32; turns.variables * workers];
        let mut latest_turn = vec![None; workers];
        for later in 0..count {
            let thread = turns.all[later].thread;
            if let Some(own) = latest_turn[thread].replace(later) {
                order.join(own, later);
            }
            order.clocks[later * workers + thread] = later as u32 + 1;
            for touch in turns.touches(later) {
                let is_pending = touch.how == Use::NextAttempt;
                let mut race = |order: &Order, earlier| {
                    if later >= new.start && !order.precedes(earlier, later) {
                        races.push(Race {
                            earlier,
                            later,
                            is_pending,
                        });
                    }
                };
                let readers = &mut reads[touch.variable * workers..][..workers];
                while touch.how.writes()
                    && let Some(reader) = readers.iter_mut().filter(|it| **it > 0).max()
                {
                    let earlier = std::mem::take(reader) as usize - 1;
                    race(&order, earlier);
                    order.join(earlier, later);
                }
                // A lock cannot be taken before the release that freed it, but it can before the acquire.
                let latest = latest_write[touch.variable];
                let mut chain = std::iter::successors(latest, |&it: &usize| writes[it].previous);
                if let Some(write) =
                    chain.find(|&it| with_waits || touch.need.is_met_by(writes[it].before))
                {
                    race(&order, writes[write].turn);
                }
                if is_pending {
                    continue;
                }
                latest.inspect(|&it| order.join(writes[it].turn, later));
                if touch.how.writes() {
                    latest_write[touch.variable] = Some(writes.len());
                    writes.push(Write {
                        turn: later,
                        before: touch.before,
                        previous: latest,
                    });
                } else {
                    readers[thread] = later as u32 + 1;
                }
            }
        }
        (order, races)
    }

    fn join(&mut self, earlier: usize, later: usize) {
        let workers = self.turns.workers();
        for thread in 0..workers {
            let theirs = self.clocks[earlier * workers + thread];
            let own = &mut self.clocks[later * workers + thread];
            *own = theirs.max(*own);
        }
    }

    /// Whether `earlier` happens before `later`, or is it.
    pub fn precedes(&self, earlier: usize, later: usize) -> bool {
        let thread = self.turns.all[earlier].thread;
        self.clocks[later * self.turns.workers() + thread] as usize > earlier
    }

    /// The turns between the two of a race that need not follow the earlier. An execution in which
    /// the race is reversed takes them first.
    pub fn between(&self, race: &Race) -> impl Iterator<Item = usize> {
        let all = race.earlier + 1..race.later + usize::from(race.is_pending);
        all.filter(|&turn| !self.precedes(race.earlier, turn))
    }

    /// The threads with which that execution can begin: those whose first turn is `between`, and the
    /// thread of the later turn, if that can come at once.
    pub fn initials(&self, race: &Race) -> (Threads, bool) {
        let mut firsts = SmallVec::<[usize; 4]>::new();
        let (mut seen, mut initials) = (0, 0);
        for turn in self.between(race) {
            let thread = 1 << self.turns.all[turn].thread;
            if seen & thread == 0 {
                if !firsts.iter().any(|&first| self.precedes(first, turn)) {
                    initials |= thread;
                }
                seen |= thread;
                firsts.push(turn);
            }
        }
        let at_once = !firsts.iter().any(|&it| self.precedes(it, race.later));
        (initials, at_once)
    }
}
