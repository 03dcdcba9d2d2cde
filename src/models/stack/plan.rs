//! Matches pops to pushes for the sweep. With distinct values and no pending pop there is only one way.
//! Otherwise it guesses, and guesses again where the sweep could not follow.

use rustc_hash::FxHashMap;

use super::lives::{Lives, Slot, last_slots};
use super::sweep::Stack;
use crate::check::timeline::{Id, NONE};
use crate::check::{Exhausted, Limits};
use crate::models::container::decision::Decision;
use crate::models::container::ranked::Ranked;
use crate::runtime::split_mix;

/// The most times that a plan is made while it has flaws.
const ATTEMPTS: u64 = 16;

/// What the lives and the two trees take.
const BYTES_PER_OPERATION: usize = 72;

/// If values repeat or pops are pending, an order is only a plan. A refutation always stands.
pub(super) fn plan(ranked: &Ranked, limits: &Limits) -> Result<Decision, Exhausted> {
    i32::try_from(ranked.timeline.len()).map_err(|_| Exhausted::Memory)?;
    let limits = &limits.reserve(BYTES_PER_OPERATION * ranked.timeline.len())?;
    let (last, pending) = (
        last_slots(&ranked.timeline),
        Vec::from_iter(ranked.pending_extracts()),
    );
    // With each push as early as it can be and each pop as late, a pop that finds no copy never can.
    let usual = |id: Id| {
        if ranked.action(id).kind.inserts() {
            id
        } else {
            last[id as usize]
        }
    };
    let mut points: Vec<Slot> = (0..last.len() as Id).map(usual).collect();
    // By push, the pending pop that is to take its value. At first, the earliest takes any number.
    let mut takers = FxHashMap::default();
    let earliest = pending.first().map_or(last.len() as Slot, |&pop| pop);
    let mut best = (usize::MAX, Vec::new());
    for attempt in 0..ATTEMPTS {
        let mut lives = match Lives::new(ranked, &last, &points) {
            Ok(lives) => lives,
            Err(stuck) if attempt == 0 => return Ok(Decision::Stuck(stuck)),
            Err(stuck) => {
                let own = ranked.on_key(ranked.action(stuck).rank).iter();
                let near = own.filter(|&&id| id <= last[stuck as usize]);
                near.for_each(|&id| points[id as usize] = usual(id));
                continue;
            }
        };
        for life in lives.all.iter_mut().filter(|life| life.pop == NONE) {
            let taker = *takers.get(&life.push).unwrap_or(&earliest);
            life.until = life.until.max(taker).max(life.from + 1);
        }
        let mut stack = Stack::new(ranked, &lives, &pending);
        stack.goes_on = lives.is_guess || attempt > 0;
        if let Some(stuck) = stack.pass(ranked, limits)? {
            return Ok(Decision::Stuck(stuck));
        }
        let flaws = stack.too_early.len() + stack.suspects.len();
        if flaws < best.0 {
            best = (flaws, stack.order);
        }
        // Where most values repeat, each change makes more flaws than it mends.
        if flaws == 0 || flaws > 2 * best.0 + ATTEMPTS as usize {
            break;
        }
        takers.extend(stack.too_early);
        // Where the plan is flawed, the operations on those values get other points.
        for (index, slot) in stack.suspects {
            let own = ranked.on_key(ranked.action(lives.all[index].push).rank);
            let at = own.partition_point(|&id| id <= slot);
            for &id in &own[at.saturating_sub(2)..own.len().min(at + 1)] {
                let draw = split_mix(attempt << 32 | u64::from(id));
                points[id as usize] = id + (draw % u64::from(last[id as usize] - id + 1)) as Slot;
            }
        }
    }
    Ok(Decision::Order(best.1))
}
