//! Takes the search of one scenario one bound deeper, by the cheapest means that are sound for it.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::example::Example;
use super::program::Program;
use super::search::{GoOn, Searched};
use super::settings::{Explore, Strategy};
use crate::check::{Exhausted, RankErrors};
use crate::engine::backend::Schedules;
use crate::engine::search::{Bound, Pct, Random};
use crate::engine::{Engine, Racy};
use crate::harness::error::{Cause, Error};
use crate::harness::scenario::Scenario;

/// How many executions PCT and random try unless told otherwise, and in their first turn of several.
const SAMPLES: (u64, u64) = (10_000, 100);

/// How often PCT changes priorities when preemptions have no bound.
const PCT_CHANGES: usize = 4;

/// A subject that may share something unseen is searched with nothing left out up to this many
/// preemptions, and further while that is expected to take at most this many executions.
const GUARD: (usize, u64) = (1, 500);

/// Under a lock, the search with no bound is far shorter than one with two preemptions. So it is tried
/// first, with so many executions for each order of whole operations, and at most so many in all.
const ATTEMPT: (u64, u64) = (16, 2000);

/// How far the search of a scenario has come.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Depth {
    /// The bound up to which it has been searched in full.
    pub(super) covered: Option<Bound>,
    pub(crate) executions: u64,
    pub(super) steps: u64,
    pub(super) outcomes: usize,
    pub(super) rank_errors: RankErrors,
    /// Whether what is covered rests on the threads' sharing nothing unseen, which nobody has vouched for.
    pub(super) on_trust: bool,
    /// Whether it is known to fail with more preemptions than were asked for.
    pub(super) fails_deeper: bool,
    /// The instructions of a library whose plain accesses are steps.
    pub(super) racy: BTreeSet<u64>,
    irreducible: bool,
    /// The most executions that the search with no bound has been given. It is not tried with fewer.
    attempt: u64,
    /// The executions at the latest bound, and how many times as many the next is expected to take.
    cost: u64,
    growth: u64,
}

impl Depth {
    /// For a search for a failure that is simpler than `known`. Only one with a bound finds the
    /// fewest preemptions.
    pub(super) fn after(known: &Example) -> Self {
        Depth {
            racy: known.execution.log.racy.sites.clone(),
            attempt: u64::MAX,
            ..Depth::default()
        }
    }
}

pub(crate) struct Deepened {
    pub depth: Depth,
    /// The failing execution, or else the last.
    pub example: Option<Example>,
    pub exhausted: Option<Exhausted>,
}

impl Deepened {
    pub fn fails(&self) -> bool {
        self.example.as_ref().is_some_and(Example::fails)
    }
}

struct Deepening<'a> {
    explore: &'a Explore,
    program: Program,
    go_on: GoOn<'a>,
    so_far: Deepened,
}

impl Explore {
    /// Whether a search up to `bound` has nothing to add.
    pub(super) fn has_reached(&self, depth: &Depth, bound: Bound) -> bool {
        let is_sampled = self.strategy != Strategy::Dfs && self.duration.is_none();
        depth.covered.is_some_and(|it| it.most() >= bound.most())
            || depth.executions >= self.iterations.unwrap_or(u64::MAX)
            || is_sampled && depth.executions > 0
    }

    /// Searches `scenario` up to `bound` at least, unless it fails or something stops it.
    pub(crate) fn deepen(
        &self,
        scenario: &Scenario,
        mut depth: Depth,
        bound: Bound,
        go_on: GoOn<'_>,
    ) -> Result<Deepened, Error> {
        let mut program = self.program(scenario);
        let (sites, grows) = (std::mem::take(&mut depth.racy), true);
        program.racy = Arc::new(Racy { sites, grows });
        program.restores = self.subject.foreign.is_some();
        let (example, exhausted) = (None, None);
        let mut deepening = Deepening {
            explore: self,
            program,
            go_on,
            so_far: Deepened {
                depth,
                example,
                exhausted,
            },
        };
        match (self.engine, self.strategy) {
            (Engine::Loom, _) => deepening.under_loom(bound)?,
            (_, Strategy::Dfs) => deepening.in_full(bound)?,
            _ => deepening.sample()?,
        }
        let mut deepened = deepening.so_far;
        deepened.depth.racy = deepening.program.racy.sites.clone();
        if let Some(example) = &mut deepened.example {
            let passed = deepened.depth.covered.map(Bound::most);
            example.fewest = example.preemptions().checked_sub(1) <= passed;
        }
        Ok(deepened)
    }
}

