//! Picks the next step of a draft, putting off each choice for as long as it can.
//!
//! A key that is present leaves as soon as an extract can take it. An insert waits until it is due
//! or a due extract needs it, and is then backdated with an extract if it can be, so that it is in
//! nobody's way. A pending operation is the last resort.

use smallvec::{SmallVec, smallvec};

use super::draft::{Draft, Moment};
use crate::End;
use crate::check::timeline::{Id, NONE};
use crate::models::container::ranked::{Action, OpKind, Rank};

/// What to do next.
pub(super) enum Plan {
    /// Place these operations, to take effect at this step.
    Place(SmallVec<[Id; 4]>, usize),
    /// Go back to this time, and end the operation's window there.
    Hurry(Id, i64),
}

/// The next step, or `None` if the due operation is stuck.
pub(super) fn plan(draft: &Draft) -> Option<Plan> {
    let greedy = Greedy {
        draft,
        now: draft.moments[draft.now()],
    };
    (greedy.serve_present())
        .or_else(|| greedy.serve_hurried())
        .or_else(|| greedy.serve_due())
}

struct Greedy<'a> {
    draft: &'a Draft<'a>,
    now: Moment,
}

impl Greedy<'_> {
    fn place_now(&self, id: Id) -> Plan {
        Plan::Place(smallvec![id], self.draft.now())
    }

    /// A result that is legal as the queue stands: one that changes nothing if there is any, or
    /// else the extract whose window ends first.
    fn serve_present(&self) -> Option<Plan> {
        let mut best: Option<(i64, Id)> = None;
        for (id, action @ Action { kind, rank }) in self.draft.open() {
            if self.now.ends.contains(&rank) && kind != OpKind::Insert && self.now.is_clear(action)
            {
                let by = self.draft.windows.of(id).by;
                if !matches!(kind, OpKind::Extract(_)) {
                    return Some(self.place_now(id));
                } else if best.is_none_or(|best| by < best.0) && self.may_take(id, rank) {
                    best = Some((by, id));
                }
            }
        }
        best.map(|(_, id)| self.place_now(id))
    }

    /// A step for an operation whose window has ended before its return.
    fn serve_hurried(&self) -> Option<Plan> {
        let (draft, time) = (self.draft, self.now.time);
        // The time at which a window was made to end need not come up again.
        let since = draft.moments[draft.step_at(time).saturating_sub(1)].time;
        let mut scheduled = draft.windows.scheduled(since, time);
        let extract = scheduled.find(|&id| draft.frontier.is_open(id));
        extract.and_then(|id| self.take(id)).or_else(|| {
            let open = draft.frontier.open().iter();
            let has_ended = |by: i64, ret: i64| by <= time && by < ret;
            open.filter(|open| has_ended(draft.windows.of(open.id).by, open.ret))
                .take_while(|_| self.may_scan())
                .find_map(|open| self.serve(open.id).or_else(|| self.force(open.id)))
        })
    }

    /// A step for one of the operations that return now.
    fn serve_due(&self) -> Option<Plan> {
        let (draft, ranked) = (self.draft, self.draft.ranked);
        let open = draft.frontier.open().iter();
        let due = open.take_while(|open| open.ret == self.now.time);
        let mut due: SmallVec<[Id; 4]> = due.map(|open| open.id).collect();
        // To place an operation that has a follower opens one more, which the others may need.
        due.sort_by_key(|&id| {
            let is_last = ranked.timeline[id].follower == NONE;
            let is_insert = ranked.action(id).kind == OpKind::Insert;
            (draft.windows.of(id).turn, is_last, is_insert)
        });
        let due = || due.iter().copied().take_while(|_| self.may_scan());
        (due().find_map(|id| self.serve(id)))
            .or_else(|| due().find_map(|id| self.hurry(id).or_else(|| self.force(id))))
    }

    /// A step for `id` that needs no pending operation.
    fn serve(&self, id: Id) -> Option<Plan> {
        let action @ Action { kind, rank } = self.draft.ranked.action(id);
        let is_clear = self.now.is_clear(action);
        match kind {
            OpKind::Insert => Some(match self.consumer(id, rank) {
                Some((extract, at)) => self.pair(id, extract, at),
                None => self.place_now(id),
            }),
            OpKind::Extract(_) if is_clear && self.draft.key(rank).copies > 0 => {
                Some(self.place_now(id))
            }
            OpKind::Extract(_) => {
                let at = self.last_chance(id, 0)?;
                let mut inserts = self.inserts(rank);
                let insert = inserts.find(|&insert| self.draft.opened(insert) <= at)?;
                Some(self.pair(insert, id, at))
            }
            OpKind::Peek(_) if is_clear => Some(self.place_now(self.inserts(rank).next()?)),
            _ => None,
        }
    }

    /// The extract to pair with `insert`, and the step at which to do so.
    fn consumer(&self, insert: Id, rank: Rank) -> Option<(Id, usize)> {
        let mut best: Option<(i64, Id, usize)> = None;
        for (id, action) in self.draft.open().filter(|(_, action)| action.rank == rank) {
            let by = self.draft.windows.of(id).by;
            match action.kind {
                // The peek has to see the copy before any extract takes it.
                OpKind::Peek(_) if self.now.is_clear(action) => return None,
                OpKind::Extract(_) if best.is_none_or(|best| by < best.0) => {
                    let chance = self.last_chance(id, self.draft.opened(insert));
                    let chance = chance.filter(|_| self.may_take(id, rank));
                    best = chance.map(|at| (by, id, at)).or(best);
                }
                _ => {}
            }
        }
        best.map(|(_, id, at)| (id, at))
    }

    /// An insert and an extract at step `at`, and between them the peeks that can see the key.
    fn pair(&self, insert: Id, extract: Id, at: usize) -> Plan {
        let draft = self.draft;
        let peeks = draft.open().filter(|&(id, action)| {
            action.rank == draft.ranked.action(insert).rank
                && matches!(action.kind, OpKind::Peek(_))
                && draft.moments[at].is_clear(action)
                && draft.opened(id) <= at
        });
        let ops = [insert].into_iter().chain(peeks.map(|(id, _)| id));
        Plan::Place(ops.chain([extract]).collect(), at)
    }

    /// Goes back to the time at which `id` needed the least help, unless that is now.
    fn hurry(&self, id: Id) -> Option<Plan> {
        // The costs of a pending insert, of a pending extract, and of a key that none may take.
        const SUPPLY: i32 = 1;
        const REMOVAL: i32 = 2;
        const NO_SPARE: i32 = 16;
        let draft = self.draft;
        let action @ Action { kind, rank } = draft.ranked.action(id);
        let in_the_way = |other: Rank| match kind {
            OpKind::Extract(end) | OpKind::Peek(end) => other != 0 && end.before(&other, &rank),
            _ => other != 0,
        };
        let since = |ops: &mut dyn Iterator<Item = Id>| {
            let steps = ops.map(|op| draft.opened(op));
            steps.min().unwrap_or(usize::MAX)
        };
        let extracts = since(&mut ends(kind).filter_map(|end| self.pending_extract(end)));
        let inserts = since(&mut self.inserts(rank));
        let pending = since(&mut draft.pending.insert(&draft.frontier, rank).into_iter());
        let mut copies = match kind {
            OpKind::Empty => 1,
            _ => draft.key(rank).copies,
        };
        // The cost of the keys in its way, less what that is now.
        let mut removals = 0_i64;
        let mut best = (i64::MAX, i64::MAX);
        for at in self.steps_since(draft.opened(id)) {
            let moment = &draft.moments[at];
            if moment.rank == rank {
                copies = copies.wrapping_add_signed(-moment.gain);
            } else if in_the_way(moment.rank) {
                let has_spare = draft.key(moment.rank).spare > 0;
                removals -= i64::from(moment.gain * if has_spare { REMOVAL } else { NO_SPARE });
            }
            let is_supplied = copies > 0 || inserts <= at;
            let cost = removals + i64::from(if is_supplied { 0 } else { SUPPLY });
            if cost < best.0
                && (is_supplied || pending <= at)
                && (moment.is_clear(action) || extracts <= at)
            {
                best = (cost, moment.time);
            }
        }
        (best.1 < draft.windows.of(id).by).then_some(Plan::Hurry(id, best.1))
    }

    /// Brings `id` nearer to being legal by any means: a pending operation, or an extract whose
    /// window has not begun.
    fn force(&self, id: Id) -> Option<Plan> {
        let (draft, action) = (self.draft, self.draft.ranked.action(id));
        if self.now.is_clear(action) {
            return Some(self.place_now(draft.pending.insert(&draft.frontier, action.rank)?));
        }
        ends(action.kind).find_map(|end| {
            let rank = self.now.ends[end as usize];
            let waiting = draft.open().find(|&(other, action)| {
                matches!(action.kind, OpKind::Extract(_))
                    && action.rank == rank
                    && self.now.is_clear(action)
                    && self.leaves_enough(other, rank)
            });
            match waiting {
                Some((extract, _)) => Some(self.place_now(extract)),
                None => self.take(self.pending_extract(end)?),
            }
        })
    }

    /// Places a pending extract, if finished ones can do without the key at its end.
    fn take(&self, id: Id) -> Option<Plan> {
        let OpKind::PendingExtract(end) = self.draft.ranked.action(id).kind else {
            return None;
        };
        let rank = self.now.ends[end as usize];
        (!self.now.is_empty() && self.draft.key(rank).spare > 0 && self.leaves_enough(id, rank))
            .then(|| self.place_now(id))
    }

    fn pending_extract(&self, end: End) -> Option<Id> {
        self.draft.pending.extract(&self.draft.frontier, end)
    }

    /// The open finished inserts of a key, the earliest return first.
    fn inserts(&self, rank: Rank) -> impl Iterator<Item = Id> {
        let kind = OpKind::Insert;
        let open = self.draft.open();
        open.filter_map(move |(id, action)| (action == Action { kind, rank }).then_some(id))
    }

    /// The last step, from `since` on, at which `id` was open with no key in its way.
    fn last_chance(&self, id: Id, since: usize) -> Option<usize> {
        let action = self.draft.ranked.action(id);
        let mut steps = self.steps_since(since.max(self.draft.opened(id)));
        steps.find(|&at| self.draft.moments[at].is_clear(action))
    }

    /// The steps from the current one back to `first`, until a limit runs out.
    fn steps_since(&self, first: usize) -> impl Iterator<Item = usize> {
        let steps = (first..self.draft.moments.len()).rev();
        steps.take_while(|_| !self.draft.frontier.must_stop(1))
    }

    /// Whether an extract that is not due may take a copy.
    fn may_take(&self, id: Id, rank: Rank) -> bool {
        self.draft.windows.of(id).from <= self.now.time && self.leaves_enough(id, rank)
    }

    fn leaves_enough(&self, extract: Id, rank: Rank) -> bool {
        let supply = &self.draft.key(rank).supply;
        !supply.would_starve(&self.draft.frontier, extract)
    }

    /// Whether the limits allow another scan of the open operations.
    fn may_scan(&self) -> bool {
        let frontier = &self.draft.frontier;
        !frontier.must_stop(frontier.open().len())
    }
}

/// The ends from which the keys in the way of a result can be taken.
fn ends(kind: OpKind) -> impl Iterator<Item = End> {
    End::BOTH.into_iter().filter(move |&end| match kind {
        OpKind::Extract(own) | OpKind::Peek(own) => end == own,
        _ => true,
    })
}
