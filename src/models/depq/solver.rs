//! Decides a history or a part of one by counting, Wing–Gong and local search, each in its turn.

use super::counting;
use super::hints::DepqGuide;
use super::repair::Repair;
use crate::check::search::{Resumable, Search};
use crate::check::timeline::Id;
use crate::check::{Exhausted, Limits};
use crate::models::container::Solve;
use crate::models::container::decision::Decision;
use crate::models::container::ranked::Ranked;

/// How many steps Wing–Gong may lose to backtracking before the local search joins in, and one
/// more for each operation that it has placed.
const HEAD_START: u64 = 1 << 10;

/// The steps of the local search for each of Wing–Gong, whose steps are slower.
const REPAIR_SHARE: u64 = 2;

pub(super) struct Solver<'a> {
    ranked: &'a Ranked<'a>,
    search: Search<'a, DepqGuide<'a>>,
    /// Without choices Wing–Gong is one pass, and anything before it would only slow it down.
    has_choices: bool,
    repair: Option<Repair<'a>>,
}

impl<'a> Solver<'a> {
    pub fn new(ranked: &'a Ranked) -> Self {
        let guide = DepqGuide::new(ranked);
        Solver {
            ranked,
            has_choices: guide.has_choices(),
            search: Search::new(&ranked.timeline, guide),
            repair: None,
        }
    }
}

impl Solve for Solver<'_> {
    fn solve(&mut self, allowance: u64, limits: &Limits) -> Result<Option<Decision>, Exhausted> {
        if self.has_choices
            && self.cost().0 == 0
            && let Some(units) = if_it_fits(counting::refute(self.ranked, limits))?.flatten()
        {
            return Ok(Some(Decision::Refuted(units)));
        }
        let pause = self.search.work().saturating_add(allowance);
        while let left @ 1.. = pause.saturating_sub(self.search.work()) {
            let mut turn = HEAD_START;
            if let Some(repair) = &mut self.repair {
                // Turns grow, and even the first is long enough for a pass with some repairs.
                let length = self.ranked.timeline.len() as u64;
                turn = self.search.work().max(2 * length).min(left);
                if let Some(order) = repair.run(REPAIR_SHARE * turn, limits)? {
                    return Ok(Some(Decision::Order(order)));
                }
            }
            let held = self.repair.as_ref().map_or(0, Repair::bytes);
            if let Some(decision) = self.search.solve(turn, &limits.less(held))? {
                return Ok(Some(decision));
            }
            let placed = self.search.order().len() as u64;
            if self.repair.is_none() && self.search.work() > HEAD_START + 2 * placed {
                let limits = limits.less(self.search.bytes());
                self.repair = if_it_fits(Repair::new(self.ranked, &limits))?;
            }
        }
        Ok(None)
    }

    fn stuck(&self) -> Option<Id> {
        let repaired = self.repair.as_ref().and_then(Repair::furthest);
        let both = repaired.into_iter().chain(self.search.stuck());
        both.max_by_key(|&id| self.ranked.timeline[id].ret)
    }

    fn cost(&self) -> (u64, usize) {
        let (work, bytes) = (self.repair.as_ref()).map_or((0, 0), |it| (it.work(), it.bytes()));
        (self.search.work() + work, self.search.bytes() + bytes)
    }
}

/// Wing–Gong may yet finish within a memory limit that has no room for a helper.
fn if_it_fits<T>(result: Result<T, Exhausted>) -> Result<Option<T>, Exhausted> {
    match result {
        Err(Exhausted::Memory) => Ok(None),
        other => other.map(Some),
    }
}
