//! Checks a history of any model, part by part.
//!
//! Horn and Kroening, *Faster Linearizability Checking via P-Compositionality* (2015).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::rounds;
pub(crate) use super::rounds::Tactics;
use super::search::{Furthest, Guide, ModelGuide, Progress, Search};
use super::timeline::{self, NONE, Timeline};
use super::verify::certify;
use super::{
    CheckError, Checker, Exhausted, Finding, Limits, Model, Outcome, Parts, Stop, Stuck, Violation,
};
use crate::history::History;

/// What a part takes beside its [`Search`], however short it is: a dozen small allocations.
const BYTES_PER_PART: usize = 768;

/// Checks a history of a model that is ours, so that a contradiction in it is our bug.
pub(crate) fn check_trusted<M: Model>(
    model: &M,
    history: &History<M::Op>,
    limits: &Limits,
) -> Result<Outcome, CheckError> {
    let tactics = Tactics {
        refute: &|_, _| None,
        all_parts: false,
    };
    check_guided(model, history, limits, tactics, |part| {
        ModelGuide::new(model, part.actions(history).collect())
    })
}

/// Checks `history` against `model`, searching each part with the guide that `guide` makes for it.
pub(crate) fn check_guided<M: Model, G: Guide + Send>(
    model: &M,
    history: &History<M::Op>,
    limits: &Limits,
    tactics: Tactics<'_>,
    guide: impl Fn(&Timeline) -> G,
) -> Result<Outcome, CheckError> {
    let limits = &limits.start();
    let finding = match find(model, history, limits, tactics, guide) {
        Ok(Finding::Witness(order)) => certify(model, history, order, limits)?,
        found => found.or_else(Stop::finding)?,
    };
    Ok(Outcome {
        checker: Checker::WingGong,
        finding,
    })
}

fn find<M: Model, G: Guide + Send>(
    model: &M,
    history: &History<M::Op>,
    limits: &Limits,
    tactics: Tactics<'_>,
    guide: impl Fn(&Timeline) -> G,
) -> Result<Finding, Stop> {
    let limits = &timeline::reserve(history, limits)?;
    let per_part = size_of::<Search<G>>() + BYTES_PER_PART;
    let parts = split(model, history, limits, per_part)?;
    let limits = &limits.reserve(parts.len() * per_part)?;
    let mut searches = Vec::with_capacity(parts.len());
    for part in &parts {
        limits.poll(0)?;
        searches.push(Search::new(part, guide(part)));
    }
    let failures = rounds::run(
        &parts,
        searches.iter_mut().map(|it| it as _).collect(),
        tactics,
        limits,
    )?;
    searches.iter().try_for_each(Search::consistency)?;
    if let Some((part, refutation)) = failures.refuted.first() {
        let (timeline, furthest) = (&parts[*part], searches[*part].furthest());
        let mut stuck = match refutation {
            None => stuck(model, history, timeline, furthest, limits)?,
            Some(refutation) => Stuck {
                operation: refutation.operation,
                order: timeline.positions(&furthest.order),
                allowed: Vec::new(),
                refutation: Some(refutation.clone()),
                parts: None,
            },
        };
        let firsts = |some: &mut dyn Iterator<Item = usize>| {
            let mut firsts: Vec<_> = some.map(|part| parts[part][0].position as usize).collect();
            firsts.sort_unstable();
            firsts
        };
        stuck.parts = tactics.all_parts.then(|| Parts {
            failing: firsts(&mut failures.refuted.iter().map(|it| it.0)),
            undecided: firsts(&mut failures.undecided.iter().copied()),
            count: parts.len(),
        });
        return Ok(Finding::Violation(Violation::Stuck(stuck)));
    }
    let orders = parts.iter().zip(searches);
    let mut orders: Vec<_> = orders
        .map(|(part, search)| part.positions(search.order()))
        .collect();
    if orders.len() == 1 {
        return Ok(Finding::Witness(orders.remove(0)));
    }
    limits.poll(0)?;
    let whole = Timeline::whole(history);
    limits.poll(0)?;
    if let Some(order) = merge(&whole, &orders) {
        return Ok(Finding::Witness(order));
    }

    // At tied times the threads' own orders can forbid every merge of legal parts, or just this one.
    let guide = ModelGuide::new(model, whole.actions(history).collect());
    let mut search = Search::new(&whole, guide);
    let progress = search.run(u64::MAX, limits)?;
    search.consistency()?;
    match progress {
        Progress::Linearized => Ok(Finding::Witness(whole.positions(search.order()))),
        _ => {
            let stuck = stuck(model, history, &whole, search.furthest(), limits)?;
            Ok(Finding::Violation(Violation::Stuck(stuck)))
        }
    }
}

