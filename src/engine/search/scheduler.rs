//! What shuttle asks of a scheduler.

use super::fingerprint::Tracking;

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

    /// How each execution is to be followed, if the scheduler will ask for its states.
    fn tracking(&self) -> Option<Tracking> {
        None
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
