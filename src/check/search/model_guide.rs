//! Guides the search by a [`Model`] and its hints.

use std::borrow::Borrow;
use std::hash::{Hash, Hasher};

use rustc_hash::FxHashMap;

use super::{Domain, Frontier, Guide, Move, fingerprint};
use crate::check::Model;
use crate::check::timeline::Id;

/// `O` is an operation of the model, owned or borrowed.
pub(crate) struct ModelGuide<'a, M: Model, O> {
    model: &'a M,
    /// By [`Id`].
    ops: Vec<O>,
    state: M::State,
    undos: Vec<M::Undo>,
    /// A number for each state in which the search has failed.
    numbers: FxHashMap<M::State, u32>,
    state_bytes: usize,
    /// Scratch space for the open pending operations.
    pending: Vec<Id>,
    /// Once this is set the state is lost, and every configuration is a dead end.
    refused: Option<Id>,
}

impl<'a, M: Model, O: Borrow<M::Op>> ModelGuide<'a, M, O> {
    pub fn new(model: &'a M, ops: Vec<O>) -> Self {
        ModelGuide {
            state: model.init(),
            model,
            undos: Vec::with_capacity(ops.len()),
            ops,
            numbers: FxHashMap::default(),
            state_bytes: 0,
            pending: Vec::new(),
            refused: None,
        }
    }

    fn op(&self, id: Id) -> &M::Op {
        self.ops[id as usize].borrow()
    }

    fn is_legal(&mut self, id: Id) -> bool {
        let model = self.model;
        let undo = model.apply(&mut self.state, self.ops[id as usize].borrow());
        undo.map(|undo| model.undo(&mut self.state, undo)).is_some()
    }

    fn needs(&self, next: Id, pending: Id) -> bool {
        self.model.needs(self.op(next), self.op(pending))
    }
}

/// The operation just placed, if it is pending: only one that needs it may come next.
fn pending_just_placed(frontier: &Frontier) -> Option<Id> {
    let last = frontier.order().last().copied();
    last.filter(|&id| frontier.timeline()[id].is_pending())
}

impl<M: Model, O: Borrow<M::Op> + Send> Guide for ModelGuide<'_, M, O> {
    fn moves(&mut self, frontier: &Frontier, moves: &mut Vec<Move>) -> Option<Move> {
        if self.refused.is_some() {
            return None;
        }
        let open = frontier.open();
        for id in open.iter().map(|open| open.id) {
            if self.model.is_safe(self.op(id)) && self.is_legal(id) {
                return Some(Move::only(id));
            }
        }
        let last = pending_just_placed(frontier);
        for (at, id) in open.iter().map(|open| open.id).enumerate() {
            if !self.model.is_safe(self.op(id))
                && last.is_none_or(|last| self.needs(id, last))
                && !frontier.has_twin(at, id, |twin| self.op(twin) == self.op(id))
                && self.is_legal(id)
            {
                moves.push(Move::only(id));
            }
        }
        self.pending.clear();
        self.pending.extend(frontier.pending());
        for at in 0..self.pending.len() {
            let id = self.pending[at];
            let finished = open.iter().map(|open| open.id);
            let mut others = finished.chain(self.pending.iter().copied());
            if last.is_none_or(|last| self.needs(id, last))
                && !frontier.must_stop(open.len() + self.pending.len())
                && others.any(|next| self.needs(next, id))
                && !frontier.has_twin(open.len(), id, |twin| self.op(twin) == self.op(id))
                && self.is_legal(id)
            {
                moves.push(Move::only(id));
            }
        }
        None
    }

    fn apply(&mut self, id: Id) {
        if self.refused.is_none() {
            let op = self.ops[id as usize].borrow();
            match self.model.apply(&mut self.state, op) {
                Some(undo) => self.undos.push(undo),
                None => self.refused = Some(id),
            }
        }
    }

    fn undo(&mut self, _: Id) {
        if self.refused.is_none() {
            let undo = self.undos.pop().expect("each undo follows an apply");
            self.model.undo(&mut self.state, undo);
        }
    }

    fn refused(&self) -> Option<Id> {
        self.refused
    }

    fn state(&self) -> Option<u128> {
        let number = self.numbers.get(&self.state)?;
        Some(fingerprint(Domain::State, *number))
    }

    fn failed_state(&mut self, frontier: &Frontier) -> Option<u128> {
        if let Some(last) = pending_just_placed(frontier) {
            let finished = frontier.open().iter().map(|open| open.id);
            let mut others = finished.chain(frontier.pending());
            if others.any(|next| !self.needs(next, last)) {
                return None;
            }
        }
        self.state().or_else(|| {
            let number = u32::try_from(self.numbers.len()).ok()?;
            let mut weight = Weight(0);
            self.state.hash(&mut weight);
            self.state_bytes += 2 * weight.0;
            self.numbers.insert(self.state.clone(), number);
            Some(fingerprint(Domain::State, number))
        })
    }

    fn bytes(&self) -> usize {
        self.state_bytes + 2 * self.numbers.capacity() * size_of::<(M::State, u32)>()
    }
}

/// Estimates a state's size from the number of bytes that it hashes.
struct Weight(usize);

impl Hasher for Weight {
    fn write(&mut self, bytes: &[u8]) {
        self.0 += bytes.len();
    }

    fn finish(&self) -> u64 {
        self.0 as u64
    }
}
