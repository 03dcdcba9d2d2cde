//! A stack's history as the lives of its values.
//!
//! Time is counted in *slots*. Slot `n` is the moment just after the call of operation `n`, and one
//! more slot follows the whole history.

use std::ops::Range;

use crate::check::timeline::{Id, NONE, Timeline};
use crate::history::sort::sort_pairs;
use crate::models::container::ranked::{Rank, Ranked};

pub(super) type Slot = u32;

/// One copy of a value, from its push to its pop.
#[derive(Clone)]
pub(super) struct Life {
    pub push: Id,
    /// [`NONE`] if no finished pop returns it.
    pub pop: Id,
    /// Its part of [`Lives::peeks`].
    pub peeks: Range<u32>,
    /// The first of its operations returns after slot `from`, and the last is called at slot `until`.
    /// In the slots strictly between, it is surely on the stack.
    pub from: Slot,
    pub until: Slot,
}

pub(super) struct Lives<'a> {
    /// By `from`.
    pub all: Vec<Life>,
    /// By life, and then by call.
    pub peeks: Vec<Id>,
    /// By operation, the last slot that lies within it.
    pub last: &'a [Slot],
    /// Whether a value is repeated, so that some pop may have been given the wrong push.
    pub is_guess: bool,
}

impl<'a> Lives<'a> {
    /// Matches the pops of each value to its pushes, as if each took effect at its slot among `points`.
    /// Fails with an operation that then finds no copy.
    pub fn new(ranked: &Ranked, last: &'a [Slot], points: &[Slot]) -> Result<Self, Id> {
        let (mut all, mut peeks) = (Vec::<Life>::with_capacity(ranked.keys()), Vec::new());
        let (mut events, mut held, mut is_guess) = (Vec::new(), Vec::new(), false);
        for rank in 1..=ranked.keys() as Rank {
            let event = |&id: &Id| {
                let kind = ranked.action(id).kind;
                let turn = u8::from(!kind.inserts()) + u8::from(kind.extracts());
                (points[id as usize], turn, id, kind)
            };
            events.extend(ranked.on_key(rank).iter().map(event));
            events.sort_unstable_by_key(|it| (it.0, it.1));
            let first = all.len();
            held.clear();
            for (.., id, kind) in events.drain(..) {
                if kind.inserts() {
                    held.push(all.len());
                    all.push(Life {
                        push: id,
                        pop: NONE,
                        peeks: 0..0,
                        from: Slot::MAX,
                        until: 0,
                    });
                }
                let latest = (first..all.len()).last().filter(|_| kind.looks());
                let index = held.last().copied().or(latest).ok_or(id)?;
                let life = &mut all[index];
                (life.from, life.until) = (life.from.min(last[id as usize]), life.until.max(id));
                if kind.extracts() {
                    life.pop = id;
                    held.pop();
                } else if kind.looks() {
                    peeks.push((index, id));
                }
            }
            is_guess |= all.len() > first + 1;
        }
        peeks.sort_unstable();
        for (at, &(index, _)) in (0..).zip(&peeks) {
            let own = &mut all[index].peeks;
            *own = if own.end == 0 { at } else { own.start }..at + 1;
        }
        // A pending push that nothing has seen need not take effect.
        let mut order: Vec<_> = all.iter().map(|life| life.from.into()).zip(0..).collect();
        order.retain(|it| it.0 < last.len() as u64);
        sort_pairs(&mut order);
        let all = order.iter().map(|it| all[it.1 as usize].clone()).collect();
        let peeks = peeks.into_iter().map(|it| it.1).collect();
        Ok(Lives {
            all,
            peeks,
            last,
            is_guess,
        })
    }

    pub fn peeks_at(&self, life: &Life) -> &[Id] {
        &self.peeks[life.peeks.start as usize..life.peeks.end as usize]
    }
}

pub(super) fn last_slots(timeline: &Timeline) -> Vec<Slot> {
    let spans = &timeline.spans[..];
    let last = |id: usize| {
        if spans[id].is_pending() {
            return spans.len();
        }
        // Most operations are short, so the search widens from their own call.
        let (later, mut reach) = (&spans[id..], 16);
        while later.get(reach).is_some_and(|it| it.call <= spans[id].ret) {
            reach *= 2;
        }
        id + later[..reach.min(later.len())].partition_point(|it| it.call <= spans[id].ret) - 1
    };
    (0..spans.len()).map(|id| last(id) as Slot).collect()
}
