//! The sweep and the hints of a set.
//!
//! An operation needs its key to be present or absent, and some then *flip* that. One that does not
//! is safe as soon as it is legal. A flip waits until an operation on its key is due, since a later
//! flip serves all that an earlier one would. Of equal flips, the one that returns first goes first.
//! That leaves no choice, even with repeated keys and pending operations, except at tied times.

use std::collections::BTreeSet;

use crate::check::search::{Domain, Frontier, Guide, Move, fingerprint};
use crate::check::timeline::{Id, NONE};
use crate::check::{Exhausted, Limits};
use crate::models::container::ranked::{OpKind, Rank, Ranked};
use crate::models::container::sweep::{Placed, Sweep};

/// An operation's key, whether it needs that present, and whether it flips it.
type Need = (Rank, bool, bool);

fn need(ranked: &Ranked, id: Id) -> Option<Need> {
    let action = ranked.action(id);
    Some(match action.kind {
        OpKind::Insert => (action.rank, false, true),
        OpKind::Extract(_) | OpKind::PendingRemove => (action.rank, true, true),
        OpKind::Peek(_) => (action.rank, true, false),
        OpKind::Miss => (action.rank, false, false),
        _ => return None,
    })
}

pub(super) struct Bits<'a> {
    ranked: &'a Ranked<'a>,
    /// By rank.
    present: Vec<bool>,
    /// A fingerprint of that.
    state: u128,
}

impl<'a> Bits<'a> {
    pub fn new(ranked: &'a Ranked) -> Self {
        let present = vec![false; ranked.keys() + 1];
        Bits {
            ranked,
            present,
            state: 0,
        }
    }

    /// The need of an operation, if that is met.
    fn legal(&self, id: Id) -> Option<Need> {
        need(self.ranked, id).filter(|&(rank, present, _)| self.present[rank as usize] == present)
    }
}

impl Guide for Bits<'_> {
    fn moves(&mut self, frontier: &Frontier, moves: &mut Vec<Move>) -> Option<Move> {
        let (ranked, open) = (self.ranked, frontier.open());
        let due = &open[..open.partition_point(|it| it.ret == open[0].ret)];
        let pending = frontier.pending().map(|id| (open.len(), id));
        for (at, op) in open.iter().map(|open| open.id).enumerate().chain(pending) {
            match self.legal(op) {
                Some((_, _, false)) => return Some(Move::only(op)),
                Some(own)
                    if due.iter().any(|it| ranked.action(it.id).rank == own.0)
                        && !frontier.has_twin(at, op, |twin| need(ranked, twin) == Some(own)) =>
                {
                    moves.push(Move::only(op));
                }
                _ => {}
            }
        }
        None
    }

    fn apply(&mut self, op: Id) {
        if let Some((rank, _, true)) = need(self.ranked, op) {
            self.present[rank as usize] ^= true;
            self.state ^= fingerprint(Domain::State, rank);
        }
    }

    fn undo(&mut self, op: Id) {
        self.apply(op);
    }

    fn state(&self) -> Option<u128> {
        Some(self.state)
    }

    fn bytes(&self) -> usize {
        self.present.len()
    }
}

/// The order as far as it gets, and the operation at which it is stuck, if it is.
pub(super) fn sweep(
    ranked: &Ranked,
    limits: &Limits,
    placed: Placed,
) -> Result<(Vec<Id>, Option<Id>), Exhausted> {
    let mut set = Lazy {
        bits: Bits::new(ranked),
        open: BTreeSet::new(),
        order: Vec::with_capacity(ranked.timeline.len()),
    };
    let stuck = set.pass(&ranked.timeline, limits, placed)?;
    Ok((set.order, stuck))
}

struct Lazy<'a> {
    bits: Bits<'a>,
    /// The operations that are called and not placed, by their needs and then their returns.
    open: BTreeSet<(Need, (i64, bool), Id)>,
    order: Vec<Id>,
}

impl Lazy<'_> {
    fn entry(&self, id: Id) -> Option<(Need, (i64, bool), Id)> {
        let span = &self.bits.ranked.timeline[id];
        Some((
            need(self.bits.ranked, id)?,
            (span.ret, span.is_pending()),
            id,
        ))
    }

    /// Places the first open operation with this `need`, and says whether there was one.
    fn place(&mut self, need: Need) -> bool {
        let range = (need, (i64::MIN, false), 0)..(need, (i64::MAX, true), NONE);
        let first = self.open.range(range).next().copied();
        self.order.extend(first.map(|it| it.2));
        first.is_some_and(|first| self.open.remove(&first))
    }
}

impl Sweep for Lazy<'_> {
    fn on_call(&mut self, id: Id) -> bool {
        if let Some((_, _, false)) = self.bits.legal(id) {
            self.order.push(id);
            return false;
        }
        self.entry(id).is_some_and(|entry| self.open.insert(entry))
    }

    fn on_return(&mut self, id: Id) -> bool {
        let entry @ ((rank, ..), ..) = self.entry(id).expect("it was open");
        while self.open.contains(&entry) {
            let present = self.bits.present[rank as usize];
            if !self.place((rank, present, true)) {
                return false;
            }
            self.bits.present[rank as usize] = !present;
            while self.place((rank, !present, false)) {}
        }
        true
    }

    fn settled(&self) -> &[Id] {
        &self.order
    }
}
