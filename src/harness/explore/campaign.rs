//! Searches scenarios wide before deep: all of them with no preemption, then with one, and so on.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use itertools::Itertools;

use super::depth::{Deepened, Depth};
use super::example::Example;
use super::progress::Meter;
use super::report::ExploreReport;
use super::settings::{Explore, Strategy};
use crate::check::{Exhausted, Limits};
use crate::engine::search::Bound;
use crate::harness::checked::Kind;
use crate::harness::driver::Testable;
use crate::harness::error::{Error, refuse};
use crate::harness::scenario::Scenario;
use crate::harness::shard::{Shard, seed_of};
use crate::parallel::{self, Pace};

/// So many scenarios are taken to the full bound before any more are begun.
const WAVE: usize = 10_000;

/// A search that is over sooner is not worth other processes.
const BRIEF: Duration = Duration::from_millis(100);

/// Searches a scenario in another process, which has a library's globals to itself, for as long as the
/// function says that the result is wanted.
pub(crate) type Elsewhere =
    dyn Fn(&Scenario, &Depth, Bound, &dyn Fn() -> bool) -> Answer + Send + Sync;

#[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "for libraries"))]
pub(crate) enum Answer {
    Passed(Depth),
    /// Only a search in this process gives the evidence, or the error.
    DidNotPass,
    /// It was stopped, or never started.
    None,
}

struct Campaign<'a> {
    meter: Meter<'a>,
    /// They outlast a planned duration.
    limits: Limits,
}

pub(super) struct Entry {
    pub scenario: Scenario,
    /// It has one if it was generated.
    pub seed: Option<u64>,
    pub depth: Depth,
}

impl<O: Testable + ?Sized> Explore<O> {
    /// Searches `scenario`. A failure is reported with the fewest preemptions that produce one.
    pub fn run(&self, scenario: &Scenario<O>) -> Result<ExploreReport<O>, Error> {
        Ok(self.retyped().run_one(scenario.retyped())?.retyped())
    }

    /// Searches `count` seeded random scenarios, the small ones first, and shrinks the first that fails.
    pub fn generate(&self, count: u64) -> Result<ExploreReport<O>, Error> {
        Ok(self.retyped().run_generated(count, Shard::WHOLE)?.retyped())
    }
}

impl Explore {
    fn run_one(&self, scenario: Scenario) -> Result<ExploreReport, Error> {
        let this = self.started();
        let scenarios = &mut [(scenario, None)].into_iter();
        this.campaign_within(scenarios, (this.limits, 1), Self::lessen_preemptions)
    }

    pub(crate) fn run_generated(&self, count: u64, shard: Shard) -> Result<ExploreReport, Error> {
        self.size.validate(self.engine)?;
        self.campaign(&mut self.random_scenarios(count, shard))
    }

    pub(crate) fn random_scenarios(
        &self,
        count: u64,
        shard: Shard,
    ) -> impl Iterator<Item = (Scenario, Option<u64>)> {
        let seeds = shard.pieces(count).map(|number| seed_of(self.seed, number));
        let driver = self.subject.driver();
        seeds.map(|seed| (Scenario::with(driver.scenario(seed, self.size)), Some(seed)))
    }

    /// Each scenario comes with its seed, if it was generated from one.
    pub(crate) fn campaign(
        &self,
        scenarios: &mut dyn Iterator<Item = (Scenario, Option<u64>)>,
    ) -> Result<ExploreReport, Error> {
        let this = self.started();
        this.campaign_within(scenarios, (this.limits, WAVE), Self::shrink)
    }

    /// As `campaign`, with limits of its own on `finding` a failure and so many scenarios in a `wave`.
    pub(crate) fn campaign_within(
        &self,
        scenarios: &mut dyn Iterator<Item = (Scenario, Option<u64>)>,
        (finding, wave): (Limits, usize),
        simplify: fn(&Self, &mut Example) -> Result<(), Error>,
    ) -> Result<ExploreReport, Error> {
        self.validate()?;
        let finding = finding.start();
        let planned = self.duration.map_or(finding, |it| finding.timeout(it));
        let this = self.clone().limits(planned.start());
        let mut report = ExploreReport::empty(self);
        let (mut scenarios, mut entries) = (scenarios.peekable(), Vec::new());
        let campaign = Campaign {
            meter: Meter::new(self),
            limits: finding,
        };
        while report.goes_on() && scenarios.peek().is_some() {
            let entry = |(scenario, seed)| Entry {
                scenario,
                seed,
                depth: Depth::default(),
            };
            let drawn = scenarios.by_ref().take(wave).map(entry);
            entries = drawn
                .take_while_inclusive(|_| this.limits.poll(0).is_ok())
                .collect();
            entries.sort_by_cached_key(|it| it.scenario.0.weight());
            this.climb(
                &mut entries,
                scenarios.peek().is_none(),
                &campaign,
                &mut report,
            )?;
            report.count_in(&entries, scenarios.peek().is_some());
        }
        if entries.is_empty() {
            refuse!("that leaves no scenario to search");
        }
        // To use up the time that was planned is no failure, unless nothing has run in it.
        let is_over = |it: &mut _| *it == Exhausted::Time && finding.poll(0).is_ok();
        if self.duration.is_some() && report.executions > 0 {
            report.exhausted.take_if(is_over);
        }
        if let Some(example) = report.example.as_mut().filter(|it| it.fails()) {
            simplify(self, example)?;
        }
        // A bug that loses keys often leaks first.
        if report.kind() == Some(Kind::Leak) && !self.subject.properties.inert_nodes {
            let mut lenient = self.clone();
            lenient.subject.properties.may_leak = true;
            lenient.duration =
                (self.duration).map(|it| it.saturating_sub(campaign.meter.elapsed()));
            let rest = &mut entries
                .into_iter()
                .map(|it| (it.scenario, it.seed))
                .chain(scenarios);
            return Ok(report.or_worse(lenient.campaign_within(rest, (finding, wave), simplify)));
        }
        Ok(report)
    }

