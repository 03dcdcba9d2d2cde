//! Wing–Gong for a FIFO queue or a stack, which tries operations in the order of a plan.
//!
//! The order of two concurrent inserts shows only when their values come out, so a plain search
//! learns of a wrong choice far too late. A *planner* looks at the whole history first. It may
//! ignore the threads' own order at tied times, and it may guess. Its refutation stands, and its
//! order only tells the search what to try first.

use std::collections::VecDeque;

use super::model::Sequence;
use crate::check::search::{Domain, Frontier, Guide, Move, Search, fingerprint};
use crate::check::timeline::{Id, NONE};
use crate::check::{Exhausted, Limits};
use crate::models::container::Solve;
use crate::models::container::decision::Decision;
use crate::models::container::ranked::{Action, OpKind, Rank, Ranked};

pub(crate) struct Planned<'a> {
    sequence: Sequence,
    ranked: &'a Ranked<'a>,
    /// The planner, and once `has_plan` the search.
    current: Box<dyn Solve + 'a>,
    has_plan: bool,
    planning: u64,
}

impl<'a> Planned<'a> {
    pub fn new(sequence: Sequence, ranked: &'a Ranked, planner: impl Solve + 'a) -> Self {
        Planned {
            sequence,
            ranked,
            current: Box::new(planner),
            has_plan: false,
            planning: 0,
        }
    }
}

impl Solve for Planned<'_> {
    fn solve(&mut self, allowance: u64, limits: &Limits) -> Result<Option<Decision>, Exhausted> {
        match self.current.solve(allowance, limits)? {
            Some(Decision::Order(plan)) if !self.has_plan => {
                let guide = Follower::new(self.sequence, self.ranked, &plan);
                (self.has_plan, self.planning) = (true, self.current.cost().0);
                self.current = Box::new(Search::new(&self.ranked.timeline, guide));
                self.current.solve(allowance, limits)
            }
            decision => Ok(decision),
        }
    }

    fn stuck(&self) -> Option<Id> {
        self.current.stuck()
    }

    fn cost(&self) -> (u64, usize) {
        let (work, bytes) = self.current.cost();
        (self.planning + work, bytes)
    }
}

/// When a value that is inserted once comes out.
#[derive(Clone, Copy)]
enum Exit {
    By(Id),
    Never,
    Unknown,
}

struct Follower<'a> {
    sequence: Sequence,
    ranked: &'a Ranked<'a>,
    /// Each operation's place in the plan, or [`NONE`].
    steps: Vec<u32>,
    /// By rank.
    exits: Vec<Exit>,
    spare: Vec<u32>,
    values: VecDeque<Rank>,
    taken: Vec<Rank>,
    /// A fingerprint of `values`.
    state: u128,
    /// Scratch space for the finished inserts that are called and not placed.
    coming: Vec<Id>,
}

impl<'a> Follower<'a> {
    fn new(sequence: Sequence, ranked: &'a Ranked, plan: &[Id]) -> Self {
        let mut steps = vec![NONE; ranked.timeline.len()];
        (0..)
            .zip(plan)
            .for_each(|(step, &id)| steps[id as usize] = step);
        let has_pending = ranked.pending_extracts().next().is_some();
        let exit = |rank| match ranked.on_key_if(rank, OpKind::extracts).next() {
            _ if ranked.on_key_if(rank, OpKind::inserts).count() > 1 => Exit::Unknown,
            Some(extract) => Exit::By(extract),
            None if has_pending => Exit::Unknown,
            None => Exit::Never,
        };
        let exits = (1..=ranked.keys() as Rank).map(exit);
        Follower {
            sequence,
            ranked,
            steps,
            exits: [Exit::Unknown].into_iter().chain(exits).collect(),
            spare: ranked.spare_copies(),
            values: VecDeque::new(),
            taken: Vec::new(),
            state: 0,
            coming: Vec::new(),
        }
    }

    fn precedes(&self, a: Id, b: Id) -> bool {
        let (first, second) = (&self.ranked.timeline[a], &self.ranked.timeline[b]);
        let thread = |position: u32| self.ranked.history.operations()[position as usize].thread;
        first.ret < second.call
            || first.ret == second.call
                && a < b
                && thread(first.position) == thread(second.position)
    }

    /// The extract of the `first` value, if that surely comes out before the `second`.
    fn leaves_before(&self, first: Rank, second: Rank) -> Option<Id> {
        match (self.exits[first as usize], self.exits[second as usize]) {
            (Exit::By(a), Exit::By(b)) if self.precedes(a, b) => Some(a),
            (Exit::By(a), Exit::Never) => Some(a),
            _ => None,
        }
    }

