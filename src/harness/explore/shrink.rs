//! Makes a failure simpler: a smaller scenario, and fewer preemptions.

use super::depth::Depth;
use super::example::Example;
use super::settings::{Explore, Strategy};
use crate::engine::Engine;
use crate::engine::search::Bound;
use crate::harness::error::{Cause, Error};
use crate::harness::scenario::Scenario;

/// How many steps may go into a smaller scenario, and as many into fewer preemptions. They take some
/// seconds. A limit on time would make the result depend on the machine.
const STEPS: u64 = 3_000_000;

/// One scenario gets at most this share of them.
const TRIES: u64 = 12;

/// A step under loom takes about as long as this many under shuttle.
const LOOM_COST: u64 = 4;

impl Explore {
    /// Searches up to one bound after another, for about so many `steps`, for a failure like `known`.
    /// If that is refused, it takes nothing away from that one, unless it has caught the model out.
    fn search_again(
        &self,
        scenario: &Scenario,
        known: &Example,
        (bound, steps): (usize, u64),
    ) -> Result<(Option<Example>, Depth), Error> {
        let cost = if self.engine == Engine::Loom {
            LOOM_COST
        } else {
            1
        };
        let executions = steps / cost / known.execution.steps().max(1);
        let this = (self.clone().strategy(Strategy::Dfs)).iterations(executions.max(1));
        let mut depth = Depth::after(known);
        for bound in (0..=bound).map(|most| Bound(Some(most))) {
            if this.has_reached(&depth, bound) || self.limits.poll(0).is_err() {
                continue;
            }
            match this.deepen(scenario, depth.clone(), bound, &|_| true) {
                Err(error) if error.cause == Cause::FaultyModel => return Err(error),
                Err(_) => break,
                Ok(deepened) if deepened.fails() => return Ok((deepened.example, deepened.depth)),
                Ok(deepened) => depth = deepened.depth,
            }
        }
        Ok((None, depth))
    }

    /// Takes any simpler scenario that fails in the same way, until there is none.
    pub(crate) fn shrink(&self, example: &mut Example) -> Result<(), Error> {
        let (kind, generated_from) = (example.checked.kind(), example.generated_from);
        let usual = self.cap().most().min(Bound::default().most());
        let simpler = |it: &Example| self.subject.driver().simpler(&it.scenario.0).into_iter();
        let (mut candidates, mut steps) = (simpler(example), 0);
        while let Some(candidate) = candidates
            .next()
            .filter(|_| steps < STEPS && !example.blocks())
        {
            let reach = (usual.max(example.preemptions()), STEPS / TRIES);
            let (failure, depth) = self.search_again(&Scenario::with(candidate), example, reach)?;
            steps += depth.steps;
            if let Some(smaller) = failure.filter(|it| it.checked.kind() == kind) {
                *example = smaller;
                candidates = simpler(example);
            }
        }
        self.lessen_preemptions(example)?;
        example.generated_from = generated_from;
        Ok(())
    }

    pub(super) fn lessen_preemptions(&self, example: &mut Example) -> Result<(), Error> {
        if example.fewest || example.blocks() {
            return Ok(());
        }
        let fewer = example.preemptions() - 1;
        match self.search_again(&example.scenario, example, (fewer, STEPS))? {
            (Some(simpler), _) => {
                *example = Example {
                    fewest: true,
                    ..simpler
                }
            }
            (None, depth) => example.fewest = depth.covered.is_some_and(|it| it.most() >= fewer),
        }
        Ok(())
    }
}