    /// Takes all the `entries` to one bound after another. Only the last wave uses up a duration.
    fn climb(
        &self,
        entries: &mut [Entry],
        is_last: bool,
        campaign: &Campaign<'_>,
        report: &mut ExploreReport,
    ) -> Result<(), Error> {
        let cap = if is_last {
            self.cap()
        } else {
            self.bound.unwrap_or_default()
        };
        let steps = match (self.strategy, self.duration) {
            (Strategy::Dfs, Some(_)) => cap.most(),
            (Strategy::Dfs, None) => cap.most().min(Bound::default().most() + 1),
            _ => 0,
        };
        // A lone scenario that is to have no bound gains nothing from the least.
        let first = usize::from(entries.len() == 1 && self.bound == Some(Bound::NONE));
        let bounds = (first..steps).map(|most| Bound(Some(most)));
        // A sample reaches no bound, and is drawn again for as long as there is time.
        for bound in bounds.chain(std::iter::repeat(cap)) {
            if !report.goes_on() || entries.iter().all(|it| self.has_reached(&it.depth, cap)) {
                break;
            }
            // What one scenario has shown of a library holds for all.
            let racy: BTreeSet<_> = entries
                .iter()
                .flat_map(|it| &it.depth.racy)
                .copied()
                .collect();
            (entries.iter_mut()).for_each(|it| it.depth.racy.clone_from(&racy));
            let is_due = |it: &&mut Entry| !self.has_reached(&it.depth, bound);
            let due = entries.iter_mut().filter(is_due).collect_vec();
            campaign.meter.begin(bound, due.len());
            self.deepen_all(due, bound, campaign, report)?;
            if !is_last && self.strategy != Strategy::Dfs {
                break;
            }
        }
        Ok(())
    }

    fn deepen_all<'a>(
        &self,
        due: Vec<&'a mut Entry>,
        bound: Bound,
        Campaign { meter, limits }: &Campaign<'_>,
        report: &mut ExploreReport,
    ) -> Result<(), Error> {
        // Any other subject may keep state of its own between executions.
        let is_parallel = self.subject.properties.independent || self.elsewhere.is_some();
        let workers = parallel::cores().min(if is_parallel { due.len() } else { 1 });
        let share = self.limits.memory() / workers.max(1);
        let this = self.clone().limits(self.limits.max_memory(share as u64));
        let here = Mutex::new(());
        let search_here = |entry: &Entry, unwanted: &AtomicBool| {
            let go_on = |executions| {
                meter.count(executions);
                !unwanted.load(Relaxed)
            };
            this.deepen(&entry.scenario, entry.depth.clone(), bound, &go_on)
        };
        let search = |entry: &Entry, unwanted: &AtomicBool| {
            let Some(elsewhere) = &self.elsewhere else {
                return Some(search_here(entry, unwanted));
            };
            let is_wanted = || !unwanted.load(Relaxed) && self.limits.poll(0).is_ok();
            let mut has_asked = false;
            let (depth, exhausted) = loop {
                if !is_wanted() {
                    break (entry.depth.clone(), self.limits.poll(0).err());
                } else if let Ok(_turn) = here.try_lock() {
                    return Some(search_here(entry, unwanted));
                } else if meter.elapsed() < BRIEF || std::mem::replace(&mut has_asked, true) {
                    std::thread::sleep(Duration::from_millis(2));
                    continue;
                }
                match elsewhere(&entry.scenario, &entry.depth, bound, &is_wanted) {
                    Answer::Passed(depth) => break (depth, None),
                    Answer::DidNotPass => return None,
                    Answer::None => {}
                }
            };
            meter.count(depth.executions - entry.depth.executions);
            let example = None;
            Some(Ok(Deepened {
                depth,
                example,
                exhausted,
            }))
        };
        let (mut result, mut again, is_exhausted) = (Ok(()), None, Cell::new(false));
        // Once a limit has run out, a search that is under way may still have found a failure.
        let due = &mut due.into_iter().take_while(|_| !is_exhausted.get());
        let work = |entry: &'a mut Entry, unwanted: &_| (search(entry, unwanted), entry);
        parallel::in_order(due, Pace::of_searches(workers), &work, &mut |(
            deepened,
            entry,
        )| {
            match deepened {
                Some(deepened) => result = deepened.map(|it| report.take_in(entry, it)),
                None => again = Some(entry),
            }
            meter.finish_one();
            is_exhausted.set(report.exhausted.is_some());
            match result.is_ok() && again.is_none() && report.kind().is_none() {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            }
        });
        // The end of a duration must not turn what has failed elsewhere into a pass.
        if let Some(entry) = again {
            let (patient, depth) = (self.clone().limits(*limits), entry.depth.clone());
            let deepened = patient.deepen(&entry.scenario, depth, bound, &|_| true)?;
            report.take_in(entry, deepened);
        }
        result
    }
}
