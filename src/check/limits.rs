//! How much a check may spend before it answers "undecided".

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::Exhausted;

/// Bounds on a check, a stress test or a search. The default has none.
///
/// The clock starts each time the limits are put to use, so one value can serve many checks.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    /// Time that has not begun to count. [`Limits::start`] turns it into `deadline`.
    timeout: Option<Duration>,
    deadline: Option<Instant>,
    max_memory: Option<u64>,
    interrupt: Option<&'static AtomicBool>,
}

impl Limits {
    /// Gives up after `timeout` of work, or after a shorter one that was already set.
    #[must_use]
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(self.timeout.map_or(timeout, |old| old.min(timeout)));
        self
    }

    /// Gives up when a check needs more than `bytes`, or than a bound that was already set.
    #[must_use]
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.max_memory = Some(self.max_memory.map_or(bytes, |old| old.min(bytes)));
        self
    }

    /// Gives up once `flag` is set.
    #[must_use]
    pub fn interrupt(mut self, flag: &'static AtomicBool) -> Self {
        self.interrupt = Some(flag);
        self
    }

    /// The same limits with their clock running. Every entry point that takes limits calls this
    /// first. A clock that runs already goes on, so the phases of one job share one deadline.
    #[must_use]
    pub(crate) fn start(mut self) -> Self {
        let deadline = (self.timeout.take()).and_then(|time| Instant::now().checked_add(time));
        self.deadline = self.deadline.into_iter().chain(deadline).min();
        self
    }

    /// The most bytes that may be in use.
    #[cfg(feature = "harness")]
    pub(crate) fn memory(&self) -> usize {
        (self.max_memory.and_then(|max| max.try_into().ok())).unwrap_or(usize::MAX)
    }

    /// What is left for other work while `bytes` stay in use.
    pub(crate) fn less(mut self, bytes: usize) -> Self {
        self.max_memory = self.max_memory.map(|max| max.saturating_sub(bytes as u64));
        self
    }

    /// The same, unless a limit has run out or there is no room for `bytes`.
    pub(crate) fn reserve(&self, bytes: usize) -> Result<Self, Exhausted> {
        self.poll(bytes)?;
        Ok(self.less(bytes))
    }

    /// Whether a report may still make a pass over so many `operations`. A short one is always
    /// allowed, so that a small history is explained in full however late its verdict came.
    #[cfg(feature = "harness")]
    pub(crate) fn allow_pass(&self, operations: usize) -> bool {
        const SHORT: usize = 10_000;
        operations <= SHORT || self.poll(0).is_ok()
    }

    /// Fails if a limit has run out, given that `bytes` are in use.
    pub(crate) fn poll(&self, bytes: usize) -> Result<(), Exhausted> {
        debug_assert!(self.timeout.is_none(), "the limits were never started");
        if self
            .interrupt
            .is_some_and(|flag| flag.load(Ordering::Relaxed))
        {
            Err(Exhausted::Interrupted)
        } else if self.max_memory.is_some_and(|max| bytes as u64 > max) {
            Err(Exhausted::Memory)
        } else if self.deadline.is_some_and(|end| Instant::now() >= end) {
            Err(Exhausted::Time)
        } else {
            Ok(())
        }
    }
}
