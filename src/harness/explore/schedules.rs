//! Which schedules of a program to run.

use std::sync::Arc;

use super::Bound;
use crate::runtime::instrumented::Event;

/// Loom runs only the first kind.
#[derive(Clone)]
pub(crate) enum Schedules {
    Bounded(Bound),
    Frozen(Bound, Freeze),
    Pct { seed: u64, changes: usize },
    Random { seed: u64 },
    Replay(Vec<usize>),
    Scripted(Script),
}

/// Stops one thread after so many turns, until no other can run.
#[derive(Clone, Copy)]
pub(crate) struct Freeze {
    pub thread: usize,
    pub after_turns: usize,
}

/// Names the thread to run next, given the events so far.
pub(crate) type Script = Arc<dyn Fn(&[(usize, Event)]) -> usize + Send + Sync>;
