//! Depth-first search over schedules with at most so many preemptions.
//!
//! A preemption is a switch away from a thread that could have gone on. The search is complete
//! within its bound, and says nothing about schedules beyond it.

use super::bound::Bound;
use super::scheduler::Scheduler;

#[derive(Default)]
pub struct Dfs {
    bound: Bound,
    /// At each choice of the current schedule: the option taken, and how many there are.
    path: Vec<(usize, usize)>,
    depth: usize,
    preemptions: usize,
    started: bool,
}

impl Dfs {
    pub fn new(bound: Bound) -> Self {
        Dfs {
            bound,
            ..Dfs::default()
        }
    }

    /// Which of so many `options` the current schedule takes, unless it had others here before.
    fn branch(&mut self, options: usize) -> Option<usize> {
        if self.depth == self.path.len() {
            self.path.push((0, options));
        }
        let (taken, before) = self.path[self.depth];
        self.depth += 1;
        (before == options).then_some(taken)
    }
}

impl Scheduler for Dfs {
    fn advance(&mut self) -> bool {
        self.rewind();
        while let Some((taken, options)) = self.path.pop() {
            if taken + 1 < options {
                self.path.push((taken + 1, options));
                return true;
            }
        }
        !std::mem::replace(&mut self.started, true)
    }

    fn rewind(&mut self) -> bool {
        (self.depth, self.preemptions) = (0, 0);
        true
    }

    fn choose(&mut self, runnable: &[usize], current: Option<usize>) -> Option<usize> {
        if current.is_some() && self.bound.0 == Some(self.preemptions) {
            return current;
        }
        let taken = self.branch(runnable.len())?;
        self.preemptions += usize::from(current.is_some() && taken > 0);
        let others = runnable.iter().copied();
        let others = others.filter(|&thread| Some(thread) != current);
        current.into_iter().chain(others).nth(taken)
    }

    /// It counts as a preemption.
    fn rare_event(&mut self) -> Option<bool> {
        if self.bound.0 == Some(self.preemptions) {
            return Some(false);
        }
        let taken = self.branch(2)?;
        self.preemptions += taken;
        Some(taken == 1)
    }
}
