//! What an exploration is to do.

use std::sync::Arc;
use std::time::Duration;

use derive_where::derive_where;

use super::campaign::Elsewhere;
use super::program::Row;
use super::progress::Progress;
use crate::check::Limits;
use crate::engine::Engine;
use crate::engine::search::Bound;
use crate::harness::driver::queue::Depq;
use crate::harness::driver::{Size, Testable};
use crate::harness::error::{Error, refuse};
use crate::harness::subject::Subject;

named! {
    /// How shuttle picks schedules.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    #[non_exhaustive]
    pub enum Strategy {
        /// Every schedule within the bound on preemptions.
        #[default]
        Dfs = "dfs",
        /// Random priorities, which change as often as the bound on preemptions allows.
        Pct = "pct",
        /// A random thread at every step.
        Random = "random",
    }
}

/// An exploration, built up from its defaults: shuttle, depth first, at most 2 preemptions.
#[derive_where(Clone, Debug)]
pub struct Explore<O: Testable + ?Sized = dyn Depq> {
    pub(crate) subject: Subject<O>,
    pub(crate) engine: Engine,
    pub(crate) strategy: Strategy,
    /// If one was asked for.
    pub(crate) bound: Option<Bound>,
    pub(crate) duration: Option<Duration>,
    pub(crate) size: Size,
    pub(crate) iterations: Option<u64>,
    pub(crate) prune: Option<bool>,
    pub(crate) seed: u64,
    pub(crate) limits: Limits,
    /// If it is to find a saved failure again, the history of the only executions that count.
    pub(super) only: Option<Vec<Row>>,
    #[derive_where(skip(Debug))]
    pub(crate) progress: Option<Progress>,
    #[derive_where(skip(Debug))]
    pub(crate) elsewhere: Option<Arc<Elsewhere>>,
}

impl<O: Testable + ?Sized> Explore<O> {
    /// An exploration of `subject`.
    pub fn new(subject: Subject<O>) -> Self {
        Explore {
            subject,
            engine: Engine::default(),
            strategy: Strategy::default(),
            bound: None,
            duration: None,
            size: Size::default(),
            iterations: None,
            prune: None,
            seed: 0,
            limits: Limits::default(),
            only: None,
            progress: Some(Progress::lines(|line| eprintln!("{line}"))),
            elsewhere: None,
        }
    }

    /// What schedules the threads.
    #[must_use]
    pub fn engine(mut self, engine: Engine) -> Self {
        self.engine = engine;
        self
    }

    /// How shuttle picks schedules. Loom knows only [`Strategy::Dfs`].
    #[must_use]
    pub fn strategy(mut self, strategy: Strategy) -> Self {
        self.strategy = strategy;
        self
    }

    /// How often an execution may interrupt a thread that could go on. `None` is any number.
    #[must_use]
    pub fn preemptions(mut self, at_most: Option<usize>) -> Self {
        self.bound = Some(Bound(at_most));
        self
    }

    /// Searches with ever more preemptions for this long, up to the bound if one is set. To use up
    /// the time is a pass, which is not [`complete`](crate::harness::ExploreReport::complete).
    #[must_use]
    pub fn duration(mut self, duration: Duration) -> Self {
        self.duration = Some(duration);
        self
    }

    /// The most threads in a generated scenario. The default is 3.
    #[must_use]
    pub fn threads(mut self, at_most: usize) -> Self {
        self.size.threads = at_most;
        self
    }

    /// The most operations that those threads have in all. The default is 5, or one for each thread.
    #[must_use]
    pub fn operations(mut self, at_most: usize) -> Self {
        self.size.operations = Some(at_most);
        self
    }

    /// The most requests that are made before those threads start. The default is 3. Longer prefills
    /// end next to a power of two, where buffers grow and blocks end.
    #[must_use]
    pub fn prefill(mut self, at_most: usize) -> Self {
        self.size.prefill = at_most;
        self
    }

    /// Stops a scenario's search after this many executions. PCT and random default to 10,000.
    #[must_use]
    pub fn iterations(mut self, at_most: u64) -> Self {
        self.iterations = Some(at_most);
        self
    }

    /// Whether shuttle's depth-first search leaves out schedules that differ only in the order of
    /// steps which do not conflict. That is sound only if the threads share nothing but the types of
    /// `drop_in` and `runtime`.
    ///
    /// Unless this is set, it does so beyond the first preemption, and stops doing so if it sees a
    /// sign that the threads share more.
    #[must_use]
    pub fn prune(mut self, prune: bool) -> Self {
        self.prune = Some(prune);
        self
    }

    /// Seeds PCT, random, and generated scenarios.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// When to give up as undecided.
    #[must_use]
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    pub(super) fn retyped<P: Testable + ?Sized>(&self) -> Explore<P> {
        Explore {
            subject: self.subject.clone().retyped(),
            engine: self.engine,
            strategy: self.strategy,
            bound: self.bound,
            duration: self.duration,
            size: self.size,
            iterations: self.iterations,
            prune: self.prune,
            seed: self.seed,
            limits: self.limits,
            only: self.only.clone(),
            progress: self.progress.clone(),
            elsewhere: self.elsewhere.clone(),
        }
    }

    /// The bound at which the search is complete.
    pub(crate) fn cap(&self) -> Bound {
        (self.bound.or(self.duration.map(|_| Bound::NONE))).unwrap_or_default()
    }

    pub(super) fn validate(&self) -> Result<(), Error> {
        if self.iterations == Some(0) {
            refuse!("a search needs at least one iteration");
        } else if self.engine == Engine::Loom && self.strategy != Strategy::Dfs {
            let name = self.strategy.name();
            refuse!("the strategy `{name}` is shuttle's; loom has only `dfs`");
        }
        Ok(())
    }

    /// The same exploration with the clock of its limits running.
    pub(super) fn started(&self) -> Self {
        self.clone().limits(self.limits.start())
    }
}
