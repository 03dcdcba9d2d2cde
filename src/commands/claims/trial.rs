//! Runs the executions behind one claim, and keeps the count.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::check::{Exhausted, Limits};
use crate::commands::subjects::{self, Base, Options};
use crate::engine::backend::Schedules;
use crate::engine::search::{Bound, Replay};
use crate::engine::{Event, execution};
use crate::harness::driver::Script;
use crate::harness::driver::queue::{Request, scenarios};
use crate::harness::explore::{Execution, Executions, Judge, Program};
use crate::harness::shard::Shard;
use crate::harness::{Engine, Error, Explore, Scenario};
use crate::parallel::{self, Pace};

/// Says why an execution of a program refutes the claim, if it does.
pub(super) type Test = fn(&Program, &Execution) -> Result<(), String>;

/// A search of every scenario up to a size.
#[derive(Clone, Copy, serde::Serialize)]
pub(crate) struct Family {
    pub engine: Engine,
    pub operations: usize,
    pub initial_keys: usize,
    pub preemptions: Option<usize>,
    /// The one subject that it is for, in place of those that the claim names.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub subject: Option<&'static str>,
}

/// Under shuttle, with no bound on preemptions.
pub(super) const fn all(operations: usize, initial_keys: usize) -> Family {
    Family {
        engine: Engine::Shuttle,
        operations,
        initial_keys,
        preemptions: None,
        subject: None,
    }
}

impl Family {
    pub(super) const fn within(mut self, preemptions: usize) -> Self {
        self.preemptions = Some(preemptions);
        self
    }

    pub(super) const fn on(mut self, subject: &'static str) -> Self {
        self.subject = Some(subject);
        self
    }

    pub(super) const fn loom(mut self, preemptions: usize) -> Self {
        self.engine = Engine::Loom;
        self.within(preemptions)
    }
}

/// A built-in subject with its options.
#[derive(Clone, Copy)]
pub(crate) struct Variant(&'static str, Options);

impl Variant {
    pub const fn of(name: &'static str) -> Self {
        Variant(name, Options::NONE)
    }

    pub const fn with_delete(mut self) -> Self {
        self.1.delete = true;
        self
    }

    pub const fn over_lists(mut self) -> Self {
        self.1.base = Some(Base::List);
        self
    }

    pub fn program(self, scenario: &Scenario) -> Result<Program, Error> {
        Ok(Explore::new(subjects::find(self.0)?.subject(self.1)?).program(scenario))
    }
}

/// What the test of a claim found.
#[derive(Default)]
pub(crate) struct Tally {
    pub executions: u64,
    /// Why the claim does not hold, if it does not.
    pub refuted: Option<String>,
    /// What was seen in favour of a claim that something exists.
    pub shown: Option<String>,
    pub exhausted: Option<Exhausted>,
}

impl Tally {
    /// Whether the claim holds within its bounds, unless a limit ran out first.
    pub fn holds(&self) -> Option<bool> {
        self.exhausted.is_none().then_some(self.refuted.is_none())
    }

    /// The counterexample, the example, or the limit that ran out.
    pub fn finding(&self) -> Option<String> {
        let limit = self.exhausted.map(|limit| limit.to_string());
        limit.or(self.refuted.clone()).or(self.shown.clone())
    }

    /// Puts `check` to each execution, up to the first that fails it. An execution that is not
    /// linearizable, or ends early, refutes the claim too.
    fn of(
        program: &Program,
        (schedules, limits, unwanted): (Schedules, &Limits, &AtomicBool),
        check: &mut dyn FnMut(&Execution) -> Result<(), String>,
    ) -> Result<Self, Error> {
        let mut search = Executions::start(program, schedules, limits)?;
        let (mut judge, mut tally) = (Judge::new(program, limits), Tally::default());
        while let Some(execution) = search.next_while(&|_| !unwanted.load(Relaxed))? {
            let checked = judge.unless_passed(&execution)?;
            tally.exhausted = checked.as_ref().and_then(|checked| checked.exhausted());
            if tally.exhausted.is_some() {
                break;
            }
            let failure = checked.and_then(|checked| checked.kind());
            if let Some(why) = (check(&execution).err()).or(failure.map(|it| it.name().to_owned()))
            {
                let (name, engine) = (&program.subject.name, program.engine.name());
                let scenario = program.scenario.to_string().replace('\n', ", ");
                tally.refuted = Some(format!("{why}: {name} under {engine} with {scenario}"));
                break;
            }
        }
        tally.executions = search.count;
        tally.exhausted = tally.exhausted.or(search.exhausted());
        Ok(tally)
    }

    fn add(&mut self, next: Tally) {
        self.executions += next.executions;
        (self.refuted, self.exhausted) = (next.refuted, next.exhausted);
    }
}

/// How far the claims are tested.
#[derive(Clone, Copy, clap::Args)]
#[group(skip)]
pub(crate) struct Effort {
    /// How often claim 8 makes one extract retry
    #[arg(long, value_name = "K", default_value_t = Effort::USUAL.retries, value_parser = clap::value_parser!(u16).range(1..=2000))]
    pub retries: u16,
    /// Go on to larger scenarios, which takes far longer
    #[arg(long)]
    pub thorough: bool,
    /// Search only part K of N of each claim's scenarios
    #[arg(
        long,
        value_name = "K/N",
        default_value = "1/1",
        hide_default_value = true
    )]
    pub shard: Shard,
}

