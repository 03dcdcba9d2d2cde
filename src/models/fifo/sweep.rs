//! Decides a queue's history of distinct values in one pass.
//!
//! The order of concurrent enqueues is left open until their values come out. A value can be at the
//! front if no enqueue of a value that is still in the queue has returned before its own was called.
//! A value that leaves can only unblock others, so it leaves as early as it can: once all its
//! operations are called. A peek ties the front to its value, so it waits for that, or for its return.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use crate::check::timeline::{Id, NONE};
use crate::check::{Exhausted, Limits};
use crate::models::container::decision::Decision;
use crate::models::container::ranked::{Action, OpKind, Rank, Ranked};
use crate::models::container::sweep::Sweep;

pub(super) fn sweep(ranked: &Ranked, limits: &Limits) -> Result<Decision, Exhausted> {
    let value = |rank| Value {
        enqueue: NONE,
        dequeue: NONE,
        uncalled: if rank == 0 {
            0
        } else {
            ranked.on_key(rank).len() as u32
        },
        peeks: 0,
    };
    let mut queue = Queue {
        ranked,
        values: (0..=ranked.keys() as Rank).map(value).collect(),
        waiting: VecDeque::new(),
        ready: BinaryHeap::new(),
        front: None,
        empties: Vec::new(),
        placed: vec![false; ranked.timeline.len()],
        order: Vec::with_capacity(ranked.timeline.len()),
    };
    if let Some(stuck) = queue.pass(&ranked.timeline, limits, &mut |_| ())? {
        return Ok(Decision::Stuck(stuck));
    }
    let left = queue.waiting.iter().map(|it| it.0);
    queue
        .order
        .extend(left.filter(|&id| !queue.placed[id as usize]));
    Ok(Decision::Order(backdated(ranked, &queue.order)))
}

/// In `order`, each enqueue stands where its value reaches the front. This moves each before all that
/// it precedes, and keeps the enqueues in their order.
pub(super) fn backdated(ranked: &Ranked, order: &[Id]) -> Vec<Id> {
    let enqueues = |id: Id| ranked.action(id).kind.inserts();
    // The last first, each with the earliest return from there on.
    let (mut due, mut left) = (i64::MAX, Vec::new());
    for &id in order.iter().rev().filter(|&&id| enqueues(id)) {
        due = due.min(ranked.timeline[id].ret);
        left.push((id, due));
    }
    let mut moved = Vec::with_capacity(order.len());
    for &id in order {
        if enqueues(id) {
            moved.extend(left.pop_if(|next| next.0 == id).map(|it| it.0));
            continue;
        }
        while let Some((early, _)) = left.pop_if(|next| next.1 < ranked.timeline[id].call) {
            moved.push(early);
        }
        moved.push(id);
    }
    moved
}

/// The operations on a value that have been called. A second dequeue is never placed.
#[derive(Clone, Copy)]
struct Value {
    enqueue: Id,
    dequeue: Id,
    peeks: u32,
    uncalled: u32,
}

struct Queue<'a> {
    ranked: &'a Ranked<'a>,
    /// By rank.
    values: Vec<Value>,
    /// The enqueues that have returned, in that order and with those times. The first is not placed.
    waiting: VecDeque<(Id, i64)>,
    /// The values that are dequeued and whose operations are all called, by their enqueues.
    ready: BinaryHeap<Reverse<(Id, Rank)>>,
    front: Option<Rank>,
    empties: Vec<Id>,
    placed: Vec<bool>,
    order: Vec<Id>,
}

impl Queue<'_> {
    /// Puts a value at the front, with the peeks at it so far, unless something is in its way.
    fn bring_to_front(&mut self, rank: Rank) -> bool {
        let Value { enqueue, peeks, .. } = self.values[rank as usize];
        let is_behind =
            |first: &(Id, i64)| first.0 != enqueue && first.1 < self.ranked.timeline[enqueue].call;
        if self.front.is_some() || enqueue == NONE || self.waiting.front().is_some_and(is_behind) {
            return false;
        }
        self.front = Some(rank);
        self.place(enqueue);
        if peeks > 0 {
            let all = self.ranked.on_key_if(rank, OpKind::looks);
            all.take(peeks as usize).for_each(|peek| self.place(peek));
        }
        while (self.waiting.front()).is_some_and(|it| self.placed[it.0 as usize]) {
            self.waiting.pop_front();
        }
        true
    }

    fn place_all_legal(&mut self) {
        loop {
            if let Some(front) = self.front {
                let Value {
                    dequeue, uncalled, ..
                } = self.values[front as usize];
                if dequeue == NONE || uncalled > 0 {
                    return;
                }
                self.place(dequeue);
                self.front = None;
            }
            match self.ready.peek().copied() {
                Some(Reverse((_, rank))) if self.bring_to_front(rank) => self.ready.pop(),
                _ => break,
            };
        }
        while let Some(empty) = self.empties.pop_if(|_| self.waiting.is_empty()) {
            self.place(empty);
        }
    }

    fn place(&mut self, id: Id) {
        self.placed[id as usize] = true;
        self.order.push(id);
    }
}

impl Sweep for Queue<'_> {
    fn on_call(&mut self, id: Id) -> bool {
        let Action { kind, rank } = self.ranked.action(id);
        let value = &mut self.values[rank as usize];
        match kind {
            OpKind::Insert => value.enqueue = id,
            OpKind::Extract(_) => value.dequeue = id,
            OpKind::Peek(_) => value.peeks += 1,
            OpKind::Empty => self.empties.push(id),
            _ => return false,
        }
        value.uncalled = value.uncalled.saturating_sub(1);
        if self.front != Some(rank) {
            if value.uncalled == 0 && value.enqueue != NONE && value.dequeue != NONE {
                self.ready.push(Reverse((value.enqueue, rank)));
            }
        } else if kind.looks() {
            self.place(id);
        }
        self.place_all_legal();
        !self.placed[id as usize]
    }

    fn on_return(&mut self, id: Id) -> bool {
        let Action { kind, rank } = self.ranked.action(id);
        if self.placed[id as usize] {
            return true;
        } else if kind.inserts() {
            self.waiting.push_back((id, self.ranked.timeline[id].ret));
        }
        kind.inserts() || kind.looks() && self.bring_to_front(rank)
    }
}
