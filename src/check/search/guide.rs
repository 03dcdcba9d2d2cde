//! What the search asks of a model.

use super::frontier::Frontier;
use crate::check::timeline::{Id, NONE};

/// An open operation to place, after another if it needs one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Move {
    /// [`NONE`] if `op` goes alone.
    pub first: Id,
    pub op: Id,
}

impl Move {
    pub fn only(op: Id) -> Self {
        Move { first: NONE, op }
    }
}

/// A model's state, and what it knows about how to search.
pub(crate) trait Guide: Send {
    /// Returns a legal move that is safe. Failing that, appends legal moves to `moves`, the most
    /// promising first, such that if the order can be completed at all, then by one of them.
    fn moves(&mut self, frontier: &Frontier, moves: &mut Vec<Move>) -> Option<Move>;

    fn apply(&mut self, op: Id);

    /// Reverses `op`, the latest operation applied.
    fn undo(&mut self, op: Id);

    /// A fingerprint of as much of the state as does not follow from the finished operations
    /// placed, or `None` if no failure has been recorded in such a state.
    fn state(&self) -> Option<u128>;

    /// The same fingerprint, for recording a failure. `None` if the moves that were offered here
    /// depended on the way here, so that their failure says nothing of the configuration.
    fn failed_state(&mut self, _: &Frontier) -> Option<u128> {
        self.state()
    }

    /// The memory that it has taken as the search went on.
    fn bytes(&self) -> usize;

    /// An operation that was offered as legal, and then could not be applied.
    fn refused(&self) -> Option<Id> {
        None
    }
}