impl Effort {
    pub const USUAL: Effort = Effort {
        retries: 100,
        thorough: false,
        shard: Shard::WHOLE,
    };
}

/// Each event of an execution, with its thread.
type Events = [(usize, Event)];

pub(crate) struct Trial {
    pub effort: Effort,
    families: Vec<Family>,
    limits: Limits,
    pub tally: Tally,
}

impl Trial {
    pub fn new(effort: Effort, families: &[Family], limits: Limits) -> Self {
        Trial {
            effort,
            families: families.to_vec(),
            limits,
            tally: Tally::default(),
        }
    }

    pub fn refute(&mut self, why: impl Into<String>) {
        self.tally.refuted.get_or_insert(why.into());
    }

    /// As [`Tally::of`], unless the claim is settled already.
    pub fn each(
        &mut self,
        program: &Program,
        schedules: Schedules,
        check: &mut dyn FnMut(&Execution) -> Result<(), String>,
    ) -> Result<(), Error> {
        if self.tally.holds() == Some(true) {
            let search = (schedules, &self.limits, &AtomicBool::new(false));
            self.tally.add(Tally::of(program, search, check)?);
        }
        Ok(())
    }

    /// Shows `look` the one execution of `threads` on an empty queue in which `adversary` names each
    /// next thread, given the events so far.
    pub fn scripted(
        &mut self,
        variant: Variant,
        threads: Vec<Vec<Request>>,
        adversary: fn(&Events) -> usize,
        look: &mut dyn FnMut(&Events),
    ) -> Result<(), Error> {
        let initial = Vec::new();
        let program = variant.program(&Scenario::of_queue(Script { initial, threads }))?;
        let choose = move |_| Some(execution::with_log(|log| adversary(&log.events)));
        let schedule = Schedules::by(Replay::new(choose));
        self.each(&program, schedule, &mut |execution| {
            look(&execution.log.events);
            Ok(())
        })
    }

    /// As `each`, on all cores, for every scenario of the claim's families. `prepare` gets each
    /// program first. Shuttle runs the `schedules` of a family's bound.
    pub fn each_scenario(
        &mut self,
        variants: &[Variant],
        schedules: fn(Bound) -> Schedules,
        prepare: fn(&mut Program),
        test: Test,
    ) -> Result<(), Error> {
        let pace = Pace::of_searches(parallel::cores());
        let share = self.limits.memory() / pace.workers;
        let limits = self.limits.max_memory(share as u64);
        let searches = self.families.iter().flat_map(|family| {
            let own = family.subject.map(|name| vec![Variant::of(name)]);
            let variants = own.unwrap_or_else(|| variants.to_vec());
            variants.into_iter().map(move |variant| (family, variant))
        });
        for (family, variant) in searches {
            let model = variant.program(&Scenario::new(&[], &[])?)?;
            let options = &model.subject.options;
            let scripts = scenarios::all(options, family.operations, family.initial_keys);
            let search = |script, unwanted: &_| {
                let mut program = model.clone();
                (program.scenario, program.engine) = (Scenario::of_queue(script), family.engine);
                prepare(&mut program);
                let schedules = match (family.engine, Bound(family.preemptions)) {
                    (Engine::Shuttle, bound) => schedules(bound),
                    (Engine::Loom, bound) => Schedules::All(bound),
                };
                let search = (schedules, &limits, unwanted);
                Tally::of(&program, search, &mut |it| test(&program, it))
            };
            if self.tally.holds() != Some(true) {
                break;
            }
            let mut result = Ok(());
            let mut chosen = self.effort.shard.select(scripts);
            parallel::in_order(&mut chosen, pace, &search, &mut |tally| {
                result = tally.map(|tally| self.tally.add(tally));
                match result.is_ok() && self.tally.holds() == Some(true) {
                    true => ControlFlow::Continue(()),
                    false => ControlFlow::Break(()),
                }
            });
            result?;
        }
        Ok(())
    }
}
