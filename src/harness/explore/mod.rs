//! Exploration: the interleavings of a small scenario under shuttle or loom, each one checked.

mod campaign;
mod conflicts;
mod coverage;
mod depth;
mod example;
mod executions;
mod failure;
mod judge;
mod outbox;
mod program;
mod progress;
mod report;
pub(crate) mod schedule;
mod search;
mod settings;
mod shrink;
mod symmetry;
mod trace;

pub use report::ExploreReport;
pub use settings::{Explore, Strategy};
#[cfg(feature = "cli")]
pub(crate) use {
    campaign::{Answer, Elsewhere},
    depth::Depth,
    executions::Executions,
    judge::Judge,
    program::{Execution, Program, Watcher},
    progress::Progress,
};
