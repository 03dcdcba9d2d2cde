//! Exploration: the interleavings of a small scenario under shuttle or loom, each one checked.

mod bound;
mod campaign;
mod example;
mod executions;
mod failure;
mod judge;
mod loom_driver;
mod program;
mod report;
mod runner;
pub(crate) mod schedule;
pub(crate) mod scheduler;
mod search;
mod settings;
mod shuttle_driver;
mod symmetry;
mod trace;

pub use report::ExploreReport;
pub use settings::{Explore, Strategy};
#[cfg(feature = "cli")]
pub(crate) use {
    bound::Bound,
    executions::{Executions, Schedules},
    judge::Judge,
    program::{Execution, Program, Watcher},
};
