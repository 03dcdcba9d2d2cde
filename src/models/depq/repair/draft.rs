//! An order under construction, which remembers the ends of the queue at each of its steps.
//!
//! An insert and an extract of one key, side by side, leave the queue as it was. So such a pair can
//! be *backdated* to any step at which both were open and no key was in the extract's way.

use std::ops::RangeInclusive;

use super::windows::{Window, Windows};
use crate::End;
use crate::check::search::{Frontier, Mark};
use crate::check::timeline::{Id, NONE};
use crate::models::container::ranked::{Action, OpKind, Rank, Ranked};
use crate::models::depq::pending::Pending;
use crate::models::depq::rank_set::RankSet;
use crate::models::depq::supply::Supply;

/// The queue before a step, and what the step did to it.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    mark: Mark,
    /// The return of the due operation.
    pub time: i64,
    /// By [`End`].
    pub ends: [Rank; 2],
    /// The key of the operations that were placed, and the copies that it gained.
    pub rank: Rank,
    pub gain: i32,
}

impl Moment {
    /// Whether no key is in the way of `action`.
    pub fn is_clear(&self, Action { kind, rank }: Action) -> bool {
        match kind {
            OpKind::Extract(end) | OpKind::Peek(end) => {
                !end.before(&self.ends[end as usize], &rank)
            }
            _ => self.is_empty(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.ends[End::Max as usize] == 0
    }
}

#[derive(Clone, Copy, Default)]
struct Placement {
    step: u32,
    /// The step at which it takes effect: an earlier one if it is backdated.
    effect: u32,
}

pub(super) struct Key {
    pub copies: u32,
    /// How many more copies pending extracts may take.
    pub spare: i64,
    pub supply: Supply,
}

pub(super) struct Draft<'a> {
    pub ranked: &'a Ranked<'a>,
    pub frontier: Frontier<'a>,
    pub pending: Pending,
    pub windows: Windows<'a>,
    /// One for each step, the current one included.
    pub moments: Vec<Moment>,
    /// By [`Id`].
    placements: Vec<Placement>,
    /// By rank, from 1.
    keys: Vec<Key>,
    present: RankSet,
    /// The windows that were replaced since the last commit, so that they can be put back.
    journal: Vec<(Id, Window)>,
    /// The earliest step that was taken back since the last commit.
    changed_from: usize,
}

impl<'a> Draft<'a> {
    pub fn new(ranked: &'a Ranked) -> Self {
        let key = |rank| Key {
            copies: 0,
            spare: ranked.surplus(rank),
            supply: Supply::new(ranked, rank),
        };
        Draft {
            ranked,
            frontier: Frontier::new(&ranked.timeline),
            pending: Pending::new(ranked),
            windows: Windows::new(&ranked.timeline),
            moments: Vec::new(),
            placements: vec![Placement::default(); ranked.timeline.len()],
            keys: (1..=ranked.keys() as Rank).map(key).collect(),
            present: RankSet::new(ranked.keys()),
            journal: Vec::new(),
            changed_from: usize::MAX,
        }
    }

    /// The memory that a draft of a history takes at its longest.
    pub fn bytes(ranked: &Ranked) -> usize {
        /// For its entries in the frontier and in a supply.
        const LISTED: usize = 24;
        let each = size_of::<(Moment, Placement, Window)>() + LISTED;
        ranked.timeline.len() * each + ranked.keys() * size_of::<Key>()
    }

    /// The placed operations, in the order in which they take effect.
    pub fn order(&self) -> Vec<Id> {
        let mut order = self.frontier.order().to_vec();
        order.sort_by_key(|&id| {
            let Placement { step, effect } = self.placements[id as usize];
            (effect, step == effect)
        });
        order
    }

    pub fn key(&self, rank: Rank) -> &Key {
        &self.keys[rank as usize - 1]
    }

    /// The current step.
    pub fn now(&self) -> usize {
        self.moments.len() - 1
    }

    /// The open finished operations, the earliest return first.
    pub fn open(&self) -> impl Iterator<Item = (Id, Action)> {
        let open = self.frontier.open().iter();
        open.map(|open| (open.id, self.ranked.action(open.id)))
    }

    /// The first step at which `id`, which is open, was so.
    pub fn opened(&self, id: Id) -> usize {
        let called = (self.moments).partition_point(|moment| moment.mark.called <= id);
        match self.ranked.timeline[id].leader {
            NONE => called,
            leader => called.max(self.placements[leader as usize].step as usize + 1),
        }
    }

