//! The double-ended priority queue: its model and its checkers.

mod counting;
mod hints;
mod model;
mod pending;
mod rank_set;
mod repair;
mod solver;
mod supply;
mod sweep;

pub use model::Depq;

use super::container::decision::Decision;
use super::container::ranked::Ranked;
use super::container::sweep::Placed;
use super::container::{
    self, Answer, Container, EXTRACT, INSERT, Op, Order, PEEK, Solve, Specification, Terms,
};
use crate::End;
use crate::check::timeline::Id;
use crate::check::{CheckError, Checker, Exhausted, Limits, Outcome};
use crate::history::History;

/// Checks a history of a double-ended priority queue. See [the module](crate::check) for an example.
///
/// # Errors
///
/// If `checker` is [`Checker::Sweep`] and the history is outside its limits; if an extract or a
/// peek has a result but no return, or the reverse; or if depq-check catches itself in a mistake.
pub fn check_depq(
    history: &History<Op>,
    checker: Checker,
    limits: &Limits,
) -> Result<Outcome, CheckError> {
    container::check(&Depq, history, checker, limits)
}

const EXTRACT_MAX: Op = Op::Extract(End::Max, Answer::Unknown);
const PEEK_MAX: Op = Op::Peek(End::Max, Answer::Unknown);

impl Container for Depq {
    fn terms(&self) -> &'static Terms {
        &Terms {
            model: "depq",
            noun: "queue",
            item: "key",
            operations: &[
                ("insert", INSERT),
                ("extract_min", EXTRACT),
                ("extract_max", EXTRACT_MAX),
                ("peek_min", PEEK),
                ("peek_max", PEEK_MAX),
            ],
            fastlin: (
                "priorityqueue",
                &[
                    ("insert", INSERT),
                    ("poll", EXTRACT_MAX),
                    ("peek", PEEK_MAX),
                ],
            ),
            order: Some(Order {
                inserted: "inserted",
                extracted: "extracted",
                ahead: &["smaller", "larger"],
                is_by_key: true,
            }),
        }
    }

    fn model(&self) -> &'static dyn Specification {
        &Depq
    }

    fn standing(&self, end: End, key: i64, _: (i64, i64)) -> (i64, i64) {
        match end {
            End::Min => (key, key),
            End::Max => (!key, !key),
        }
    }

    fn obstacle(&self, ranked: &Ranked) -> Option<(&'static str, Id)> {
        let peek = ranked.actions.iter().position(|it| it.kind.looks());
        let peek = peek.map(|id| ("the history has a peek", id as Id));
        let both = peek.into_iter().chain(ranked.repeat_or_pending_extract());
        both.min_by_key(|it| it.1)
    }

    fn sweep(
        &self,
        ranked: &Ranked,
        limits: &Limits,
        placed: Placed,
    ) -> Result<Decision, Exhausted> {
        sweep::sweep(ranked, limits, placed)
    }

    fn solver<'a>(&self, ranked: &'a Ranked) -> Box<dyn Solve + 'a> {
        Box::new(solver::Solver::new(ranked))
    }
}
