//! After a stress failure, a short search for a small scenario that fails too.

use itertools::Itertools;

use super::report::StressReport;
use super::round;
use super::settings::Stress;
use crate::check::{Finding, Violation};
use crate::engine::Engine;
use crate::harness::checked::{Checked, Kind};
use crate::harness::driver::{Action, Driver, Script};
use crate::harness::error::{Cause, Error};
use crate::harness::explore::{Explore, ExploreReport};
use crate::harness::scenario::Scenario;
use crate::harness::shard::Shard;
use crate::history::Operation;

/// The most threads, operations among them and initial requests of a scenario cut from a round.
const SIZE: (usize, usize, usize) = (4, 7, 8);

/// How many executions one scenario gets, so that a large one does not take all the time.
const EXECUTIONS: u64 = 5000;

/// So many scenarios are searched together, one bound after another.
const WAVE: usize = 16;

/// Each engine's share of the time in which to find a failure. The rest is for shrinking it.
const SHARES: [(Engine, f64); 2] = [(Engine::Shuttle, 0.5), (Engine::Loom, 0.2)];

/// The operations of a round with their requests, in the history's order. The drain has none.
fn requests(script: &Script, round: &Checked) -> Vec<Operation<Option<Action>>> {
    let lists = script.threads.iter().chain([&script.initial]);
    let mut lists = lists.map(|requests| requests.iter()).collect_vec();
    let operations = round.file.history.operations();
    let spans = (0..operations.len()).map(|position| operations.span(position));
    spans
        .map(|span| span.with(lists[span.thread as usize].next().cloned()))
        .collect()
}

/// The positions of the operations that show the failure.
fn core<R>(round: &Checked, operations: &[Operation<R>]) -> Vec<usize> {
    match round.finding() {
        Some(Finding::Violation(Violation::Core { positions, .. })) => positions.clone(),
        Some(Finding::Violation(Violation::Stuck(stuck))) => {
            let before = stuck.order.iter().rev().take(SIZE.2).copied();
            before.chain([stuck.operation]).sorted_unstable().collect()
        }
        _ => operations.iter().positions(|op| op.ret.is_none()).collect(),
    }
}

/// The core, and then the core with more and more of the operations that overlap its last one.
/// Those are no part of the core, but one of them is often the cause.
fn near_core(driver: &dyn Driver, script: &Script, round: &Checked) -> Vec<Script> {
    let operations = requests(script, round);
    let known = |&position: &usize| operations[position].action.is_some();
    let core = core(round, &operations)
        .into_iter()
        .filter(known)
        .collect_vec();
    let core = &core[core.len().saturating_sub(SIZE.1 + SIZE.2)..];
    let Some(last) = core.last().map(|&position| &operations[position]) else {
        return Vec::new();
    };
    let overlap = |a: &Operation<_>, b: &Operation<_>| {
        a.ret.is_none_or(|ret| b.call <= ret) && b.ret.is_none_or(|ret| a.call <= ret)
    };
    let others = (operations.iter().positions(|op| overlap(op, last)))
        .filter(|position| known(position) && !core.contains(position))
        .k_smallest_by_key(SIZE.1, |&position| {
            operations[position].call.abs_diff(last.call)
        })
        .collect_vec();
    let cut = |extra: Vec<&usize>| {
        let chosen = core
            .iter()
            .chain(extra)
            .copied()
            .sorted_unstable()
            .map(|it| &operations[it]);
        let mut chosen = chosen
            .filter_map(|op| Some((op, op.action.clone()?)))
            .peekable();
        let early = |(op, request): &(&Operation<_>, _)| {
            !overlap(op, last) && driver.may_be_initial(request)
        };
        let initial = chosen
            .peeking_take_while(early)
            .map(|it| it.1)
            .collect_vec();
        let by_thread = chosen
            .map(|(op, request)| (op.thread, request))
            .into_group_map();
        let threads = by_thread
            .into_iter()
            .sorted_by_cached_key(|it| i64::from(it.0))
            .map(|it| it.1);
        let threads = threads.collect();
        Script { initial, threads }
    };
    let small =
        |it: &Script<_>| (1..=SIZE.0).contains(&it.threads.len()) && it.operations() <= SIZE.1;
    let extras = (0..=2).flat_map(|count| others.iter().combinations(count));
    extras.map(cut).filter(small).unique().take(8).collect()
}

impl Stress {
    /// Adds to the `report` of a failure what a search finds. It gives up in silence on a subject
    /// that cannot be explored.
    pub(crate) fn follow_up(&self, report: &mut StressReport) {
        match report.last.as_ref().and_then(|last| self.search_near(last)) {
            Some(Ok(explored)) => report.explored = Some(explored),
            Some(Err(error)) if error.cause == Cause::Unended => {
                report.unended = Some(error.to_string())
            }
            _ => {}
        }
    }

    fn search_near(&self, failed: &Checked) -> Option<Result<ExploreReport, Error>> {
        let explorable = self.subject.foreign.as_ref().is_none_or(|it| it.explorable);
        if failed.kind()? == Kind::CheckerBug || self.trace_timeout.is_zero() || !explorable {
            return None;
        }
        let (seed, within) = (failed.file.header.seed?, |time| self.limits.timeout(time));
        let mut subject = self.explored.as_ref().unwrap_or(&self.subject).clone();
        subject.properties.may_leak |= failed.kind() != Some(Kind::Leak);
        let mut explore = Explore::new(subject).seed(seed);
        explore = explore.limits(within(self.trace_timeout).start());
        explore.progress = None;
        let driver = self.subject.driver();
        let mut near = near_core(driver, &round::deal(self, seed).ok()?.ok()?, failed);
        near.retain(|script| driver.admit(script).is_ok());
        for (engine, share) in SHARES {
            let explore = explore.clone().engine(engine).iterations(EXECUTIONS);
            let near = near
                .iter()
                .map(|script| (Scenario::with(script.clone()), None));
            // In turn with generated ones, since a core need not hold the cause.
            let scenarios = &mut near.interleave(explore.random_scenarios(u64::MAX, Shard::WHOLE));
            let finding = explore.limits.timeout(self.trace_timeout.mul_f64(share));
            let report = match explore.campaign_within(scenarios, (finding, WAVE), Explore::shrink)
            {
                Ok(report) => report,
                Err(error) => return Some(Err(error)),
            };
            if report.kind().is_some() {
                let seen = report.example.as_ref()?.execution.unseen.is_empty();
                return seen.then_some(Ok(report));
            }
        }
        None
    }
}
