//! The DEPQ's hints for Wing–Gong: which moves are safe, and which can wait.
//!
//! `docs/checking.md` argues each rule, under the same number. On distinct keys they leave the
//! search no choices.

use smallvec::SmallVec;

use super::pending::Pending;
use super::rank_set::RankSet;
use super::supply::Supply;
use crate::End;
use crate::check::search::{Domain, Frontier, Guide, Move, fingerprint};
use crate::check::timeline::{Id, NONE};
use crate::models::container::ranked::{Action, OpKind, Rank, Ranked};

#[derive(Clone, Copy)]
struct Key {
    copies: u32,
    /// How many more copies pending extracts may take, and leave enough for the finished ones.
    spare: u32,
    /// For a plain key, its one insert, if it has one.
    insert: Id,
    /// Its index in `supplies`, or [`NONE`] for a *plain* key: no second insert and no peek.
    supply: u32,
}

pub(super) struct DepqGuide<'a> {
    ranked: &'a Ranked<'a>,
    /// By rank.
    keys: Vec<Key>,
    supplies: Vec<Supply>,
    supply_bytes: usize,
    present: RankSet,
    pending: Pending,
    /// The keys that the placed pending extracts took.
    taken: Vec<Rank>,
    /// A fingerprint of what the placed pending operations added and removed.
    pending_effect: u128,
    /// Scratch space for the moves that are tried last.
    deferred: Vec<Move>,
}

impl<'a> DepqGuide<'a> {
    pub fn new(ranked: &'a Ranked) -> Self {
        let pending = Pending::new(ranked);
        let unused = Key {
            copies: 0,
            spare: 0,
            insert: NONE,
            supply: NONE,
        };
        let mut keys = vec![unused; ranked.keys() + 1];
        let mut supplies = Vec::new();
        for (id, &Action { kind, rank }) in (0..).zip(&ranked.actions) {
            let key = &mut keys[rank as usize];
            match kind {
                OpKind::Insert if key.insert == NONE => key.insert = id,
                OpKind::Insert | OpKind::Peek(_) if key.supply == NONE => {
                    key.supply = supplies.len() as u32;
                    supplies.push(Supply::new(ranked, rank));
                }
                _ => {}
            }
        }
        if pending.has_extracts() {
            for (key, spare) in keys.iter_mut().zip(ranked.spare_copies()) {
                key.spare = spare;
            }
        }
        DepqGuide {
            ranked,
            keys,
            supply_bytes: supplies.iter().map(Supply::bytes).sum(),
            supplies,
            present: RankSet::new(ranked.keys()),
            pending,
            taken: Vec::new(),
            pending_effect: 0,
            deferred: Vec::new(),
        }
    }

    /// Whether a key is repeated or peeked at, or an extract is pending.
    pub fn has_choices(&self) -> bool {
        !self.supplies.is_empty() || self.pending.has_extracts()
    }

    fn supply(&self, rank: Rank) -> Option<&Supply> {
        self.supplies.get(self.keys[rank as usize].supply as usize)
    }

    /// The key at an end of a queue that is not empty.
    fn at(&self, end: End) -> Rank {
        match end {
            End::Min => self.present.min(),
            End::Max => self.present.max(),
        }
    }

    /// Whether no present key lies beyond `rank` at `end`.
    #[inline]
    fn is_clear(&self, end: End, rank: Rank) -> bool {
        !end.before(&self.at(end), &rank)
    }

    /// Whether an open operation before the one at `at` does the same, and can go for it.
    fn has_twin(&self, frontier: &Frontier, at: usize) -> bool {
        let (ranked, id) = (self.ranked, frontier.open()[at].id);
        frontier.has_twin(at, id, |twin| ranked.action(twin) == ranked.action(id))
    }

    /// The open inserts of a key, but for those that another can go for.
    fn suppliers(&self, frontier: &Frontier, rank: Rank) -> SmallVec<[Id; 2]> {
        let kind = OpKind::Insert;
        let open = frontier.open().iter().map(|open| open.id);
        let mut found = SmallVec::new();
        for id in open.filter(|&id| self.ranked.action(id) == Action { kind, rank }) {
            let is_covered = |&first: &Id| self.ranked.timeline.returns_no_later(first, id);
            if !found.first().is_some_and(is_covered) {
                found.push(id);
            }
        }
        // Rule 10: only here is a pending insert placed.
        if found.is_empty() {
            found.extend(self.pending.insert(frontier, rank));
        }
        found
    }

    /// The moves for the open extract or peek at `at`, whose key is not plain and has a clear way.
    fn contested(&mut self, frontier: &Frontier, at: usize, moves: &mut Vec<Move>) -> Option<Move> {
        if frontier.must_stop(frontier.open().len()) {
            return None;
        }
        let op = frontier.open()[at].id;
        let Action { kind, rank } = self.ranked.action(op);
        let key = self.keys[rank as usize];
        let supply = &self.supplies[key.supply as usize];
        let removes = matches!(kind, OpKind::Extract(_));
        // Rule 4.
        if !removes && key.copies > 0 {
            return Some(Move::only(op));
        }
        let suppliers = match key.copies {
            0 => self.suppliers(frontier, rank),
            _ => SmallVec::from_slice(&[NONE]),
        };
        if suppliers.is_empty() || self.has_twin(frontier, at) {
            return None;
        }
        if removes {
            // Rule 6, or with no copy present rule 7.
            if let [first] = suppliers[..]
                && let Some(to_spare) = (key.copies.max(1) - 1).checked_sub(key.spare)
                && supply.has_few_rivals(self.ranked, frontier, op, to_spare as usize)
                && (first == NONE || supply.returns_first(frontier, first, op))
            {
                return Some(Move { first, op });
            }
            // Rule 8.
            if supply.would_starve(frontier, op) {
                return None;
            }
        }
        let list = if key.copies > 0 || at == 0 {
            moves
        } else {
            &mut self.deferred
        };
        list.extend(suppliers.iter().map(|&first| Move { first, op }));
        None
    }

