//! What shuttle asks of a scheduler.

use super::turns::Turns;

/// A scheduler that samples lets one rare event in this many happen.
pub(super) const RARITY: u32 = 8;

pub(crate) trait Scheduler {
    /// Moves to the next schedule, if there is one.
    fn advance(&mut self) -> bool;

    /// Goes back to the start of a schedule that was given up where it was new. One that samples
    /// may as well move on.
    fn rewind(&mut self) -> bool {
        self.advance()
    }

    /// Whether each execution is to record its turns.
    fn needs_turns(&self) -> bool {
        false
    }

    /// Takes the turns of an execution that has ended. Returns false if they show that the schedules
    /// which it leaves out may differ from those that it runs.
    fn review(&mut self, _turns: Turns) -> bool {
        true
    }

    /// Whether its bound has kept it from a schedule.
    fn hit_bound(&self) -> bool {
        false
    }

    /// Picks one of two or more `runnable` threads. `current` is among them if it could go on.
    /// `None` means that the program did not repeat itself under the same choices.
    fn choose(&mut self, runnable: &[usize], current: Option<usize>) -> Option<usize>;

    /// Whether something rare, such as a spurious wake-up, happens here. `None` is as for `choose`.
    fn rare_event(&mut self) -> Option<bool>;

    /// As `choose`, at every point where a thread is picked.
    fn next(&mut self, runnable: &[usize], current: Option<usize>) -> Option<usize> {
        match runnable {
            &[only] => Some(only),
            _ => self.choose(runnable, current),
        }
    }
}
