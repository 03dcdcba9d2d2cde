//! Looks for a witness by local search. A greedy pass builds an order, and where it is stuck, a few
//! random moves change when it aims to place operations nearby. They are kept if it then gets further.
//!
//! It never refutes a history, and no witness is reported unverified, so it cannot cause a wrong verdict.

mod draft;
mod draws;
mod greedy;
mod moves;
mod windows;

use crate::check::search::Open;
use crate::check::timeline::Id;
use crate::check::{Exhausted, Limits};
use crate::models::container::ranked::Ranked;
use draft::Draft;
use draws::Draws;
use greedy::Plan;
use moves::Moves;

/// The most moves that are made in a row, on average, before they are all taken back.
const LONGEST_WALK: usize = 32;
/// How often a move that finds nothing to change is drawn again.
const REDRAWS: usize = 16;

pub(super) struct Repair<'a> {
    draft: Draft<'a>,
    /// The stuck operation that returns last.
    furthest: Option<Open>,
    /// The moves made since that one was found.
    failures: usize,
    /// Whether any of them is in force.
    has_moved: bool,
    draws: Draws,
    work: u64,
}

impl<'a> Repair<'a> {
    pub fn new(ranked: &'a Ranked, limits: &Limits) -> Result<Self, Exhausted> {
        limits.poll(Draft::bytes(ranked))?;
        Ok(Repair {
            draft: Draft::new(ranked),
            furthest: None,
            failures: 0,
            has_moved: false,
            draws: Draws::default(),
            work: 0,
        })
    }

    /// Looks on, for `allowance` steps. It cannot be resumed after an error.
    pub fn run(&mut self, allowance: u64, limits: &Limits) -> Result<Option<Vec<Id>>, Exhausted> {
        self.draft.frontier.limits = *limits;
        for _ in 0..allowance {
            self.work += 1;
            let has_more = self.draft.begin_step();
            // A step may look at every open operation.
            self.draft
                .frontier
                .must_stop(self.draft.frontier.open().len());
            self.draft.frontier.status()?;
            if !has_more {
                return Ok(Some(self.draft.order()));
            }
            match greedy::plan(&self.draft) {
                Some(Plan::Place(ops, effect)) => self.draft.place(&ops, effect),
                Some(Plan::Hurry(id, by)) => {
                    self.draft.set_window(id, |window| window.by = by);
                    self.draft.rewind(self.draft.step_at(by));
                }
                None => self.get_unstuck(),
            }
            self.draft.frontier.status()?;
        }
        Ok(None)
    }

    /// The operation that no pass has got past.
    pub fn furthest(&self) -> Option<Id> {
        self.furthest.map(|open| open.id)
    }

    /// The steps taken so far.
    pub fn work(&self) -> u64 {
        self.work
    }

    pub fn bytes(&self) -> usize {
        Draft::bytes(self.draft.ranked)
    }

    fn get_unstuck(&mut self) {
        let due = self.draft.frontier.open()[0];
        // A move may look at every step of an operation, or at every pending one.
        self.draft.frontier.must_stop(
            self.draft.steps_during(due.id).count() + self.draft.ranked.timeline.pending.len(),
        );
        // A repair may take several moves, of which the first make matters no better, or worse.
        let walk = LONGEST_WALK.min(2 + self.failures / 2);
        if self.furthest.is_none_or(|furthest| furthest.ret < due.ret) {
            self.draft.commit();
            (self.furthest, self.failures) = (Some(due), 0);
        } else if self.has_moved && self.draws.one_in(walk) {
            self.has_moved = false;
            return self.draft.revert();
        }
        let mut moves = Moves {
            draft: &mut self.draft,
            draws: &mut self.draws,
            failures: self.failures,
        };
        let step = (0..REDRAWS).find_map(|_| moves.any(due.id));
        self.draft.rewind(step.unwrap_or(usize::MAX));
        self.has_moved = true;
        self.failures += 1;
    }
}
