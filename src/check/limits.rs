//! How much a check may spend before it answers "undecided".

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::Exhausted;

/// Bounds on a check. The default has none.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    deadline: Option<Instant>,
    max_memory: Option<u64>,
    interrupt: Option<&'static AtomicBool>,
}

impl Limits {
    /// Gives up `timeout` from now, or at a deadline that was already set if that comes first.
    #[must_use]
    pub fn timeout(mut self, timeout: Duration) -> Self {
        let deadline = Instant::now().checked_add(timeout);
        self.deadline = self.deadline.into_iter().chain(deadline).min();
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

    /// What is left for other work while `bytes` stay in use.
    pub(super) fn less(mut self, bytes: usize) -> Self {
        self.max_memory = self.max_memory.map(|max| max.saturating_sub(bytes as u64));
        self
    }

    /// The same, unless a limit has run out or there is no room for `bytes`.
    pub(super) fn reserve(&self, bytes: usize) -> Result<Self, Exhausted> {
        self.poll(bytes)?;
        Ok(self.less(bytes))
    }

    /// Fails if a limit has run out, given that `bytes` are in use.
    pub(crate) fn poll(&self, bytes: usize) -> Result<(), Exhausted> {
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
