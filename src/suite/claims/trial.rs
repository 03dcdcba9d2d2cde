//! Runs the executions behind one claim, and keeps the count.

use crate::check::{Exhausted, Limits};
use crate::harness::explore::Bound;
use crate::harness::explore::Judge;
use crate::harness::explore::scheduler::Replay;
use crate::harness::explore::{Execution, Program};
use crate::harness::explore::{Executions, Schedules};
use crate::harness::{Error, Explore, Scenario};
use crate::models::depq::driver::scenarios;
use crate::runtime::instrumented::{Event, execution};
use crate::suite::subjects::{self, Base, Options};

/// The most operations and the most initial keys of a family of scenarios.
pub(super) type Size = (usize, usize);

/// A built-in subject with its options.
#[derive(Clone, Copy)]
pub(super) struct Variant(&'static str, Options);

impl Variant {
    pub const fn of(name: &'static str) -> Self {
        let (base, delete) = (None, false);
        Variant(name, Options { base, delete })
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

    pub fn programs(self, (operations, initial): Size) -> Result<Vec<Program>, Error> {
        let options = subjects::find(self.0)?.subject(self.1)?.options;
        let all = scenarios::all(&options, operations, initial);
        all.map(|script| self.program(&Scenario(script))).collect()
    }
}

/// The one schedule in which `adversary` names each next thread, given the events so far.
pub(super) fn scripted(adversary: fn(&[(usize, Event)]) -> usize) -> Schedules {
    Schedules::by(Replay::new(move |_| {
        Some(execution::with_events(adversary))
    }))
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
}

pub(super) struct Trial {
    pub retries: usize,
    limits: Limits,
    pub tally: Tally,
}

impl Trial {
    pub fn new(retries: usize, limits: Limits) -> Self {
        Trial {
            retries,
            limits,
            tally: Tally::default(),
        }
    }

    pub fn refute(&mut self, why: impl Into<String>) {
        self.tally.refuted.get_or_insert(why.into());
    }

    /// Puts `check` to each execution, up to the first that fails it. An execution that is not
    /// linearizable, or ends early, refutes the claim too.
    pub fn each(
        &mut self,
        program: &Program,
        plan: Schedules,
        mut check: impl FnMut(&Execution) -> Result<(), String>,
    ) -> Result<(), Error> {
        if self.tally.holds() != Some(true) {
            return Ok(());
        }
        let limits = self.limits;
        let mut search = Executions::start(program, plan, &self.limits)?;
        let mut judge = Judge::new(program, &limits);
        while let Some(execution) = search.next()? {
            self.tally.executions += 1;
            let checked = judge.unless_passed(&execution)?;
            search.exhausted = checked.as_ref().and_then(|checked| checked.exhausted());
            if search.exhausted.is_some() {
                break;
            }
            let failure = checked.and_then(|checked| checked.kind());
            if let Some(why) = check(&execution)
                .err()
                .or(failure.map(|kind| kind.name().to_owned()))
            {
                let scenario = program.scenario.to_string().replace('\n', ", ");
                self.refute(format!("{why}: {} with {scenario}", program.subject.name));
                break;
            }
        }
        self.tally.exhausted = search.exhausted;
        Ok(())
    }

    /// As `each`, over every scenario up to `size`, at the default bound on preemptions.
    pub fn each_up_to(
        &mut self,
        variants: &[Variant],
        size: Size,
        check: impl Fn(&Program, &Execution) -> Result<(), String>,
    ) -> Result<(), Error> {
        for variant in variants {
            for program in variant.programs(size)? {
                self.each(
                    &program,
                    Schedules::Bounded(Bound::default()),
                    |execution| check(&program, execution),
                )?;
            }
        }
        Ok(())
    }
}
