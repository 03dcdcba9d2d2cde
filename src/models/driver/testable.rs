//! The one interface between the harness and a data type.

use std::fmt::Debug;
use std::hash::Hash;

use super::script::Script;
use crate::history::History;
use crate::models::AnyHistory;

/// What the harness can test: a priority queue, written `dyn Depq`, or any
/// [`Object`](crate::harness::Object). This trait is sealed.
pub trait Testable: Driver {}

impl<O: Driver + ?Sized> Testable for O {}

/// The size of a stress test.
#[derive(Clone, Copy, Debug)]
pub struct RoundSize {
    pub threads: usize,
    pub operations: usize,
    pub rounds: u64,
}

/// The private half of [`Testable`].
pub trait Driver: 'static {
    /// An operation that is yet to be performed.
    type Request: Clone + Debug + Eq + Hash + Send + Sync + 'static;
    /// A request with its result, or pending.
    type Action: Clone + Debug + Eq + Hash + Send + Sync + 'static;
    /// What a subject may be asked.
    type Options: Clone + Debug + Default + Send + Sync + 'static;
    /// The mix of requests in a round.
    type Workload: Copy + Debug + Send + Sync + 'static;

    /// The default.
    const ROUND: RoundSize;
    /// Whether its model is one of ours, which knows pending operations and has a file format.
    const BUILT_IN: bool;

    /// How many requests the drain may make beyond as many as its script has.
    const DRAIN_EXTRA: usize;

    fn pending(request: &Self::Request) -> Self::Action;

    fn history(history: History<Self::Action>) -> AnyHistory;

    /// The default.
    fn workload(options: &Self::Options) -> Self::Workload;

    /// About how many times as many operations a round has as it is asked for.
    fn growth(_workload: Self::Workload) -> usize {
        1
    }

    /// Deals seeded requests to threads, or says why it cannot, in words that follow the
    /// subject's name.
    fn round(
        options: &Self::Options,
        workload: Self::Workload,
        seed: u64,
        size: RoundSize,
    ) -> Result<Script<Self::Request>, String>;

    /// A seeded script that is small enough to explore.
    fn scenario(options: &Self::Options, seed: u64) -> Script<Self::Request>;

    /// Whether a request can be moved from a thread to those that are made before any starts.
    fn may_be_initial(request: &Self::Request) -> bool;

    /// The scripts to try in place of one that fails.
    fn simpler(
        options: &Self::Options,
        script: &Script<Self::Request>,
    ) -> Vec<Script<Self::Request>>;

    /// Says what the subject does not allow in `script`, in words that follow its name.
    fn admit(options: &Self::Options, script: &Script<Self::Request>) -> Result<(), String>;

    /// Looks at what `script` has left behind, so that anything lost shows.
    fn drain(
        options: &Self::Options,
        script: &Script<Self::Request>,
        perform: impl FnMut(&Self::Request) -> Self::Action,
    );

    /// A request as a TOML value, among the `initial` ones or in a thread.
    fn spell(request: &Self::Request, initial: bool) -> toml::Value;

    /// The reverse of [`Driver::spell`], if there is one.
    fn parse(value: &toml::Value) -> Option<Self::Request>;

    fn words(action: &Self::Action) -> Words;
}

/// How reports speak of an action.
pub struct Words {
    /// Such as `extract_min`.
    pub name: String,
    /// Such as `extract_min → 2`.
    pub whole: String,
    /// Its first and last rows in a trace.
    pub call: String,
    pub result: String,
}
