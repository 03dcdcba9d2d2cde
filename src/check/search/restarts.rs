//! Decides when a search that makes no headway should start its latest choices afresh.

/// The steps in the shortest wait.
const UNIT: u64 = 1 << 10;

/// Waits of unbounded length keep coming, so a search that restarts still ends.
#[derive(Default)]
pub(super) struct RestartSchedule {
    /// The latest due return at a dead end since the last restart.
    best: Option<i64>,
    /// The work done when that was first reached.
    since: u64,
    restarts: u64,
}

impl RestartSchedule {
    /// Notes a dead end. Only one that is as far as any since the last restart ends the wait, as it
    /// shows what the trouble is.
    pub fn is_due(&mut self, due: i64, work: u64) -> bool {
        if Some(due) > self.best {
            (self.best, self.since) = (Some(due), work);
        }
        // 1, 2, 1, 4, 1, 2, 1, 8, ...
        let wait = UNIT << (self.restarts + 1).trailing_zeros();
        let is_due = Some(due) == self.best && work - self.since > wait;
        if is_due {
            self.best = None;
            self.restarts += 1;
        }
        is_due
    }
}
