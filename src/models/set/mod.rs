//! The set, in which each key is one bit.

mod bits;
#[cfg(feature = "harness")]
mod explain;
mod jepsen;
mod model;
mod snapshots;

pub(super) use jepsen::from_jepsen;

use super::container::decision::Decision;
use super::container::ranked::Ranked;
use super::container::sweep::Placed;
use super::container::{Container, Op, Solve, Specification, Terms, Verb};
#[cfg(feature = "harness")]
use super::{container::Wording, describe::Blame};
use crate::End;
use crate::check::search::Search;
use crate::check::timeline::Id;
use crate::check::{Exhausted, Limits};

const ADD: Op = Op::Keyed(Verb::Add, 0, None);
const REMOVE: Op = Op::Keyed(Verb::Remove, 0, None);
const CONTAINS: Op = Op::Keyed(Verb::Contains, 0, None);

pub(crate) struct Set;

impl Container for Set {
    fn terms(&self) -> &'static Terms {
        &Terms {
            model: "set",
            noun: "set",
            item: "key",
            operations: &[("add", ADD), ("remove", REMOVE), ("contains", CONTAINS)],
            fastlin: (
                "set",
                &[
                    ("insert", Op::Keyed(Verb::Add, 0, Some(true))),
                    ("remove", Op::Keyed(Verb::Remove, 0, Some(true))),
                    ("contains_true", Op::Keyed(Verb::Contains, 0, Some(true))),
                    ("contains_false", Op::Keyed(Verb::Contains, 0, Some(false))),
                    ("contains", CONTAINS),
                ],
            ),
            order: None,
        }
    }

    fn model(&self) -> &'static dyn Specification {
        &model::Members
    }

    /// No key is in the way of another.
    fn standing(&self, _: End, _: i64, _: (i64, i64)) -> (i64, i64) {
        (0, 0)
    }

    fn obstacle(&self, _: &Ranked) -> Option<(&'static str, Id)> {
        None
    }

    fn sweep(
        &self,
        ranked: &Ranked,
        limits: &Limits,
        placed: Placed,
    ) -> Result<Decision, Exhausted> {
        let (order, stuck) = bits::sweep(ranked, limits, placed)?;
        Ok(stuck.map_or(Decision::Order(order), Decision::Stuck))
    }

    fn solver<'a>(&self, ranked: &'a Ranked) -> Box<dyn Solve + 'a> {
        Box::new(Search::new(&ranked.timeline, bits::Bits::new(ranked)))
    }

    #[cfg(feature = "harness")]
    fn blame(&self, core: &Ranked, wording: Wording, limits: &Limits) -> Option<Blame> {
        explain::blame(self.terms(), core, wording, limits)
    }
}
