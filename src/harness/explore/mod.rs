//! Exploration: the interleavings of a small scenario under shuttle or loom, each one checked.

mod campaign;
mod example;
mod executions;
mod failure;
mod judge;
mod outbox;
mod program;
mod report;
pub(crate) mod schedule;
mod search;
mod settings;
mod symmetry;
mod trace;

pub use report::ExploreReport;
pub use settings::{Explore, Strategy};
#[cfg(feature = "cli")]
pub(crate) use {
    executions::Executions,
    judge::Judge,
    program::{Execution, Program, Watcher},
};
