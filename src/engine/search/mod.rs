//! The ways to pick a thread under shuttle, and what a search must know to leave schedules out.
//!
//! Shuttle has PCT and random schedulers of its own, but an environment variable overrides their
//! seeds.

mod bound;
mod dfs;
mod dpor;
mod happens_before;
mod names;
mod path;
mod pct;
mod random;
mod real_time;
mod replay;
mod scheduler;
pub(crate) mod tracking;
pub(super) mod turns;

pub(crate) use bound::Bound;
pub(super) use dfs::{Dfs, Skip};
pub(super) use dpor::Dpor;
pub(super) use names::Sequels;
pub(crate) use pct::Pct;
pub(crate) use random::Random;
pub(crate) use replay::Replay;
pub(crate) use scheduler::Scheduler;
