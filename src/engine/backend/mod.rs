//! Shuttle and loom, behind one trait.

pub(super) mod interface;
mod loom;
mod shuttle;
mod weak_word;
pub(crate) mod weakening;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::search::{Bound, Dfs, Pruned, Pruning, Scheduler};
use super::setup::Setup;
use interface::{Backend, Profile};

/// What schedules the threads of an exploration.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Engine {
    /// Interleaves steps, and treats every ordering as `SeqCst`.
    #[default]
    Shuttle,
    /// Also models weak memory and finds data races, but skips some interleavings.
    Loom,
}

impl Engine {
    #[cfg(feature = "cli")]
    pub(crate) const ALL: [Engine; 2] = [Engine::Shuttle, Engine::Loom];

    /// The name on the command line and in files.
    pub fn name(self) -> &'static str {
        self.profile().name
    }

    pub(crate) fn profile(self) -> &'static Profile {
        match self {
            Engine::Shuttle => shuttle::Shuttle.profile(),
            Engine::Loom => loom::Loom.profile(),
        }
    }

    /// Runs the `schedules` of a program on the calling thread. It panics if the backend does.
    pub(crate) fn search(self, schedules: Schedules, setup: Setup) {
        let setup = Arc::new(setup);
        match (self, schedules) {
            (Engine::Loom, Schedules::Bounded(bound)) => loom::search(&setup, bound),
            (_, Schedules::Bounded(bound)) => shuttle::search(&setup, Box::new(Dfs::new(bound))),
            (_, Schedules::Pruned(bound, pruning)) => {
                let pruned = Pruned::new(bound, pruning, setup.twins.clone(), setup.table_bytes);
                shuttle::search(&setup, Box::new(pruned));
            }
            (_, Schedules::By(scheduler)) => shuttle::search(&setup, scheduler),
        }
        setup.program.close();
    }
}

/// Which schedules of a program to run.
pub(crate) enum Schedules {
    /// All within a bound, by either engine.
    Bounded(Bound),
    /// The same under shuttle, but for those that can show nothing new.
    Pruned(Bound, Pruning),
    /// Those that a scheduler picks, under shuttle.
    By(Box<dyn Scheduler + Send>),
}

impl Schedules {
    pub fn by(scheduler: impl Scheduler + Send + 'static) -> Self {
        Schedules::By(Box::new(scheduler))
    }
}
