//! The stack.

mod lives;
mod min_tree;
mod plan;
mod sweep;

use super::container::decision::Decision;
use super::container::ranked::Ranked;
use super::container::sequence::{Planned, Sequence};
use super::container::sweep::Placed;
use super::container::{Container, EXTRACT, INSERT, Order, PEEK, Solve, Specification, Terms};
use crate::End;
use crate::check::{Exhausted, Limits};

pub(crate) struct Stack;

impl Container for Stack {
    fn terms(&self) -> &'static Terms {
        &Terms {
            model: "stack",
            noun: "stack",
            item: "value",
            operations: &[
                ("push", INSERT),
                ("pop", EXTRACT),
                ("peek", PEEK),
                ("top", PEEK),
            ],
            fastlin: (
                "stack",
                &[("push", INSERT), ("pop", EXTRACT), ("peek", PEEK)],
            ),
            order: Some(Order {
                inserted: "pushed",
                extracted: "popped",
                ahead: &["newer"],
                is_by_key: false,
            }),
        }
    }

    fn model(&self) -> &'static dyn Specification {
        &Sequence::NewestFirst
    }

    fn standing(&self, _: End, _: i64, (first, last): (i64, i64)) -> (i64, i64) {
        (!last, !first)
    }

    fn sweep(&self, ranked: &Ranked, limits: &Limits, _: Placed) -> Result<Decision, Exhausted> {
        plan::plan(ranked, limits)
    }

    fn solver<'a>(&self, ranked: &'a Ranked) -> Box<dyn Solve + 'a> {
        Box::new(Planned::new(Sequence::NewestFirst, ranked, Planner(ranked)))
    }
}

struct Planner<'a>(&'a Ranked<'a>);

impl Solve for Planner<'_> {
    fn solve(&mut self, _: u64, limits: &Limits) -> Result<Option<Decision>, Exhausted> {
        plan::plan(self.0, limits).map(Some)
    }
}
