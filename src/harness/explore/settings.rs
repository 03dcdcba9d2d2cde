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

    setters! {
        /// What schedules the threads.
        fn engine(engine: Engine) => engine = engine;

        /// How shuttle picks schedules. Loom knows only [`Strategy::Dfs`].
        fn strategy(strategy: Strategy) => strategy = strategy;

        /// How often an execution may interrupt a thread that could go on. `None` is any number.
        fn preemptions(at_most: Option<usize>) => bound = Bound(at_most);

        /// Stops a scenario's search after this many executions. PCT and random default to 10,000.
        fn iterations(at_most: u64) => iterations = Some(at_most);

        /// Whether shuttle's depth-first search skips states that it has seen. That is sound only
        /// if the threads share nothing but the types of `drop_in` and `runtime`.
        ///
        /// Unless this is set, a search with up to 2 preemptions is not pruned. A deeper one is,
        /// and is then confirmed in part without pruning.
        fn prune(prune: bool) => prune = Some(prune);

        /// Seeds PCT, random, and generated scenarios.
        fn seed(seed: u64) => seed = seed;

        /// When to give up as undecided.
        fn limits(limits: Limits) => limits = limits;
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
