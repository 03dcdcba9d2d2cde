//! The ways to pick a thread under shuttle, one to a file, and what a pruned search must know.
//!
//! Shuttle has PCT and random schedulers of its own, but an environment variable overrides their
//! seeds.

mod bound;
mod dfs;
pub(super) mod fingerprint;
mod pct;
mod pruned;
mod random;
mod replay;
mod scheduler;
pub(crate) mod tracking;

pub(crate) use bound::Bound;
pub(crate) use dfs::Dfs;
pub(crate) use pct::Pct;
pub(crate) use pruned::{Pruned, Pruning};
pub(crate) use random::Random;
pub(crate) use replay::Replay;
pub(crate) use scheduler::Scheduler;
