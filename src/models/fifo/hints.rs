//! Wing–Gong for a queue with repeated values or pending dequeues, which leaves the order of the
//! enqueues open as the sweep does.
//!
//! Placing an enqueue only makes its value *wait*. A dequeue or a peek brings a waiting copy to the
//! front. So the search chooses only the order of those, and learns of a wrong choice at once.

use std::collections::BTreeSet;

use super::sweep::backdated;
use crate::check::search::{Domain, Frontier, Guide, Move, Search, fingerprint};
use crate::check::timeline::{Id, NONE};
use crate::check::{Exhausted, Limits};
use crate::models::container::Solve;
use crate::models::container::decision::Decision;
use crate::models::container::ranked::{Action, OpKind, Rank, Ranked};

pub(super) struct Planner<'a>(&'a Ranked<'a>, Search<'a, Queue<'a>>);

impl<'a> Planner<'a> {
    pub fn new(ranked: &'a Ranked) -> Self {
        let search = Search::new(&ranked.timeline, Queue::new(ranked));
        Planner(ranked, search)
    }
}

impl Solve for Planner<'_> {
    fn solve(&mut self, allowance: u64, limits: &Limits) -> Result<Option<Decision>, Exhausted> {
        let order = match self.1.solve(allowance, limits)? {
            Some(Decision::Order(order)) => order,
            other => return Ok(other),
        };
        let (ranked, mut queue, mut fronts) = (self.0, Queue::new(self.0), Vec::new());
        for op in order {
            let before = queue.front;
            queue.apply(op);
            if !ranked.action(op).kind.inserts() {
                let found = queue.trail.last().expect("it was applied").found;
                fronts.extend(Some(found).filter(|&it| it != before));
                fronts.push(op);
            }
        }
        let left = queue.by_return.iter().map(|it| it.1);
        fronts.extend(left.filter(|&id| !ranked.timeline[id].is_pending()));
        Ok(Some(Decision::Order(backdated(ranked, &fronts))))
    }

    fn stuck(&self) -> Option<Id> {
        self.1.stuck()
    }

    fn cost(&self) -> (u64, usize) {
        self.1.cost()
    }
}

/// The enqueue whose value an operation found, and the fields of the queue before it.
struct Step {
    found: Id,
    front: Id,
    time: i64,
}

struct Queue<'a> {
    ranked: &'a Ranked<'a>,
    /// The waiting enqueues, in two orders.
    by_return: BTreeSet<(i64, Id)>,
    by_value: BTreeSet<(Rank, Id)>,
    /// The enqueue of a value that has been peeked at and not dequeued, or [`NONE`].
    front: Id,
    /// The latest call of a placed operation that is no enqueue.
    time: i64,
    spare: Vec<u32>,
    trail: Vec<Step>,
    /// A fingerprint of the enqueues whose values have reached the front.
    reached: u128,
}

impl<'a> Queue<'a> {
    fn new(ranked: &'a Ranked) -> Self {
        Queue {
            ranked,
            by_return: BTreeSet::new(),
            by_value: BTreeSet::new(),
            front: NONE,
            time: i64::MIN,
            spare: ranked.spare_copies(),
            trail: Vec::new(),
            reached: 0,
        }
    }

    /// The earliest return of a waiting enqueue. All that is called later is behind it.
    fn horizon(&self) -> i64 {
        self.by_return.first().map_or(i64::MAX, |it| it.0)
    }

    /// The enqueue whose value `op` can find. Of several copies it takes the one that blocks the
    /// most, since the others can come to the front at any later time.
    fn find(&self, op: Id) -> Option<Id> {
        let (Action { kind, rank }, timeline) = (self.ranked.action(op), &self.ranked.timeline);
        let front = Some(self.front).filter(|&it| it != NONE);
        if let OpKind::PendingExtract(_) = kind {
            // Any other value can stay until that one has gone.
            let first = self.by_return.first().map(|it| it.1);
            let first = front.or(first.filter(|&it| !timeline[it].is_pending()));
            return first.filter(|&it| self.spare[self.ranked.action(it).rank as usize] > 0);
        } else if front.is_some() {
            return front.filter(|&it| self.ranked.action(it).rank == rank);
        }
        let (copies, horizon) = (self.by_value.range((rank, 0)..(rank, NONE)), self.horizon());
        let copies = copies
            .map(|it| it.1)
            .take_while(|&it| timeline[it].call <= horizon);
        copies.min_by_key(|&it| (timeline[it].ret, timeline[it].is_pending()))
    }

