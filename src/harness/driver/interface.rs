//! The one interface between the harness and a data type.

use super::action::Action;
use super::queue::workload::Workload;
use super::script::Script;
use super::size::Size;
use crate::history::Operation;
use crate::models::AnyHistory;

/// What the harness can test: a priority queue, written `dyn Depq`, or any
/// [`Object`](crate::harness::Object). This trait is sealed.
pub trait Testable: sealed::Driver {}

impl<O: sealed::Driver + ?Sized> Testable for O {}

pub(super) mod sealed {
    /// A type that has a driver. No user can name this bound, but `check-api` compares its name.
    pub trait Driver: 'static {}
}

/// The size of a stress test.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RoundSize {
    pub threads: usize,
    pub operations: usize,
    pub rounds: u64,
}

/// An error is in words that follow the subject's name.
pub(crate) trait Driver: Send + Sync {
    /// The default.
    fn round_size(&self) -> RoundSize;

    /// Whether its model is in `models`, and so knows pending operations and has a file format.
    fn has_own_model(&self) -> bool;

    /// How many requests the drain may make beyond as many as its script has.
    fn drain_extra(&self) -> usize;

    /// Takes operations that one clock has stamped.
    fn history(&self, operations: Vec<Operation<Action>>) -> AnyHistory;

    /// Deals seeded requests to threads, or says why it cannot.
    fn round(&self, workload: Workload, seed: u64, size: RoundSize) -> Result<Script, String>;

    /// A seeded script that is small enough to explore.
    fn scenario(&self, seed: u64, size: Size) -> Script;

    /// Whether a request can be moved from a thread to those that are made before any starts.
    fn may_be_initial(&self, request: &Action) -> bool;

    /// The thread of `script` in whose name an initial request is made, if it must be one's.
    fn owner(&self, _request: &Action, _script: &Script) -> Option<usize> {
        None
    }

    /// The scripts to try in place of one that fails.
    fn simpler(&self, script: &Script) -> Vec<Script> {
        script.simpler(&|request| self.may_be_initial(request))
    }

    /// Says what the subject does not allow in `script`.
    fn admit(&self, script: &Script) -> Result<(), String>;

    /// Looks at what `script` has left behind, so that anything lost shows.
    fn drain(&self, script: &Script, perform: &mut dyn FnMut(&Action) -> Action);

    /// The reverse of [`Action::spell`], if there is one.
    fn parse(&self, value: &toml::Value) -> Option<Action>;
}