    /// Rule 9: the moves in which a pending extract takes a key that finished ones can do without.
    fn pending_moves(&self, frontier: &Frontier, end: End, op: Id, moves: &mut Vec<Move>) {
        let can_go = |rank: Rank| {
            self.keys[rank as usize].spare > 0
                && !(self.supply(rank)).is_some_and(|supply| supply.would_starve(frontier, op))
        };
        if !self.present.is_empty() && can_go(self.at(end)) {
            moves.push(Move::only(op));
        }
        for (at, open) in frontier.open().iter().enumerate() {
            let Action { kind, rank } = self.ranked.action(open.id);
            if kind == OpKind::Insert
                && end.before(&rank, &self.at(end))
                && can_go(rank)
                && !self.has_twin(frontier, at)
            {
                moves.push(Move { first: open.id, op });
            }
        }
    }

    #[inline]
    fn add(&mut self, rank: Rank) {
        self.keys[rank as usize].copies += 1;
        self.present.insert(rank);
    }

    #[inline]
    fn remove(&mut self, rank: Rank) {
        let copies = &mut self.keys[rank as usize].copies;
        *copies -= 1;
        if *copies == 0 {
            self.present.remove(rank);
        }
    }

    /// Keeps the counts as `op` is applied to the key `rank` (`by` 1) or undone (`by` -1).
    #[inline]
    fn account(&mut self, op: Id, kind: OpKind, rank: Rank, by: i32) {
        let key = &mut self.keys[rank as usize];
        if let Some(supply) = self.supplies.get_mut(key.supply as usize) {
            supply.account(kind, by);
        }
        if self.ranked.timeline[op].is_pending() {
            if kind != OpKind::Insert {
                key.spare = key.spare.wrapping_add_signed(-by);
            }
            let added = if kind == OpKind::Insert { by } else { -by };
            let effect = fingerprint(Domain::State, rank).wrapping_mul(added as u128);
            self.pending_effect = self.pending_effect.wrapping_add(effect);
        }
    }
}

impl Guide for DepqGuide<'_> {
    #[inline]
    fn moves(&mut self, frontier: &Frontier, moves: &mut Vec<Move>) -> Option<Move> {
        self.deferred.clear();
        let open = frontier.open();
        for (at, op) in open.iter().map(|open| open.id).enumerate() {
            let Action { kind, rank } = self.ranked.action(op);
            match kind {
                // Rule 4.
                OpKind::Empty if self.present.is_empty() => return Some(Move::only(op)),
                OpKind::Extract(end) | OpKind::Peek(end) if self.is_clear(end, rank) => {
                    let key = self.keys[rank as usize];
                    // Rule 5 covers the plain keys.
                    if key.supply != NONE {
                        if let Some(safe) = self.contested(frontier, at, moves) {
                            return Some(safe);
                        }
                    } else if key.copies > 0 {
                        return Some(Move::only(op));
                    } else if frontier.is_open(key.insert) {
                        let first = key.insert;
                        return Some(Move { first, op });
                    }
                }
                _ => {}
            }
        }

        // Rule 3: an insert waits until it is due, or until its thread's next operation is called.
        let returning = open.iter().take_while(|other| other.ret == open[0].ret);
        for (at, op) in returning.map(|open| open.id).enumerate() {
            if self.ranked.action(op).kind == OpKind::Insert
                && (at == 0 || self.ranked.timeline[op].follower != NONE)
            {
                moves.push(Move::only(op));
            }
        }
        moves.append(&mut self.deferred);
        for end in End::BOTH {
            if let Some(op) = self.pending.extract(frontier, end) {
                self.pending_moves(frontier, end, op, moves);
            }
        }
        None
    }

    #[inline]
    fn apply(&mut self, op: Id) {
        let Action { kind, mut rank } = self.ranked.action(op);
        match kind {
            OpKind::Insert => self.add(rank),
            OpKind::Extract(_) => self.remove(rank),
            OpKind::PendingExtract(end) => {
                rank = self.at(end);
                self.taken.push(rank);
                self.remove(rank);
            }
            _ => {}
        }
        self.account(op, kind, rank, 1);
    }

    fn undo(&mut self, op: Id) {
        let Action { kind, mut rank } = self.ranked.action(op);
        match kind {
            OpKind::Insert => self.remove(rank),
            OpKind::Extract(_) => self.add(rank),
            OpKind::PendingExtract(_) => {
                rank = self.taken.pop().expect("each undo follows an apply");
                self.add(rank);
            }
            _ => {}
        }
        self.account(op, kind, rank, -1);
    }

    fn state(&self) -> Option<u128> {
        Some(self.pending_effect)
    }

    fn bytes(&self) -> usize {
        self.supply_bytes
    }
}