    /// The step that placed `id`, if any did.
    pub fn step_of(&self, id: Id) -> Option<usize> {
        let step = self.placements[id as usize].step as usize;
        self.frontier.is_placed(id).then_some(step)
    }

    /// The operations that a step placed.
    pub fn placed_at(&self, step: usize) -> &[Id] {
        let order = self.frontier.order();
        let next = self.moments.get(step + 1);
        &order[self.moments[step].mark.placed..next.map_or(order.len(), |next| next.mark.placed)]
    }

    /// The first step at `time` or later, or else the current one.
    pub fn step_at(&self, time: i64) -> usize {
        let earlier = self.moments.partition_point(|moment| moment.time < time);
        earlier.min(self.now())
    }

    /// The steps from the call of `id` to its return, or to the current one.
    pub fn steps_during(&self, id: Id) -> RangeInclusive<usize> {
        let span = &self.ranked.timeline[id];
        let first = self.step_at(span.call);
        let later = self.moments[first + 1..].partition_point(|moment| moment.time <= span.ret);
        first..=first + later
    }

    /// Starts a step, unless every finished operation is placed.
    pub fn begin_step(&mut self) -> bool {
        self.frontier.advance();
        let moment = self.frontier.open().first().map(|due| Moment {
            mark: self.frontier.mark(),
            time: due.ret,
            ends: [self.present.min(), self.present.max()],
            rank: 0,
            gain: 0,
        });
        self.moments.extend(moment);
        moment.is_some()
    }

    /// Ends the current step by placing `ops`, which are on one key, to take effect at step `effect`.
    pub fn place(&mut self, ops: &[Id], effect: usize) {
        let step = self.now();
        for &id in ops {
            let Action { kind, rank } = self.ranked.action(id);
            let moment = &mut self.moments[step];
            moment.rank = match kind {
                OpKind::PendingExtract(end) => moment.ends[end as usize],
                _ => rank,
            };
            moment.gain += gain(kind);
            self.placements[id as usize] = Placement {
                step: step as u32,
                effect: effect as u32,
            };
            self.account(id, 1);
            self.frontier.place(id);
        }
    }

    /// Takes back `step` and all after it, and in any case the current one.
    pub fn rewind(&mut self, step: usize) {
        let step = step.min(self.now());
        let mark = self.moments[step].mark;
        for at in (mark.placed..self.frontier.order().len()).rev() {
            self.account(self.frontier.order()[at], -1);
        }
        self.frontier.rewind(mark, |_| {});
        self.moments.truncate(step);
        self.changed_from = self.changed_from.min(step);
    }

    /// Changes the window of `id`, for the steps that are taken from now on.
    pub fn set_window(&mut self, id: Id, change: impl FnOnce(&mut Window)) {
        let mut new = self.windows.of(id);
        self.journal.push((id, new));
        change(&mut new);
        self.replace_window(id, new);
    }

    /// Keeps the windows as they are.
    pub fn commit(&mut self) {
        self.journal.clear();
        self.changed_from = usize::MAX;
    }

    /// Takes back the changes of windows since the last commit, and the steps taken with them.
    pub fn revert(&mut self) {
        while let Some((id, old)) = self.journal.pop() {
            self.replace_window(id, old);
        }
        self.rewind(self.changed_from);
        self.changed_from = usize::MAX;
    }

    /// Extracts count on an insert only from the start of its window.
    fn replace_window(&mut self, id: Id, new: Window) {
        let old = self.windows.replace(id, new);
        let Action { kind, rank } = self.ranked.action(id);
        if kind == OpKind::Insert {
            let supply = &mut self.keys[rank as usize - 1].supply;
            supply.move_insert(old.from, new.from);
        }
    }

    /// Keeps the counts as `id` is placed (`by` 1) or taken back (`by` -1).
    fn account(&mut self, id: Id, by: i32) {
        let kind = self.ranked.action(id).kind;
        if kind == OpKind::Empty {
            return;
        }
        let rank = self.moments[self.placements[id as usize].step as usize].rank;
        let key = &mut self.keys[rank as usize - 1];
        key.supply.account(kind, by);
        if matches!(kind, OpKind::PendingExtract(_)) {
            key.spare -= i64::from(by);
        }
        key.copies = key.copies.wrapping_add_signed(by * gain(kind));
        match key.copies {
            0 => self.present.remove(rank),
            _ => self.present.insert(rank),
        }
    }
}

/// The copies that an operation adds.
fn gain(kind: OpKind) -> i32 {
    match kind {
        OpKind::Insert => 1,
        OpKind::Extract(_) | OpKind::PendingExtract(_) => -1,
        _ => 0,
    }
}
