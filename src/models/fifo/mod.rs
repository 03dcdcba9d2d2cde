//! The first-in, first-out queue.

mod hints;
mod sweep;

use super::container::decision::Decision;
use super::container::ranked::Ranked;
use super::container::sequence::{Planned, Sequence};
use super::container::sweep::Placed;
use super::container::{Container, EXTRACT, INSERT, Order, PEEK, Solve, Specification, Terms};
use crate::End;
use crate::check::{Exhausted, Limits};

pub(crate) struct Fifo;

impl Container for Fifo {
    fn terms(&self) -> &'static Terms {
        &Terms {
            model: "fifo",
            noun: "queue",
            item: "value",
            operations: &[
                ("enqueue", INSERT),
                ("dequeue", EXTRACT),
                ("peek", PEEK),
                ("enq", INSERT),
                ("deq", EXTRACT),
            ],
            fastlin: (
                "queue",
                &[("enq", INSERT), ("deq", EXTRACT), ("peek", PEEK)],
            ),
            order: Some(Order {
                inserted: "enqueued",
                extracted: "dequeued",
                ahead: &["older"],
                is_by_key: false,
            }),
        }
    }

    fn model(&self) -> &'static dyn Specification {
        &Sequence::OldestFirst
    }

    fn standing(&self, _: End, _: i64, inserted: (i64, i64)) -> (i64, i64) {
        inserted
    }

    fn sweep(&self, ranked: &Ranked, limits: &Limits, _: Placed) -> Result<Decision, Exhausted> {
        sweep::sweep(ranked, limits)
    }

    fn solver<'a>(&self, ranked: &'a Ranked) -> Box<dyn Solve + 'a> {
        let planner = hints::Planner::new(ranked);
        Box::new(Planned::new(Sequence::OldestFirst, ranked, planner))
    }
}
