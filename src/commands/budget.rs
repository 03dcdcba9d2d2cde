//! The time and the memory that a command may spend.

use std::time::Duration;

use super::process::interrupt;
use crate::check::Limits;

#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(crate) struct Budget {
    /// For each history, subject or search.
    pub timeout: Option<Duration>,
    pub max_memory: u64,
}

impl Budget {
    /// The limits for one piece of work that starts now.
    pub fn limits(self) -> Limits {
        self.limits_with(|timeout| timeout)
    }

    /// The same, with the timeout changed by `adjust`.
    pub fn limits_with(self, adjust: impl FnOnce(Duration) -> Duration) -> Limits {
        let limits = interrupt::limits().max_memory(self.max_memory);
        (self.timeout)
            .map_or(limits, |time| limits.timeout(adjust(time)))
            .start()
    }
}
