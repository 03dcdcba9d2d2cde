//! One search of one scenario: its executions, each judged, up to the first failure.

use std::collections::BTreeSet;
use std::sync::Arc;

use itertools::Itertools;

use super::example::Example;
use super::executions::{Cut, Executions, twins};
use super::judge::Judge;
use super::program::Program;
use super::settings::Explore;
use super::symmetry::Outcomes;
use crate::check::{Exhausted, Limits, RankErrors};
use crate::engine::Engine;
use crate::engine::backend::Schedules;
use crate::engine::search::Bound;
use crate::harness::checked::Checked;
use crate::harness::driver::Action;
use crate::harness::error::{Cause, Error, refuse};
use crate::harness::scenario::Scenario;

/// Hears now and then how many more executions there have been. False ends the search.
pub(crate) type GoOn<'a> = &'a dyn Fn(u64) -> bool;

#[derive(Default)]
pub(super) struct Searched {
    pub executions: u64,
    /// Their steps, all told.
    pub steps: u64,
    pub outcomes: usize,
    pub rank_errors: RankErrors,
    /// Whether it ran all its schedules, with no failure.
    pub ended: bool,
    /// If so, whether there are others beyond its bound.
    pub hit_bound: bool,
    /// Whether it has found that no schedule may be left out.
    pub irreducible: bool,
    pub exhausted: Option<Exhausted>,
    /// The failing execution, or else the last.
    pub example: Option<Example>,
}

impl Explore {
    pub(crate) fn program(&self, scenario: &Scenario) -> Program {
        Program {
            subject: self.subject.clone(),
            scenario: scenario.clone(),
            engine: self.engine,
            racy: Arc::default(),
            most: u64::MAX,
            restores: false,
            cross_checked: false,
            ordered: |_| false,
            watch: None,
        }
    }

    /// Runs `schedules`, whose bound is `bound`. It begins again if it learns that accesses of a library
    /// race, or that its checkpoint is not to be trusted, and notes that in the `program`.
    pub(super) fn search(
        &self,
        program: &mut Program,
        (schedules, bound): (&dyn Fn() -> Schedules, Bound),
        go_on: GoOn<'_>,
    ) -> Result<Searched, Error> {
        loop {
            match self.search_once(program, (schedules(), bound), go_on) {
                Ok(Err(sites)) => {
                    tracing::debug!(count = sites.len(), "plain accesses race, and become steps");
                    Arc::make_mut(&mut program.racy).sites.extend(sites);
                }
                Ok(Ok(searched)) if !program.restores || self.is_confirmed(program, &searched) => {
                    return Ok(searched);
                }
                Err(error) if !program.restores || error.cause == Cause::Unended => {
                    return Err(error);
                }
                _ => program.restores = false,
            }
        }
    }

    /// A checkpoint misses what a library holds outside its memory, such as a file that `depq_free`
    /// closes. So a failure counts only if its schedule fails too on a queue that is built anew.
    fn is_confirmed(&self, program: &Program, searched: &Searched) -> bool {
        let is_restored = |it: &&Example| it.fails() && searched.executions > 1;
        let Some(example) = searched.example.as_ref().filter(is_restored) else {
            return true;
        };
        // Loom takes no schedule, so it must search again.
        if self.engine == Engine::Loom {
            return false;
        }
        let replay = Schedules::of_choices(example.execution.log.choices.clone());
        let untimed = Limits::default().max_memory(self.limits.memory() as u64);
        let again =
            self.clone()
                .limits(untimed)
                .search_once(program, (replay, Bound::NONE), &|_| true);
        let again = again.ok().and_then(|it| it.ok()?.example);
        again.is_some_and(|it| it.checked.kind() == example.checked.kind())
    }

    fn search_once(
        &self,
        program: &Program,
        (schedules, bound): (Schedules, Bound),
        go_on: GoOn<'_>,
    ) -> Result<Result<Searched, Vec<u64>>, Error> {
        let scenario = &program.scenario;
        let threads = scenario.0.threads.len();
        let mut outcomes = Outcomes::new(threads, &twins(program, &schedules));
        let mut executions = Executions::start(program, schedules, &self.limits)?;
        let (mut searched, mut judge) = (Searched::default(), Judge::new(program, &self.limits));
        let (mut last, mut unseen) = (None, BTreeSet::new());
        searched.ended = loop {
            let Some(execution) = executions.next_while(go_on)? else {
                searched.exhausted = executions.exhausted();
                break executions.cut.is_none();
            };
            searched.steps += execution.steps();
            if matches!(&self.only, Some(rows) if !execution.begins_with(rows)) {
                continue;
            }
            if execution.log.abort.is_none()
                && let Some(kept) = outcomes.insert(execution.outcome(threads))
            {
                let each = (scenario.0.operations() + 4 * threads) * size_of::<Action>();
                searched.exhausted = self.limits.poll(kept * each).err();
            }
            let operations = execution.unseen.iter().map(|&at| &execution.operations[at]);
            unseen.extend(operations.map(|op| (op.thread, op.action.words().name)));
            let failure = judge.unless_passed(&execution)?;
            searched.exhausted =
                (failure.as_ref().and_then(Checked::exhausted)).or(searched.exhausted);
            let stop = failure.is_some() || searched.exhausted.is_some();
            last = Some((execution, failure));
            if stop {
                break false;
            }
        };
        if let Some(Cut::NewRaces(sites)) = executions.cut.take() {
            return Ok(Err(sites));
        }
        // Until the engine has ended, it is ahead of the executions that were looked at.
        if searched.ended {
            searched.hit_bound = executions.hit_bound();
            searched.irreducible = executions.is_irreducible();
        }
        (searched.executions, searched.outcomes) = (executions.count, outcomes.count);
        searched.rank_errors = std::mem::take(&mut judge.rank_errors);
        if let Some((execution, failure)) = last {
            let checked = failure.map_or_else(|| judge.check(&execution), Ok)?;
            let found_at = (bound, searched.executions);
            searched.example = Some(Example::new(scenario, execution, checked, found_at));
        }
        if searched.ended {
            judge.inserts.require_any(&self.subject.name, 1)?;
        }
        // A failure stands whatever else went unseen. A pass does not.
        if !searched.example.as_ref().is_some_and(Example::fails) && !unseen.is_empty() {
            let mut named = unseen
                .iter()
                .map(|(thread, name)| format!("{name} (thread {thread})"));
            refuse!(
                "`{}` took no step that an engine can see in {}, so a search cannot interleave \
                 those and would show nothing. {}",
                self.subject.name,
                named.join(", "),
                match self.subject.foreign {
                    Some(_) =>
                        "Build the queue's own sources with depq-check too, not only the adapter",
                    None =>
                        "Build all that threads share from the types of `depq_check::drop_in`, or build the \
                             crate with `depq-check cargo`",
                }
            );
        }
        tracing::debug!(searched.executions, searched.ended, %bound, "searched");
        Ok(Ok(searched))
    }
}
