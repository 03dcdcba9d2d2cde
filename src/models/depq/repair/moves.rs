//! Random changes of one window, each aimed at a likely reason why an operation is stuck.

use std::cmp::Reverse;

use super::draft::Draft;
use super::draws::Draws;
use crate::End;
use crate::check::timeline::Id;
use crate::models::container::ranked::{Action, OpKind, Rank};

/// How many operations on a key, or how many steps, a move looks back.
const LOOKBACK: usize = 1 << 10;

/// Each move returns the first step that it affects, or `None` if it found nothing to change.
pub(super) struct Moves<'m, 'a> {
    pub draft: &'m mut Draft<'a>,
    pub draws: &'m mut Draws,
    /// How many moves have failed to get further. The more, the further back the next one looks.
    pub failures: usize,
}

impl<'a> Moves<'_, 'a> {
    /// Follows a random chain of causes from `stuck`, and makes a move at its end.
    pub fn any(&mut self, stuck: Id) -> Option<usize> {
        let ranked = self.draft.ranked;
        let mut id = stuck;
        loop {
            let rank = self.blame(id);
            if !ranked.timeline.pending.is_empty() && self.draws.one_in(4) {
                return self.schedule(id, rank);
            }
            if ranked.timeline.has_ties && self.draws.one_in(3) {
                return self.reorder(id);
            }
            let is_own = rank == ranked.action(id).rank;
            id = match self.draws.below(8) {
                0 => id,
                1 | 2 => self.user_near(rank, id)?,
                _ => {
                    let step = match is_own {
                        true => self.last_chance(id)?,
                        false => self.early_insert(rank, id)?,
                    };
                    if !is_own && self.draws.below(8) < 5 {
                        return self.hold(step, id);
                    } else if !self.draws.one_in(4) {
                        return self.defer(rank, step);
                    }
                    *self.draft.placed_at(step).last()?
                }
            };
            if !self.draws.one_in(3) {
                return self.reshape(id);
            }
        }
    }

    /// The key that was in the way of `id` at some step of its call, or its own.
    fn blame(&mut self, id: Id) -> Rank {
        let action @ Action { kind, rank } = self.draft.ranked.action(id);
        let moment = self.draft.moments[self.draws.within(self.draft.steps_during(id))];
        let end = match kind {
            OpKind::Extract(end) | OpKind::Peek(end) => end,
            _ => End::BOTH[self.draws.below(2)],
        };
        match moment.is_clear(action) || (rank != 0 && self.draws.one_in(3)) {
            true => rank,
            false => moment.ends[end as usize],
        }
    }

    /// The last step at which `id` lacked nothing but a copy.
    fn last_chance(&self, id: Id) -> Option<usize> {
        let action = self.draft.ranked.action(id);
        let mut steps = self.draft.steps_during(id);
        steps.rfind(|&at| self.draft.moments[at].is_clear(action))
    }

    /// A step that placed an insert of a key which could have come after `id`.
    fn early_insert(&mut self, rank: Rank, id: Id) -> Option<usize> {
        let ranked = self.draft.ranked;
        let span = &ranked.timeline[id];
        let early = self.called_by(rank, span.ret).filter(|&op| {
            ranked.action(op).kind == OpKind::Insert && ranked.timeline[op].ret >= span.call
        });
        let steps: Vec<usize> = early.filter_map(|op| self.draft.step_of(op)).collect();
        steps.get(self.draws.below(steps.len())).copied()
    }

    /// An extract or a peek of a key that returned not long before `id`, or is yet to.
    fn user_near(&mut self, rank: Rank, id: Id) -> Option<Id> {
        let ranked = self.draft.ranked;
        let until = self.draft.moments[*self.draft.steps_during(id).end()].time;
        let mut users: Vec<Id> = self.called_by(rank, until).collect();
        users.retain(|&op| ranked.action(op).kind != OpKind::Insert);
        users.sort_unstable_by_key(|&op| Reverse(ranked.timeline[op].ret));
        let reach = self.reach().min(users.len());
        users.get(self.draws.below(reach)).copied()
    }

    /// Has extracts do without the insert placed at `step`, until `id` has returned.
    fn hold(&mut self, step: usize, id: Id) -> Option<usize> {
        let timeline = &self.draft.ranked.timeline;
        let (moment, insert) = (self.draft.moments[step], self.draft.placed_at(step)[0]);
        let extracts = self.placed_extracts(moment.rank, moment.time);
        let could_wait = extracts.filter(|&(op, _)| timeline[op].ret > moment.time);
        let first = could_wait.map(|(_, at)| at).min()?;
        let from = timeline[id].ret.saturating_add(1).min(timeline[insert].ret);
        (from > self.draft.windows.of(insert).from).then(|| {
            self.draft.set_window(insert, |window| window.from = from);
            first.min(step)
        })
    }

    /// Makes an extract wait that took a copy of a key by `step`, and could have done so later.
    fn defer(&mut self, rank: Rank, step: usize) -> Option<usize> {
        let (timeline, time) = (&self.draft.ranked.timeline, self.draft.moments[step].time);
        let mut extracts: Vec<(Id, usize)> = self.placed_extracts(rank, time).collect();
        extracts.retain(|&(op, at)| {
            at <= step && timeline[op].ret > time.min(self.draft.windows.of(op).by)
        });
        extracts.sort_unstable_by_key(|&(op, _)| Reverse(timeline[op].ret));
        // Two draws favour those that can wait longest.
        let reach = self.draws.below(extracts.len()) + 1;
        let &(op, at) = extracts.get(self.draws.below(reach))?;
        let (hurried, ret) = (self.draft.windows.of(op).by, timeline[op].ret);
        (self.draft).set_window(op, |window| (window.from, window.by) = (ret, ret));
        Some(at.min(self.draft.step_at(hurried)))
    }

    /// Gives `id` the start of its call as its window, or the end, or all of it.
    fn reshape(&mut self, id: Id) -> Option<usize> {
        let (span, old) = (self.draft.ranked.timeline[id], self.draft.windows.of(id));
        let steps = self.draft.steps_during(id);
        let first = *steps.start();
        let time = self.draft.moments[self.draws.within(steps)].time;
        let time = time.clamp(span.call, span.ret);
        let (from, by, step) = match self.draws.below(4) {
            0 if (old.from, old.by) != (span.call, span.ret) => (span.call, span.ret, first),
            0 | 1 => (span.call, time, first),
            2 => (span.ret, span.ret, self.draft.step_of(id)?),
            _ => (time, span.ret, first),
        };
        (self.draft).set_window(id, |window| (window.from, window.by) = (from, by));
        Some(step)
    }

    /// Changes the turn of an operation that was placed during the call of `id`.
    fn reorder(&mut self, id: Id) -> Option<usize> {
        let step = self.draws.within(self.draft.steps_during(id));
        let op = *self.draft.placed_at(step).last().unwrap_or(&id);
        let turn = self.draws.below(5) as i8 - 2;
        self.draft.set_window(op, |window| window.turn = turn);
        Some(self.draft.step_at(self.draft.ranked.timeline[op].ret))
    }

    /// Has a pending extract take a key, most likely `rank`, before `id` returns. Or frees one
    /// that was made to.
    fn schedule(&mut self, id: Id, rank: Rank) -> Option<usize> {
        let (ranked, last) = (self.draft.ranked, *self.draft.steps_during(id).end());
        let reach = 4 * self.reach();
        let step = last.saturating_sub(self.draws.below(reach));
        let (moments, windows) = (&self.draft.moments, &self.draft.windows);
        if self.draws.one_in(3) {
            let extract = (windows.scheduled(moments[step].time, moments[last].time)).next()?;
            let first = self.draft.step_at(windows.of(extract).by);
            self.draft
                .set_window(extract, |window| window.by = i64::MAX);
            return Some(first);
        }
        let (end, any_key) = (End::BOTH[self.draws.below(2)], self.draws.one_in(4));
        let mut earlier = moments[..=step].iter().rev().take(LOOKBACK);
        let by = (earlier.find(|moment| any_key || moment.ends[end as usize] == rank))?.time;
        let &extract = ranked.timeline.pending.iter().rfind(|&&op| {
            ranked.timeline[op].call <= by
                && ranked.action(op).kind == OpKind::PendingExtract(end)
                && windows.of(op).by == i64::MAX
        })?;
        self.draft.set_window(extract, |window| window.by = by);
        Some(self.draft.step_at(by))
    }

    /// How far back to look: mostly a little.
    fn reach(&mut self) -> usize {
        2 << self
            .draws
            .below(3 + (self.failures + 1).ilog2() as usize / 2)
    }

    /// The operations on a key that were called by `time`, the latest first.
    fn called_by(&self, rank: Rank, time: i64) -> impl Iterator<Item = Id> + use<'a> {
        let ranked = self.draft.ranked;
        let ops = if rank == 0 { &[] } else { ranked.on_key(rank) };
        let called = ops.partition_point(|&op| ranked.timeline[op].call <= time);
        ops[..called].iter().rev().take(LOOKBACK).copied()
    }

    /// Those of them that are placed extracts, each with its step.
    fn placed_extracts(&self, rank: Rank, time: i64) -> impl Iterator<Item = (Id, usize)> {
        (self.called_by(rank, time))
            .filter(|&op| matches!(self.draft.ranked.action(op).kind, OpKind::Extract(_)))
            .filter_map(|op| Some((op, self.draft.step_of(op)?)))
    }
}