    /// Whether the value `rank`, if it were inserted now, would be in the way of one that leaves first,
    /// or have one in its way that leaves later.
    fn is_out_of_turn(&self, rank: Rank) -> bool {
        let mut coming = self
            .coming
            .iter()
            .map(|&id| (id, self.ranked.action(id).rank));
        match self.sequence {
            Sequence::OldestFirst => coming.any(|(_, it)| self.leaves_before(it, rank).is_some()),
            Sequence::NewestFirst => {
                (self.values.back()).is_some_and(|&top| self.leaves_before(top, rank).is_some())
                    || coming.any(|(insert, it)| {
                        (self.leaves_before(rank, it)).is_some_and(|pop| self.precedes(insert, pop))
                    })
            }
        }
    }

    /// Adds the newest value to the fingerprint, or takes it out. `is_oldest` means the oldest.
    fn toggle(&mut self, is_oldest: bool) {
        let index = if is_oldest { 0 } else { self.values.len() - 1 };
        let gone = match self.sequence {
            Sequence::OldestFirst => self.taken.len(),
            Sequence::NewestFirst => 0,
        };
        let place = fingerprint(Domain::Operation, (gone + index) as u32) | 1;
        self.state ^= place.wrapping_mul(fingerprint(Domain::State, self.values[index]));
    }
}

impl Guide for Follower<'_> {
    fn moves(&mut self, frontier: &Frontier, moves: &mut Vec<Move>) -> Option<Move> {
        let (ranked, open, start) = (self.ranked, frontier.open(), moves.len());
        let next = self.sequence.next(&self.values);
        self.coming.clear();
        for op in open.iter().map(|open| open.id) {
            let Action { kind, rank } = ranked.action(op);
            // A legal result that changes nothing is safe, and so is the only use of a value.
            let is_safe = match kind {
                OpKind::Empty => next.is_none(),
                OpKind::Peek(_) => next == Some(rank),
                OpKind::Extract(_) => next == Some(rank) && ranked.on_key(rank).len() == 2,
                _ => false,
            };
            if is_safe {
                return Some(Move::only(op));
            }
            let follower =
                |&id: &Id| Some(ranked.timeline[id].follower).filter(|&it| frontier.is_called(it));
            let own = std::iter::successors(Some(op), follower);
            let inserts =
                |&id: &Id| ranked.action(id).kind.inserts() && !ranked.timeline[id].is_pending();
            self.coming.extend(own.filter(inserts));
        }
        let has_use = open.iter().any(|it| !ranked.action(it.id).kind.inserts());
        let pending = frontier.pending().map(|id| (open.len(), id));
        for (at, op) in open.iter().map(|open| open.id).enumerate().chain(pending) {
            let action @ Action { kind, rank } = ranked.action(op);
            // A pending operation is placed only if a finished one may need it.
            let is_worth_trying = match kind {
                OpKind::Insert => {
                    (at < open.len() || ranked.on_key_if(rank, |it| !it.inserts()).next().is_some())
                        && !frontier.must_stop(self.coming.len())
                        && !self.is_out_of_turn(rank)
                }
                OpKind::Extract(_) => next == Some(rank),
                OpKind::PendingExtract(_) => {
                    has_use && next.is_some_and(|it| self.spare[it as usize] > 0)
                }
                _ => false,
            };
            if is_worth_trying && !frontier.has_twin(at, op, |twin| ranked.action(twin) == action) {
                moves.push(Move::only(op));
            }
        }
        moves[start..].sort_by_key(|it| self.steps[it.op as usize]);
        None
    }

    fn apply(&mut self, op: Id) {
        let Action { kind, rank } = self.ranked.action(op);
        if kind.inserts() {
            self.values.push_back(rank);
            self.toggle(false);
        } else if let OpKind::Extract(_) | OpKind::PendingExtract(_) = kind {
            self.toggle(self.sequence == Sequence::OldestFirst);
            let taken = self
                .sequence
                .take(&mut self.values)
                .expect("the move is legal");
            self.spare[taken as usize] -= u32::from(!kind.extracts());
            self.taken.push(taken);
        }
    }

    fn undo(&mut self, op: Id) {
        let kind = self.ranked.action(op).kind;
        if kind.inserts() {
            self.toggle(false);
            self.values.pop_back();
        } else if let OpKind::Extract(_) | OpKind::PendingExtract(_) = kind {
            let taken = self.taken.pop().expect("each undo follows an apply");
            self.spare[taken as usize] += u32::from(!kind.extracts());
            self.sequence.put_back(&mut self.values, taken);
            self.toggle(self.sequence == Sequence::OldestFirst);
        }
    }

    fn state(&self) -> Option<u128> {
        Some(self.state)
    }

    fn bytes(&self) -> usize {
        self.steps.len() * (size_of::<Exit>() + 4 * size_of::<u32>())
    }
}
