//! One schedule that is given: as a list of choices, or by a script that watches the execution.

use super::scheduler::Scheduler;

/// Runs one execution, in which `choice` makes each choice, given how many came before it.
pub struct Replay<F> {
    choice: F,
    made: usize,
    started: bool,
}

impl<F: Fn(usize) -> Option<usize>> Replay<F> {
    pub fn new(choice: F) -> Self {
        Replay {
            choice,
            made: 0,
            started: false,
        }
    }
}

impl<F: Fn(usize) -> Option<usize>> Scheduler for Replay<F> {
    fn advance(&mut self) -> bool {
        !std::mem::replace(&mut self.started, true)
    }

    fn rewind(&mut self) -> bool {
        self.made = 0;
        true
    }

    fn choose(&mut self, _: &[usize], _: Option<usize>) -> Option<usize> {
        self.made += 1;
        (self.choice)(self.made - 1)
    }

    fn rare_event(&mut self) -> Option<bool> {
        self.choose(&[], None)
            .filter(|&it| it < 2)
            .map(|it| it == 1)
    }
}
