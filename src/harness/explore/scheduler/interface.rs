//! What shuttle asks of a scheduler.

pub(crate) trait Scheduler {
    /// Moves to the next schedule, if there is one.
    fn advance(&mut self) -> bool;

    /// Picks one of two or more `runnable` threads. `current` is among them if it could go on.
    /// `None` means that the program did not repeat itself under the same choices.
    fn choose(&mut self, runnable: &[usize], current: Option<usize>) -> Option<usize>;

    /// As `choose`, at every point where a thread is picked.
    fn next(&mut self, runnable: &[usize], current: Option<usize>) -> Option<usize> {
        match runnable {
            &[only] => Some(only),
            _ => self.choose(runnable, current),
        }
    }
}
