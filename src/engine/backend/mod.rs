//! Shuttle and loom, behind one trait.

pub(super) mod interface;
mod loom;
pub(super) mod serial;
mod shuttle;
mod weak_word;
pub(crate) mod weakening;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::search::{Bound, Dfs, Dpor, Replay, Scheduler, Skip};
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
        let (twins, bytes) = (setup.twins.clone(), setup.table_bytes);
        let dfs = |bound, skip| Box::new(Dfs::new(bound, skip, twins.clone()));
        let dpor = |waits| Box::new(Dpor::new(twins.clone(), bytes / 2, waits));
        match (self, schedules) {
            (Engine::Loom, Schedules::All(bound)) => loom::search(&setup, bound),
            (_, Schedules::All(bound)) => shuttle::search(&setup, dfs(bound, Skip::Nothing)),
            (_, Schedules::Reduced(Bound::NONE)) => shuttle::search(&setup, dpor(false)),
            (_, Schedules::EveryWait) => shuttle::search(&setup, dpor(true)),
            (_, Schedules::Reduced(bound)) => {
                shuttle::search(&setup, dfs(bound, Skip::EarlyPreemptions));
            }
            (_, Schedules::EveryStep(bound)) => {
                shuttle::search(&setup, dfs(bound, Skip::SeenStates(bytes)));
            }
            (_, Schedules::By(scheduler)) => shuttle::search(&setup, scheduler),
        }
        setup.program.close();
    }
}

/// Which schedules of a program to run.
pub(crate) enum Schedules {
    /// All within a bound, by either engine.
    All(Bound),
    /// Under shuttle, enough of those to show every result, each under every real-time order or
    /// under one with more precedences.
    Reduced(Bound),
    /// Under shuttle, enough to take every step from every state, for those who watch each one. The
    /// subject is fully seen, and never spins.
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "for `claims`"))]
    EveryStep(Bound),
    /// As `Reduced` with no bound, and also each way in which a thread can come to wait.
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "for `claims`"))]
    EveryWait,
    /// Those that a scheduler picks, under shuttle.
    By(Box<dyn Scheduler + Send>),
}

impl Schedules {
    /// The one schedule that has these choices, as a log has them.
    pub fn of_choices(choices: Vec<usize>) -> Self {
        Self::by(Replay::new(move |number| choices.get(number).copied()))
    }

    pub fn by(scheduler: impl Scheduler + Send + 'static) -> Self {
        Schedules::By(Box::new(scheduler))
    }
}
