//! What the shared code asks of one type of container.

use std::fmt::{self, Debug};
use std::hash::{Hash, Hasher};
use std::panic::RefUnwindSafe;

use super::decision::Decision;
use super::ranked::Ranked;
use super::specification::Specification;
use super::sweep::Placed;
use super::terms::Terms;
use crate::End;
use crate::check::search::{Guide, Progress, Resumable, Search};
use crate::check::timeline::Id;
use crate::check::{Exhausted, Limits};
#[cfg(feature = "harness")]
use crate::models::describe::Blame;

/// The first and the last place that a key may have in some order.
pub(crate) type Standing = (i64, i64);

pub(crate) trait Container: Sync + RefUnwindSafe {
    fn terms(&self) -> &'static Terms;

    /// Every witness is verified against this.
    fn model(&self) -> &'static dyn Specification;

    /// Where `key` stands, seen from `end`, if it was `inserted` between those times. While it is
    /// present, it is in the way of each key whose standing begins after its own has ended.
    fn standing(&self, end: End, key: i64, inserted: (i64, i64)) -> Standing;

    /// Why the sweep does not apply to a history, if it does not, and an operation that shows it.
    fn obstacle(&self, ranked: &Ranked) -> Option<(&'static str, Id)> {
        ranked.repeat_or_pending_extract()
    }

    /// Decides a history that has no obstacle in O(n log n). It may ignore the threads' own order
    /// at tied times.
    fn sweep(&self, ranked: &Ranked, limits: &Limits, _: Placed) -> Result<Decision, Exhausted>;

    /// Wing–Gong with the container's hints, which decides any history.
    fn solver<'a>(&self, ranked: &'a Ranked) -> Box<dyn Solve + 'a>;

    /// A sentence for a `core` about which the shared proofs have nothing to say.
    #[cfg(feature = "harness")]
    fn blame(&self, _core: &Ranked, _: Wording, _: &Limits) -> Option<Blame> {
        None
    }
}

/// How a sentence names the operation at a position, such as "line 5", and a key.
#[cfg(feature = "harness")]
#[derive(Clone, Copy)]
pub(crate) struct Wording<'a> {
    pub place: &'a dyn Fn(usize) -> String,
    pub key: &'a dyn Fn(i64) -> String,
}

impl PartialEq for dyn Container {
    fn eq(&self, other: &Self) -> bool {
        self.terms().model == other.terms().model
    }
}

impl Eq for dyn Container {}

impl Hash for dyn Container {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

impl Debug for dyn Container {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.terms().model)
    }
}

/// A search that can be paused.
pub(crate) trait Solve {
    /// Goes on for about `allowance` steps. `None` if that was not enough.
    fn solve(&mut self, allowance: u64, limits: &Limits) -> Result<Option<Decision>, Exhausted>;

    /// The operation that no order found so far gets past.
    fn stuck(&self) -> Option<Id> {
        None
    }

    /// The steps taken so far, and the memory taken on the way.
    fn cost(&self) -> (u64, usize) {
        (0, 0)
    }
}

impl<G: Guide> Solve for Search<'_, G> {
    fn solve(&mut self, allowance: u64, limits: &Limits) -> Result<Option<Decision>, Exhausted> {
        Ok(match self.run(allowance, limits)? {
            Progress::Linearized => Some(Decision::Order(self.order().to_vec())),
            Progress::Refuted => Some(Decision::Stuck(
                self.stuck().expect("a refutation has a dead end"),
            )),
            Progress::Paused => None,
        })
    }

    fn stuck(&self) -> Option<Id> {
        self.furthest().due.map(|due| due.id)
    }

    fn cost(&self) -> (u64, usize) {
        (self.work(), self.bytes())
    }
}
