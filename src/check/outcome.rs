//! What a check returns.

use crate::history::Verdict;

/// Which algorithm checks the history of a queue, a stack or a set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Checker {
    /// The sweep where it applies, and Wing–Gong elsewhere.
    #[default]
    Auto,
    /// The search that handles every history.
    WingGong,
    /// O(n log n), for distinct keys with no pending extracts. In a DEPQ it takes no peeks either.
    Sweep,
    /// Wing–Gong, cross-checked by the sweep where that applies.
    Both,
}

impl Checker {
    /// The name on the command line and in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Checker::Auto => "auto",
            Checker::WingGong => "wing-gong",
            Checker::Sweep => "sweep",
            Checker::Both => "both",
        }
    }
}

/// The result of checking one history.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// The checker that did the work: never [`Checker::Auto`].
    pub checker: Checker,
    /// What it found, with the certificate.
    pub finding: Finding,
    /// Whether it is a violation in which no key is lost, repeated or invented.
    pub(crate) only_on_order: bool,
}

impl Outcome {
    pub(crate) fn new(checker: Checker, finding: Finding) -> Self {
        Outcome {
            checker,
            finding,
            only_on_order: false,
        }
    }

    /// The finding without its certificate.
    pub fn verdict(&self) -> Verdict {
        match self.finding {
            Finding::Witness(_) => Verdict::Linearizable,
            Finding::Violation(_) => Verdict::Violation,
            Finding::Undecided(_) => Verdict::Undecided,
        }
    }
}

/// A verdict with its certificate. Numbers are positions in the history.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Finding {
    /// A verified order of every finished operation and the pending ones that took effect.
    Witness(Vec<usize>),
    /// There is no such order.
    Violation(Violation),
    /// A limit ran out first.
    Undecided(Exhausted),
}

/// The evidence that a history is not linearizable.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Violation {
    /// For a queue, a stack or a set: a part that fails by itself.
    #[non_exhaustive]
    Core {
        /// The part's operations, ascending.
        positions: Vec<usize>,
        /// False if a limit ran out while the part was being shrunk.
        minimal: bool,
    },
    /// For any other model: where the search got stuck.
    Stuck(Stuck),
}

/// The furthest that any order of a history gets.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stuck {
    /// The operation that cannot be placed.
    pub operation: usize,
    /// The longest legal order found, within that operation's partition.
    pub order: Vec<usize>,
    /// The results that the model would have allowed it, in words.
    pub allowed: Vec<String>,
    /// What ruled the operation out, if it was not the search.
    pub(crate) refutation: Option<Refutation>,
    /// How the other parts fared, if the check went on to find out.
    pub(crate) parts: Option<Parts>,
}

/// A reason, found without a full search, why no order can place an operation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Refutation {
    pub operation: usize,
    pub reason: String,
    /// The other operations that bear on it.
    pub nearby: Vec<usize>,
}

/// The parts of a history that did not pass, each given by one of its operations.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Parts {
    pub failing: Vec<usize>,
    pub undecided: Vec<usize>,
    /// How many parts there are in all.
    pub count: usize,
}

/// The limit that ran out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Exhausted {
    /// The time limit.
    #[error("the time limit ran out")]
    Time,
    /// The memory limit.
    #[error("the memory limit ran out")]
    Memory,
    /// The caller asked for a stop.
    #[error("interrupted")]
    Interrupted,
}
