//! Claims about the shape of the two lists between steps.

use std::any::Any;
use std::cell::RefCell;
use std::sync::Arc;

use super::trial::{Test, Trial, Variant};
use crate::End;
use crate::engine::backend::Schedules;
use crate::engine::search::Bound;
use crate::harness::explore::{Program, Watcher};
use crate::harness::{Depq, Error, Scenario};
use crate::queue::snapshot::ListShape;
use crate::queue::{ListDepq, SkipListDepq};
use crate::runtime::Instrumented;

fn shapes(queue: &dyn Any) -> [ListShape; 2] {
    let queue = queue.downcast_ref::<Box<dyn Depq>>().expect("it is a DEPQ");
    let queue: &dyn Any = &**queue;
    if let Some(list) = queue.downcast_ref::<ListDepq<i64, Instrumented>>() {
        return list.shapes();
    }
    let skip_list = queue.downcast_ref::<SkipListDepq<i64, Instrumented>>();
    (skip_list.expect("these claims are put to the queues of shared nodes")).shapes()
}

/// Makes each execution of `program` complain of the first invariant that breaks.
fn watch_invariants(program: &mut Program) {
    program.watch = Some(Arc::new(|| -> Watcher {
        // The dummy, which has no key, is logically deleted from the start.
        let deleted = RefCell::new([vec![None], vec![None]]);
        Box::new(move |queue| {
            (End::BOTH.into_iter().zip(shapes(queue))).try_for_each(|(end, shape)| {
                let checked = check(end, &shape, &mut deleted.borrow_mut()[end as usize]);
                checked.map_err(|broken| format!("in L_{end}, {broken}"))
            })
        })
    }));
}

pub(super) fn invariants(trial: &mut Trial, variant: Variant) -> Result<(), Error> {
    let test: Test = |_, execution| execution.complaint.clone().map_or(Ok(()), Err);
    trial.each_scenario(&[variant], Schedules::EveryStep, watch_invariants, test)
}

/// `deleted` holds the nodes to which a pointer has ever been marked.
fn check(end: End, shape: &ListShape, deleted: &mut Vec<Option<i64>>) -> Result<(), &'static str> {
    let known = deleted.len();
    for &(key, marked) in &shape.nodes {
        if marked && !deleted.contains(&key) {
            deleted.push(key);
        }
    }
    let just_marked = deleted.len() > known;
    let prefix = shape
        .nodes
        .iter()
        .take_while(|(key, _)| deleted.contains(key))
        .count();
    let rest = &shape.nodes[prefix..];
    if !shape.finite {
        Err("the pointers run in a circle")
    } else if prefix == 0 {
        Err("Head points to a node that is not deleted")
    } else if rest.iter().any(|(key, _)| deleted.contains(key)) {
        Err("the deleted nodes are not a prefix")
    } else if !rest.is_sorted_by(|a, b| end.before(&a.0, &b.0)) {
        Err("the undeleted nodes are not sorted")
    } else if shape
        .last_deleted
        .is_none_or(|at| at + 1 + usize::from(just_marked) != prefix)
    {
        Err("LastDeleted is not the last deleted node, or the one before it right after the mark")
    } else {
        Ok(())
    }
}

/// The figure's state (c): 3 comes before 4 in both lists, behind 5 and deleted in L_max.
pub(super) fn twist(trial: &mut Trial, bound: Bound) -> Result<(), Error> {
    let threads: &[&[&str]] = &[
        &["extract_min", "extract_max", "insert 3", "extract_max"],
        &["insert 4"],
    ];
    let mut program = Variant::of("list").program(&Scenario::new(&[1, 2, 5], threads)?)?;
    program.watch = Some(Arc::new(|| -> Watcher {
        Box::new(|queue| {
            let [min, max] = shapes(queue);
            let keys = |shape: ListShape| shape.nodes.into_iter().filter_map(|node| node.0);
            let twisted = keys(min).eq([1, 2, 3, 4, 5]) && keys(max).eq([5, 3, 4, 2, 1]);
            if twisted {
                Err("L_min is 1 2 3 4 5 while L_max is 5 3 4 2 1".to_owned())
            } else {
                Ok(())
            }
        })
    }));
    let (mut count, mut state) = (0, None);
    let all = Schedules::EveryStep(bound);
    trial.each(&program, all, &mut |execution| {
        count += u64::from(execution.complaint.is_some());
        state = state.take().or(execution.complaint.clone());
        Ok(())
    })?;
    match state {
        Some(state) => trial.tally.shown = Some(format!("in {count} executions, {state}")),
        None => trial.refute("the state is never reached"),
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::Limits;
    use crate::harness::explore::Executions;

    /// A claim stops at the first failure of any kind, so here the watcher is heard alone.
    #[test]
    fn an_insert_that_ignores_the_mark_breaks_an_invariant() {
        let scenario = Scenario::new(&[2], &[&["insert 1"], &["extract_min"]]).unwrap();
        for (subject, breaks) in [("list", false), ("list-ignores-mark", true)] {
            let mut program = Variant::of(subject).program(&scenario).unwrap();
            program.subject = program.subject.allow_leaks();
            watch_invariants(&mut program);
            let all = Schedules::EveryStep(Bound::NONE);
            let mut search = Executions::start(&program, all, &Limits::default()).unwrap();
            let mut executions = std::iter::from_fn(|| search.next().unwrap());
            let complaint = executions.find_map(|it| it.complaint);
            assert_eq!(complaint.is_some_and(|it| it.contains("L_min")), breaks);
        }
    }
}
