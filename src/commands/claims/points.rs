//! The paper's own linearization points, read off the steps of an execution.

use std::collections::VecDeque;

use super::trial::{Test, Trial, Variant};
use crate::End;
use crate::check::verify::verify;
use crate::engine::Event;
use crate::engine::backend::Schedules;
use crate::harness::Error;
use crate::harness::explore::Execution;
use crate::history::DepqOp;
use crate::history::{History, Operation};
use crate::models::depq::Depq;
use crate::runtime::PaperStep;

/// Steps that commute in memory may still be points, whose order the witness depends on.
fn may_be_point(step: PaperStep) -> bool {
    matches!(
        step,
        PaperStep::BaseInsert(End::Max)
            | PaperStep::Link(End::Max)
            | PaperStep::BaseExtract(_)
            | PaperStep::Mark(_)
    )
}

pub(super) fn are_a_witness(trial: &mut Trial, variants: &[Variant]) -> Result<(), Error> {
    let test: Test = |program, execution| {
        let operations = (execution.operations.iter()).map(|op| op.with(op.action.op()));
        let history = History::new(operations.collect()).map_err(|error| error.to_string())?;
        let threads = program.scenario.0.threads.len() + 1;
        let order = order(execution, history.operations(), threads);
        verify(&Depq, &history, &mut order.into_iter())
            .map_err(|why| format!("the points are no witness ({why})"))
    };
    trial.each_scenario(
        variants,
        Schedules::Reduced,
        |it| it.ordered = may_be_point,
        test,
    )
}

/// L1: an extract takes effect at its last removal from its own end's queue. L2: an insert takes
/// effect on reaching MaxPQ, or just before the extract that returns its key if that is earlier.
fn order(execution: &Execution, operations: &[Operation<DepqOp>], threads: usize) -> Vec<usize> {
    let mut points = vec![usize::MAX; operations.len()];
    let mut current = vec![(0, End::Min); threads];
    // A combiner serves the requests at its end in the order of their announcements.
    let mut announced = [VecDeque::new(), VecDeque::new()];
    let mut combines = vec![false; threads];
    for (index, &(thread, event)) in execution.log.events.iter().enumerate() {
        let (own, last_end) = current[thread];
        match event {
            Event::Call(position) => current[thread].0 = position,
            Event::Step(PaperStep::Announce(end), _) => announced[end as usize].push_back(own),
            Event::Step(PaperStep::Combine(_), _) => combines[thread] = true,
            Event::Step(PaperStep::HandOver(_), _) => combines[thread] = false,
            Event::Step(PaperStep::BaseExtract(_) | PaperStep::Mark(_), _) if !combines[thread] => {
                points[own] = 2 * index
            }
            Event::Step(PaperStep::BaseInsert(End::Max) | PaperStep::Link(End::Max), _) => {
                points[own] = 2 * index
            }
            Event::Step(PaperStep::BaseExtract(end) | PaperStep::Mark(end), key) => {
                current[thread].1 = end;
                points[*announced[end as usize].front().unwrap_or(&own)] = 2 * index;
                if key.is_none() {
                    announced[end as usize].pop_front();
                }
            }
            Event::Step(PaperStep::TestAndSet(true), _) if combines[thread] => {
                _ = announced[last_end as usize].pop_front()
            }
            _ => {}
        }
    }
    for (extract, operation) in operations.iter().enumerate() {
        if let (DepqOp::Extract(..), Some(key)) = (operation.action, operation.action.key())
            && let Some(insert) = operations
                .iter()
                .position(|op| op.action == DepqOp::Insert(key))
        {
            points[insert] = points[insert].min(points[extract] - 1);
        }
    }
    let mut order: Vec<_> = (0..operations.len()).collect();
    order.sort_by_cached_key(|&position| i64::try_from(points[position]).unwrap_or(i64::MAX));
    order
}
