//! Looks at the time inside one step of a search, which is long when many operations are open.

use std::cell::Cell;

use crate::check::{Exhausted, Limits};

/// How many operations are compared between two looks at the time.
const POLL_EVERY: usize = 1 << 16;

#[derive(Default)]
pub(super) struct Clock {
    pub limits: Limits,
    unpolled: Cell<usize>,
    exhausted: Cell<Option<Exhausted>>,
}

impl Clock {
    /// Counts `work`, and says whether a limit has run out. Once one has, it stays so.
    #[inline]
    pub fn has_run_out(&self, work: usize) -> bool {
        self.unpolled.set(self.unpolled.get() + work);
        if self.unpolled.get() >= POLL_EVERY && self.exhausted.get().is_none() {
            self.unpolled.set(0);
            self.exhausted.set(self.limits.poll(0).err());
        }
        self.exhausted.get().is_some()
    }

    /// Fails if [`Self::has_run_out`] ever said so.
    #[inline]
    pub fn status(&self) -> Result<(), Exhausted> {
        self.exhausted.get().map_or(Ok(()), Err)
    }
}
