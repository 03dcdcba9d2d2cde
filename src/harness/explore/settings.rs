//! What an exploration is to do.

use derive_where::derive_where;

use super::program::Row;
use crate::check::Limits;
use crate::engine::Engine;
use crate::engine::search::Bound;
use crate::harness::driver::Testable;
use crate::harness::driver::queue::Depq;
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
    pub(crate) bound: Bound,
    pub(crate) iterations: Option<u64>,
    /// Unless it was set, a subject that is fully seen is pruned, and others with care.
    pub(crate) prune: Option<bool>,
    pub(crate) seed: u64,
    pub(crate) limits: Limits,
    /// If it is to find a saved failure again, the history of the only executions that count.
    pub(super) only: Option<Vec<Row>>,
}

impl<O: Testable + ?Sized> Explore<O> {
    /// An exploration of `subject`.
    pub fn new(subject: Subject<O>) -> Self {
        Explore {
            subject,
            engine: Engine::default(),
            strategy: Strategy::default(),
            bound: Bound::default(),
            iterations: None,
            prune: None,
            seed: 0,
            limits: Limits::default(),
            only: None,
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
        self.bound = Bound(at_most);
        self
    }

    /// Stops a scenario's search after this many executions. PCT and random default to 10,000.
    #[must_use]
    pub fn iterations(mut self, at_most: u64) -> Self {
        self.iterations = Some(at_most);
        self
    }

    /// Whether shuttle's depth-first search skips states that it has seen. That is sound only
    /// if the threads share nothing but the types of `drop_in` and `runtime`.
    ///
    /// Unless this is set, a search with up to 2 preemptions is not pruned. A deeper one is,
    /// and is then confirmed in part without pruning.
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
            iterations: self.iterations,
            prune: self.prune,
            seed: self.seed,
            limits: self.limits,
            only: self.only.clone(),
        }
    }

    /// The same exploration with the clock of its limits running.
    pub(super) fn started(&self) -> Self {
        self.clone().limits(self.limits.start())
    }
}
