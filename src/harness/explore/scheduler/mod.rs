//! The ways to pick a thread under shuttle, one to a file.
//!
//! Shuttle has PCT and random schedulers of its own, but an environment variable overrides their
//! seeds.

mod dfs;
mod interface;
mod pct;
mod pruned;
mod random;
mod replay;

pub(crate) use dfs::Dfs;
pub(crate) use interface::Scheduler;
pub(crate) use pct::Pct;
pub(crate) use pruned::{Pruned, Pruning};
pub(crate) use random::Random;
pub(crate) use replay::Replay;
