//! A scheduler that stops one thread, for the claims about progress.

use crate::harness::explore::Bound;
use crate::harness::explore::scheduler::{Dfs, Scheduler};
use crate::runtime::instrumented::{Event, execution};

/// Searches depth first, but stops one thread after so many turns until no other can run.
pub(super) struct Freeze {
    search: Dfs,
    thread: usize,
    after_turns: usize,
    /// How many more turns the thread gets, until it is thawed.
    turns_left: Option<usize>,
}

impl Freeze {
    pub fn new(bound: Bound, thread: usize, after_turns: usize) -> Self {
        Freeze {
            search: Dfs::new(bound),
            thread,
            after_turns,
            turns_left: None,
        }
    }
}

impl Scheduler for Freeze {
    fn advance(&mut self) -> bool {
        self.turns_left = Some(self.after_turns);
        self.search.advance()
    }

    fn choose(&mut self, runnable: &[usize], current: Option<usize>) -> Option<usize> {
        self.search.next(runnable, current)
    }

    fn next(&mut self, runnable: &[usize], current: Option<usize>) -> Option<usize> {
        if self.turns_left == Some(0) && runnable == [self.thread] {
            execution::log_for(self.thread, Event::Thawed);
            self.turns_left = None;
        }
        let can_run = |&thread: &usize| thread != self.thread || self.turns_left != Some(0);
        let runnable: Vec<_> = runnable.iter().copied().filter(can_run).collect();
        let chosen = self.choose(&runnable, current.filter(can_run))?;
        if chosen == self.thread {
            self.turns_left = self.turns_left.map(|turns| turns - 1);
        }
        Some(chosen)
    }
}
