//! The ways to pick a thread under shuttle, one to a file.
//!
//! Shuttle has PCT and random schedulers of its own, but an environment variable overrides their
//! seeds.

mod dfs;
mod pct;
mod random;
mod replay;

pub(super) use dfs::Dfs;
pub(super) use pct::Pct;
pub(super) use random::Random;
pub(super) use replay::Replay;

pub(super) trait Scheduler {
    /// Moves to the next schedule, if there is one.
    fn advance(&mut self) -> bool;

    /// Picks one of two or more `runnable` threads. `current` is among them if it could go on.
    /// `None` means that the program did not repeat itself under the same choices.
    fn choose(&mut self, runnable: &[usize], current: Option<usize>) -> Option<usize>;
}
