//! Checks a history of any model, part by part.
//!
//! Horn and Kroening, *Faster Linearizability Checking via P-Compositionality* (2015).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::rounds;
pub(crate) use super::rounds::Tactics;
use super::search::{Furthest, Guide, ModelGuide, Progress, Resumable, Search};
use super::timeline::{self, Id, NONE, Span, Timeline};
use super::verify::{certify, verify};
use super::{
    CheckError, Checker, Exhausted, Finding, Limits, Model, Outcome, Parts, Stop, Stuck, Violation,
};
use crate::history::History;

/// What a part takes beside its [`Search`], however short it is: a dozen small allocations.
const BYTES_PER_PART: usize = 768;
/// How many of the results that a model would have allowed are kept.
const MOST_ALLOWED: usize = 8;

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
pub(crate) fn check_guided<M: Model, G: Guide>(
    model: &M,
    history: &History<M::Op>,
    limits: &Limits,
    tactics: Tactics<'_>,
    guide: impl Fn(&Timeline) -> G,
) -> Result<Outcome, CheckError> {
    let limits = &limits.start();
    let finding = match find(model, history, limits, tactics, guide) {
        Ok(Finding::Witness(order)) => {
            certify(&|order| verify(model, history, order), order, limits)?
        }
        found => found.or_else(Stop::finding)?,
    };
    Ok(Outcome::new(Checker::WingGong, finding))
}

fn find<M: Model, G: Guide>(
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
    let mut searches: Vec<Box<dyn Resumable>> = Vec::with_capacity(parts.len());
    for part in &parts {
        limits.poll(0)?;
        searches.push(Box::new(Search::new(part, guide(part))));
    }
    let stuck: DeadEnd = &|part, furthest| stuck(model, history, part, furthest, limits);
    let mut orders = match search_parts(&parts, searches, tactics, limits, stuck)? {
        Ok(orders) => orders,
        Err(stuck) => return Ok(Finding::Violation(Violation::Stuck(stuck))),
    };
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
            let stuck = stuck(&whole, search.furthest())?;
            Ok(Finding::Violation(Violation::Stuck(stuck)))
        }
    }
}

/// [`stuck`] for some model and history.
type DeadEnd<'a> = &'a dyn Fn(&Timeline, &Furthest) -> Result<Stuck, CheckError>;

/// A legal order of each part, or else where the first part to fail got stuck.
fn search_parts(
    parts: &[Timeline],
    mut searches: Vec<Box<dyn Resumable + '_>>,
    tactics: Tactics<'_>,
    limits: &Limits,
    stuck: DeadEnd<'_>,
) -> Result<Result<Vec<Vec<usize>>, Stuck>, Stop> {
    let running = searches.iter_mut().map(|it| &mut **it as _).collect();
    let failures = rounds::run(parts, running, tactics, limits)?;
    searches.iter().try_for_each(|it| it.consistency())?;
    let Some((part, refutation)) = failures.refuted.first() else {
        let searched = parts.iter().zip(searches);
        let orders = searched.map(|(part, search)| part.positions(search.order()));
        return Ok(Ok(orders.collect()));
    };
    let (timeline, furthest) = (&parts[*part], searches[*part].furthest());
    let mut stuck = match refutation {
        None => stuck(timeline, furthest)?,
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
    Ok(Err(stuck))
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
    let mut timelines = Vec::with_capacity(parts.len());
    for positions in parts {
        limits.poll(0)?;
        timelines.push(Timeline::new(history, positions.into_iter()));
    }
    Ok(timelines)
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
    let due = timeline[furthest.due.expect("a refutation has a dead end").id];
    let action = |position: u32| &history.operations()[position as usize].action;
    let earliest = earliest_place(timeline, &furthest.order, due);

    let mut state = model.init();
    let mut allowed = Vec::new();
    for at in 0..=furthest.order.len() {
        let is_near_end = furthest.order.len() - at < MOST_ALLOWED;
        if at >= earliest && (is_near_end || limits.poll(0).is_ok()) {
            keep_latest(&mut allowed, model.allowed(&state, action(due.position)));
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

/// The first place in `order` that comes after all that precedes `due`.
fn earliest_place(timeline: &Timeline, order: &[Id], due: Span) -> usize {
    let precedes = |&id: &Id| id == due.leader || timeline[id].ret < due.call;
    order.iter().rposition(precedes).map_or(0, |at| at + 1)
}

/// Adds `results` to `allowed`, which keeps only the latest few that differ.
fn keep_latest(allowed: &mut Vec<String>, results: Vec<String>) {
    for result in results {
        allowed.retain(|earlier| *earlier != result);
        allowed.push(result);
    }
    allowed.drain(..allowed.len().saturating_sub(MOST_ALLOWED));
}