impl Deepening<'_> {
    /// One search of at most so many executions.
    fn search(
        &mut self,
        schedules: &dyn Fn() -> Schedules,
        bound: Bound,
        most: u64,
    ) -> Result<Searched, Error> {
        let (explore, so_far) = (self.explore, &mut self.so_far);
        let left = (explore.iterations).map(|all| all - so_far.depth.executions);
        self.program.most = left.unwrap_or(u64::MAX).min(most);
        let mut searched = explore.search(&mut self.program, (schedules, bound), self.go_on)?;
        let depth = &mut so_far.depth;
        depth.executions += searched.executions;
        depth.steps += searched.steps;
        depth.outcomes = depth.outcomes.max(searched.outcomes);
        depth.rank_errors.add(&searched.rank_errors);
        depth.irreducible |= searched.irreducible;
        so_far.exhausted = searched.exhausted;
        so_far.example = searched.example.take().or(so_far.example.take());
        Ok(searched)
    }

    fn has_searched(&mut self, searched: &Searched, covered: Bound) {
        let depth = &mut self.so_far.depth;
        // The first preemption can come at any step, and each later one adds less than the one before.
        depth.growth = match depth.cost {
            0 => searched.steps / searched.executions.max(1) / 4,
            before => searched.executions / before,
        };
        (depth.covered, depth.cost) = (Some(covered), searched.executions);
    }

    fn sample(&mut self) -> Result<(), Error> {
        let (explore, done) = (self.explore, self.so_far.depth.executions);
        let (bound, threads) = (explore.bound.unwrap_or_default(), self.program.workers());
        let seed = explore.seed.wrapping_add(done);
        let schedules = || match explore.strategy {
            Strategy::Pct => Schedules::by(Pct::new(seed, threads, bound.0.unwrap_or(PCT_CHANGES))),
            _ => Schedules::by(Random::new(seed)),
        };
        let most = match explore.duration {
            Some(_) => done.max(SAMPLES.1),
            None => explore.iterations.unwrap_or(SAMPLES.0),
        };
        self.search(&schedules, bound, most).map(drop)
    }

    fn under_loom(&mut self, bound: Bound) -> Result<(), Error> {
        // Loom does not say whether its bound was in the way. It is likely not once more adds nothing.
        let depth = &self.so_far.depth;
        let is_level = depth.growth == 1 && depth.covered.is_some_and(|it| it.most() > 2);
        let bound = if is_level { self.explore.cap() } else { bound };
        let before = depth.cost;
        let searched = self.search(&|| Schedules::All(bound), bound, u64::MAX)?;
        if searched.ended {
            self.has_searched(&searched, bound);
            self.so_far.depth.growth = 1 + u64::from(searched.executions > before);
        }
        Ok(())
    }

    fn in_full(&mut self, bound: Bound) -> Result<(), Error> {
        let (subject, prune) = (&self.explore.subject, self.explore.prune);
        let is_vouched = subject.properties.fully_seen || prune == Some(true);
        // A library shows every access.
        let is_trusted = is_vouched || subject.foreign.is_some();
        let depth = &self.so_far.depth;
        let expected = bound.0.map(|_| depth.cost.saturating_mul(depth.growth));
        let is_guard = bound.most() <= GUARD.0 || expected.is_some_and(|it| it <= GUARD.1);
        let is_plain =
            |depth: &Depth| prune == Some(false) || !is_trusted && (is_guard || depth.irreducible);
        let cap = self.explore.cap();
        let first = (ATTEMPT.0 * self.program.scenario.0.orders()).min(ATTEMPT.1);
        let most = match (expected, cap) {
            (None, _) => u64::MAX,
            _ if bound.most() == 0 || cap.most() == 1 => 0,
            // What the attempt does is then needed in any case.
            (Some(expected), Bound::NONE) => first.max(expected.saturating_mul(2)),
            (Some(expected), _) if bound.most() > 2 => expected / 3,
            _ => first,
        };
        let is_worth_it = most > depth.attempt && !depth.irreducible;
        if is_worth_it && !is_plain(depth) {
            self.so_far.depth.attempt = most;
            self.program.cross_checked = !(is_vouched && subject.properties.never_spins);
            if self.with_no_bound(most)? {
                self.so_far.depth.on_trust |= !is_trusted;
                return Ok(());
            }
        }
        loop {
            let plain = is_plain(&self.so_far.depth);
            // The reduction under a bound holds for a subject that has defeated the other.
            let schedules = || match plain {
                true => Schedules::All(bound),
                false => Schedules::Reduced(Bound(Some(bound.most()))),
            };
            self.program.cross_checked =
                prune.is_none() && !is_trusted && !self.so_far.depth.irreducible;
            let searched = self.search(&schedules, bound, u64::MAX)?;
            if searched.irreducible && !plain {
                tracing::debug!("the threads share something unseen, so nothing is left out");
                continue;
            }
            if searched.ended {
                let covered = Bound(bound.0.filter(|_| searched.hit_bound));
                self.has_searched(&searched, covered);
                self.so_far.depth.on_trust = !plain && !is_trusted;
            }
            return Ok(());
        }
    }

    /// Tries the search with no bound, for at `most` so many executions. Returns whether that has
    /// left nothing to do.
    fn with_no_bound(&mut self, most: u64) -> Result<bool, Error> {
        let outcomes = self.so_far.depth.outcomes;
        let searched = match self.search(&|| Schedules::Reduced(Bound::NONE), Bound::NONE, most) {
            // What the engine cannot do may lie beyond the bound.
            Err(error)
                if error.cause != Cause::FaultyModel && self.explore.cap() != Bound::NONE =>
            {
                self.so_far.depth.attempt = u64::MAX;
                return Ok(false);
            }
            searched => searched?,
        };
        let (so_far, asked) = (&mut self.so_far, self.explore.bound.unwrap_or(Bound::NONE));
        if searched.ended && !searched.irreducible {
            so_far.depth.covered = Some(Bound::NONE);
            return Ok(true);
        }
        so_far.depth.outcomes = outcomes;
        let is_deeper = |it: &mut Example| {
            it.preemptions() + usize::from(it.execution.log.had_rare_event) > asked.most()
        };
        if so_far.fails() && so_far.example.take_if(is_deeper).is_some() {
            (so_far.depth.fails_deeper, so_far.depth.attempt) = (true, u64::MAX);
        }
        Ok(so_far.fails() || so_far.exhausted.is_some())
    }
}
