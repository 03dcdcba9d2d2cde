//! One schedule that is given: as a list of choices, or by a script that watches the execution.

use super::Scheduler;

/// Runs one execution, in which `next` names the thread at each choice.
pub struct Replay<F> {
    next: F,
    started: bool,
}

impl<F: FnMut() -> Option<usize>> Replay<F> {
    pub fn new(next: F) -> Self {
        let started = false;
        Replay { next, started }
    }
}

impl<F: FnMut() -> Option<usize>> Scheduler for Replay<F> {
    fn advance(&mut self) -> bool {
        !std::mem::replace(&mut self.started, true)
    }

    fn choose(&mut self, _: &[usize], _: Option<usize>) -> Option<usize> {
        (self.next)()
    }

    fn rare_event(&mut self) -> Option<bool> {
        (self.next)().filter(|&it| it < 2).map(|it| it == 1)
    }
}