    fn set_waiting(&mut self, enqueue: Id, waits: bool) {
        let by_return = (self.ranked.timeline[enqueue].ret, enqueue);
        let by_value = (self.ranked.action(enqueue).rank, enqueue);
        _ = match waits {
            true => self.by_return.insert(by_return) & self.by_value.insert(by_value),
            false => self.by_return.remove(&by_return) & self.by_value.remove(&by_value),
        };
    }

    /// What `op` does beside the fields of its [`Step`], or the reverse.
    fn account(&mut self, op: Id, step: &Step, is_undone: bool) {
        if step.found != step.front {
            self.set_waiting(step.found, is_undone);
            self.reached ^= fingerprint(Domain::State, step.found);
        }
        if self.ranked.timeline[op].is_pending() {
            let spare = &mut self.spare[self.ranked.action(step.found).rank as usize];
            *spare = if is_undone { *spare + 1 } else { *spare - 1 };
        }
    }
}

impl Guide for Queue<'_> {
    fn moves(&mut self, frontier: &Frontier, moves: &mut Vec<Move>) -> Option<Move> {
        let (ranked, open, start) = (self.ranked, frontier.open(), moves.len());
        let finished = || open.iter().map(|open| open.id);
        let is_legal_empty = |op: Id| {
            let time = self.time.max(ranked.timeline[op].call);
            ranked.action(op).kind == OpKind::Empty && self.front == NONE && time <= self.horizon()
        };
        let mut all = finished().chain(frontier.pending());
        if let Some(safe) = all.find(|&op| ranked.action(op).kind.inserts() || is_legal_empty(op)) {
            return Some(Move::only(safe));
        }
        // An operation that goes early moves the time on, and only an empty result can suffer from that.
        let is_harmless = !ranked.timeline.has_ties
            && finished().all(|op| ranked.action(op).kind != OpKind::Empty);
        for (at, op) in finished().enumerate() {
            let action @ Action { kind, rank } = ranked.action(op);
            if kind == OpKind::Empty || self.find(op).is_none() {
                continue;
            } else if is_harmless && kind.extracts() && ranked.on_key(rank).len() == 2 {
                return Some(Move::only(op));
            } else if !is_harmless
                || !frontier.has_twin(at, op, |twin| ranked.action(twin) == action)
            {
                moves.push(Move::only(op));
            }
        }
        if !is_harmless {
            moves[start..].sort_unstable_by_key(|it| it.op);
        }
        let takes =
            |&op: &Id| ranked.action(op).kind != OpKind::PendingPeek && self.find(op).is_some();
        moves.extend(frontier.pending().filter(takes).map(Move::only));
        None
    }

    fn apply(&mut self, op: Id) {
        let kind = self.ranked.action(op).kind;
        if kind.inserts() {
            return self.set_waiting(op, true);
        }
        let step = Step {
            found: self.find(op).unwrap_or(NONE),
            front: self.front,
            time: self.time,
        };
        self.account(op, &step, false);
        self.front = if kind.looks() { step.found } else { NONE };
        self.time = self.time.max(self.ranked.timeline[op].call);
        self.trail.push(step);
    }

    fn undo(&mut self, op: Id) {
        if self.ranked.action(op).kind.inserts() {
            return self.set_waiting(op, false);
        }
        let step = self.trail.pop().expect("each undo follows an apply");
        self.account(op, &step, true);
        (self.front, self.time) = (step.front, step.time);
    }

    fn state(&self) -> Option<u128> {
        Some(self.reached ^ fingerprint(Domain::State, self.front).rotate_left(1))
    }

    fn bytes(&self) -> usize {
        const BYTES_PER_WAITING: usize = 48;
        self.trail.capacity() * size_of::<Step>() + self.by_value.len() * BYTES_PER_WAITING
    }
}