/// The parts of `history`, if there is room for `per_part` bytes for each.
fn split<M: Model>(
    model: &M,
    history: &History<M::Op>,
    limits: &Limits,
    per_part: usize,
) -> Result<Vec<Timeline>, Exhausted> {
    const POLL_EVERY: usize = 1 << 10;
    let mut numbers = FxHashMap::default();
    let mut parts: Vec<Vec<u32>> = Vec::new();
    for (position, op) in history.operations().iter().enumerate() {
        if position % POLL_EVERY == 0 {
            limits.poll(parts.len() * per_part)?;
        }
        let part = model.partition(&op.action);
        let number = *numbers.entry(part).or_insert_with(|| {
            parts.push(Vec::new());
            parts.len() - 1
        });
        parts[number].push(position as u32);
    }
    let timeline = |positions: Vec<u32>| {
        limits.poll(0)?;
        Ok(Timeline::new(history, positions.into_iter()))
    };
    parts.into_iter().map(timeline).collect()
}

/// Interleaves the parts' orders, always taking the earliest call among those that have their
/// thread's turn. `None` if that runs into a cycle.
fn merge(whole: &Timeline, orders: &[Vec<usize>]) -> Option<Vec<usize>> {
    let mut ids = vec![NONE; whole.len()];
    for (id, span) in whole.spans.iter().enumerate() {
        ids[span.position as usize] = id as u32;
    }
    let head = |part: usize, at: usize| Some(Reverse((ids[*orders[part].get(at)?], part, at)));
    let mut heads: BinaryHeap<_> = (0..orders.len()).filter_map(|part| head(part, 0)).collect();
    let mut merged = Vec::with_capacity(whole.len());
    let mut placed = vec![false; whole.len()];
    let mut waiting_for = FxHashMap::default();
    while let Some(next @ Reverse((id, part, at))) = heads.pop() {
        let leader = whole[id].leader;
        if leader != NONE && !placed[leader as usize] {
            waiting_for.insert(leader, next);
            continue;
        }
        placed[id as usize] = true;
        merged.push(orders[part][at]);
        heads.extend(head(part, at + 1));
        heads.extend(waiting_for.remove(&id));
    }
    waiting_for.is_empty().then_some(merged)
}

/// Describes the furthest dead end, with the results that the model allows its due operation at
/// each place in that order where it could stand: only the last few, once a limit has run out.
fn stuck<M: Model>(
    model: &M,
    history: &History<M::Op>,
    timeline: &Timeline,
    furthest: &Furthest,
    limits: &Limits,
) -> Result<Stuck, CheckError> {
    const MOST_ALLOWED: usize = 8;
    let due = timeline[furthest.due.expect("a refutation has a dead end").id];
    let action = |position: u32| &history.operations()[position as usize].action;
    let precedes = |&id: &u32| id == due.leader || timeline[id].ret < due.call;
    let earliest = (furthest.order.iter().rposition(precedes)).map_or(0, |at| at + 1);

    let mut state = model.init();
    let mut allowed = Vec::new();
    for at in 0..=furthest.order.len() {
        let is_near_end = furthest.order.len() - at < MOST_ALLOWED;
        if at >= earliest && (is_near_end || limits.poll(0).is_ok()) {
            for result in model.allowed(&state, action(due.position)) {
                allowed.retain(|earlier| *earlier != result);
                allowed.push(result);
            }
            allowed.drain(..allowed.len().saturating_sub(MOST_ALLOWED));
        }
        if let Some(&id) = furthest.order.get(at)
            && model
                .apply(&mut state, action(timeline[id].position))
                .is_none()
        {
            return Err(CheckError::inconsistent(timeline[id].position));
        }
    }
    // After a pending operation, the search tries only those that need it.
    let was_tried = (furthest.order.last()).is_none_or(|&id| !timeline[id].is_pending());
    if was_tried && model.apply(&mut state, action(due.position)).is_some() {
        return Err(CheckError::inconsistent(due.position));
    }
    Ok(Stuck {
        operation: due.position as usize,
        order: timeline.positions(&furthest.order),
        allowed,
        refutation: None,
        parts: None,
    })
}
