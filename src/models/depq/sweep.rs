//! The sweep: decides a history of distinct keys in one pass, with no search.
//!
//! A key that is present can only block other operations. So each insert takes effect as late as
//! it can, and each extract as early as it can. `docs/sweep.md` has the proof.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::decision::Decision;
use super::rank_set::RankSet;
use super::ranked::{Action, OpKind, Rank, Ranked};
use crate::End;
use crate::check::timeline::{Id, NONE};
use crate::check::{Exhausted, Limits};

/// Why the sweep does not apply to a history, if it does not, and an operation that shows it.
pub(super) fn obstacle(ranked: &Ranked) -> Option<(&'static str, Id)> {
    let mut inserted = vec![false; ranked.keys() + 1];
    (0..).zip(&ranked.actions).find_map(|(id, action)| {
        let reason = match action.kind {
            OpKind::Insert if std::mem::replace(&mut inserted[action.rank as usize], true) => {
                "a key is inserted more than once"
            }
            OpKind::Peek(_) => "the history has a peek",
            OpKind::PendingExtract(_) => "the history has a pending extract",
            _ => return None,
        };
        Some((reason, id))
    })
}

/// Decides a history without an [`obstacle`], ignoring the threads' own order at tied times.
/// `placed` gets each stretch of the order as it grows.
pub(super) fn sweep(
    ranked: &Ranked,
    limits: &Limits,
    mut placed: impl FnMut(&[Id]),
) -> Result<Decision, Exhausted> {
    const POLL_EVERY: Id = 1 << 12;
    const AHEAD: usize = 8;
    let mut sweep = Sweep::new(ranked);
    let (mut returns, mut told) = (BinaryHeap::new(), 0);
    for (id, span) in (0..).zip(&ranked.timeline.spans) {
        if id % POLL_EVERY == POLL_EVERY - 1 {
            limits.poll(returns.capacity() * size_of::<(i64, Id)>())?;
            placed(&sweep.order[std::mem::replace(&mut told, sweep.order.len())..]);
        }
        while let Some(&Reverse((ret, returning))) = returns.peek()
            && ret < span.call
        {
            returns.pop();
            if !sweep.on_return(returning) {
                return Ok(Decision::Stuck(returning));
            }
        }
        // The entry of a later key is fetched while this one is worked on.
        if let Some(later) = ranked.actions.get(id as usize + AHEAD) {
            std::hint::black_box(sweep.called[later.rank as usize].insert);
        }
        sweep.on_call(id);
        if !span.is_pending() && !sweep.placed[id as usize] {
            returns.push(Reverse((span.ret, id)));
        }
    }
    while let Some(Reverse((_, returning))) = returns.pop() {
        if !sweep.on_return(returning) {
            return Ok(Decision::Stuck(returning));
        }
    }
    placed(&sweep.order[told..]);
    Ok(Decision::Order(sweep.order))
}

/// The operations on one key that have been called. Only its first extract counts: a second can
/// never be legal, and fails when it returns.
#[derive(Clone, Copy)]
struct Called {
    insert: Id,
    extract: Id,
}

struct Sweep<'a> {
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

impl<'a> Sweep<'a> {
    fn new(ranked: &'a Ranked) -> Self {
        let nothing = Called {
            insert: NONE,
            extract: NONE,
        };
        Sweep {
            actions: &ranked.actions,
            called: vec![nothing; ranked.keys() + 1],
            present: RankSet::new(ranked.keys()),
            wanted: End::BOTH.map(|_| RankSet::new(ranked.keys())),
            empties: Vec::new(),
            placed: vec![false; ranked.actions.len()],
            order: Vec::with_capacity(ranked.actions.len()),
        }
    }

    fn on_call(&mut self, id: Id) {
        let Action { kind, rank } = self.actions[id as usize];
        let called = &mut self.called[rank as usize];
        match kind {
            OpKind::Insert => called.insert = id,
            OpKind::Extract(_) if called.extract == NONE => called.extract = id,
            OpKind::Empty => self.empties.push(id),
            _ => return,
        }
        if called.insert != NONE
            && called.extract != NONE
            && let OpKind::Extract(end) = self.actions[called.extract as usize].kind
        {
            self.wanted[end as usize].insert(rank);
        }
        self.place_all_legal();
    }

    /// False if the operation can no longer be placed.
    fn on_return(&mut self, id: Id) -> bool {
        let Action { kind, rank } = self.actions[id as usize];
        if kind == OpKind::Insert && !self.placed[id as usize] {
            self.present.insert(rank);
            self.place(id);
        }
        self.placed[id as usize]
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
