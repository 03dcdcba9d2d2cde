//! The sweep: decides a history of distinct keys in one pass, with no search.
//!
//! A key that is present can only block other operations. So each insert takes effect as late as
//! it can, and each extract as early as it can. `docs/sweep.md` has the proof.

use super::rank_set::RankSet;
use crate::End;
use crate::check::timeline::{Id, NONE};
use crate::check::{Exhausted, Limits};
use crate::models::container::decision::Decision;
use crate::models::container::ranked::{Action, OpKind, Rank, Ranked};
use crate::models::container::sweep::{Placed, Sweep};

pub(super) fn sweep(
    ranked: &Ranked,
    limits: &Limits,
    placed: Placed,
) -> Result<Decision, Exhausted> {
    let mut queue = Queue::new(ranked);
    let stuck = queue.pass(&ranked.timeline, limits, placed)?;
    Ok(stuck.map_or(Decision::Order(queue.order), Decision::Stuck))
}

/// The operations on one key that have been called. Only its first extract counts: a second can
/// never be legal, and fails when it returns.
#[derive(Clone, Copy)]
struct Called {
    insert: Id,
    extract: Id,
}

struct Queue<'a> {
    actions: &'a [Action],
    /// By rank.
    called: Vec<Called>,
    /// The keys whose insert has returned and whose extract is not placed.
    present: RankSet,
    /// For each end, the keys whose insert and extract are both called, and the latter not placed.
    wanted: [RankSet; 2],
    /// The empty results that are called and not placed.
    empties: Vec<Id>,
    placed: Vec<bool>,
    order: Vec<Id>,
}

impl<'a> Queue<'a> {
    fn new(ranked: &'a Ranked) -> Self {
        let nothing = Called {
            insert: NONE,
            extract: NONE,
        };
        Queue {
            actions: &ranked.actions,
            called: vec![nothing; ranked.keys() + 1],
            present: RankSet::new(ranked.keys()),
            wanted: End::BOTH.map(|_| RankSet::new(ranked.keys())),
            empties: Vec::new(),
            placed: vec![false; ranked.actions.len()],
            order: Vec::with_capacity(ranked.actions.len()),
        }
    }

    fn place_all_legal(&mut self) {
        loop {
            let [at_min, at_max] = &self.wanted;
            if !at_min.is_empty() && at_min.min() <= self.present.min() {
                self.extract(End::Min, at_min.min());
            } else if !at_max.is_empty() && at_max.max() >= self.present.max() {
                self.extract(End::Max, at_max.max());
            } else {
                break;
            }
        }
        while self.present.is_empty()
            && let Some(empty) = self.empties.pop()
        {
            self.place(empty);
        }
    }

    fn extract(&mut self, end: End, rank: Rank) {
        let Called { insert, extract } = self.called[rank as usize];
        self.wanted[end as usize].remove(rank);
        if self.present.contains(rank) {
            self.present.remove(rank);
        } else {
            self.place(insert);
        }
        self.place(extract);
    }

    fn place(&mut self, id: Id) {
        self.placed[id as usize] = true;
        self.order.push(id);
    }
}

impl Sweep for Queue<'_> {
    fn on_call(&mut self, id: Id) -> bool {
        const AHEAD: usize = 8;
        // The entry of a later key is fetched while this one is worked on.
        if let Some(later) = self.actions.get(id as usize + AHEAD) {
            std::hint::black_box(self.called[later.rank as usize].insert);
        }
        let Action { kind, rank } = self.actions[id as usize];
        let called = &mut self.called[rank as usize];
        match kind {
            OpKind::Insert => called.insert = id,
            OpKind::Extract(_) if called.extract == NONE => called.extract = id,
            OpKind::Empty => self.empties.push(id),
            _ => return true,
        }
        if called.insert != NONE
            && called.extract != NONE
            && let OpKind::Extract(end) = self.actions[called.extract as usize].kind
        {
            self.wanted[end as usize].insert(rank);
        }
        self.place_all_legal();
        !self.placed[id as usize]
    }

    fn on_return(&mut self, id: Id) -> bool {
        let Action { kind, rank } = self.actions[id as usize];
        if kind == OpKind::Insert && !self.placed[id as usize] {
            self.present.insert(rank);
            self.place(id);
        }
        self.placed[id as usize]
    }

    fn settled(&self) -> &[Id] {
        &self.order
    }
}
