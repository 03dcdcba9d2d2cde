//! What the sweep, the search and the shrinker hand to one another.

use super::ranked::Rank;
use crate::check::timeline::Id;

/// What a checker found, before it is certified.
pub(crate) enum Decision {
    Order(Vec<Id>),
    /// No order gets past the return of this operation.
    Stuck(Id),
    /// These units fail by themselves.
    Refuted(Vec<Unit>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Unit {
    /// The inserts and extracts of a key.
    Key(Rank),
    /// An empty result, or a peek. A peek counts only while its key is there.
    Single(Id),
}
