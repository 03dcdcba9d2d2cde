//! A condition variable.

use std::fmt;
use std::sync::LockResult;
use std::time::{Duration, Instant};

use super::guarded;
use super::mutex::MutexGuard;
use crate::engine::wait::signals;
use crate::engine::{self, Jitter, Place};

/// Under an engine, a wait can end spuriously, and `notify_one` can wake any waiter. No time
/// passes there: a timeout ends at once, or when no other thread can run.
pub struct Condvar {
    seen: signals::Condvar,
    real: std::sync::Condvar,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WaitTimeoutResult(bool);

impl WaitTimeoutResult {
    #[must_use]
    pub fn timed_out(&self) -> bool {
        self.0
    }
}

type Timed<'a, T> = LockResult<(MutexGuard<'a, T>, WaitTimeoutResult)>;

impl Condvar {
    #[must_use]
    pub const fn new() -> Self {
        Condvar {
            seen: signals::Condvar::new(),
            real: std::sync::Condvar::new(),
        }
    }

    #[track_caller]
    fn wait_for<'a, T>(&self, guard: MutexGuard<'a, T>, timeout: Option<Duration>) -> Timed<'a, T> {
        let MutexGuard { real, held, mutex } = guard;
        if let Some(held) = held {
            drop(real);
            let timed_out =
                WaitTimeoutResult(!self.seen.wait(held, timeout.is_some(), Place::caller()));
            return guarded::map(mutex.lock(), |guard| (guard, timed_out));
        }
        Jitter::step();
        let woken = match timeout {
            None => guarded::map(self.real.wait(real), |real| (real, false)),
            Some(time) => guarded::map(self.real.wait_timeout(real, time), |(real, result)| {
                (real, result.timed_out())
            }),
        };
        guarded::map(woken, |(real, timed_out)| {
            (
                MutexGuard { real, held, mutex },
                WaitTimeoutResult(timed_out),
            )
        })
    }

    #[track_caller]
    pub fn wait<'a, T>(&self, guard: MutexGuard<'a, T>) -> LockResult<MutexGuard<'a, T>> {
        guarded::map(self.wait_for(guard, None), |(guard, _)| guard)
    }

    #[track_caller]
    pub fn wait_while<'a, T, F: FnMut(&mut T) -> bool>(
        &self,
        mut guard: MutexGuard<'a, T>,
        mut condition: F,
    ) -> LockResult<MutexGuard<'a, T>> {
        while condition(&mut guard) {
            guard = self.wait(guard)?;
        }
        Ok(guard)
    }

    #[track_caller]
    pub fn wait_timeout<'a, T>(&self, guard: MutexGuard<'a, T>, dur: Duration) -> Timed<'a, T> {
        self.wait_for(guard, Some(dur))
    }

    #[track_caller]
    pub fn wait_timeout_while<'a, T, F: FnMut(&mut T) -> bool>(
        &self,
        mut guard: MutexGuard<'a, T>,
        dur: Duration,
        mut condition: F,
    ) -> Timed<'a, T> {
        let (start, mut result) = (Instant::now(), WaitTimeoutResult(false));
        while condition(&mut guard) {
            if result.timed_out() {
                return Ok((guard, result));
            }
            (guard, result) = self.wait_timeout(guard, dur.saturating_sub(start.elapsed()))?;
        }
        Ok((guard, WaitTimeoutResult(false)))
    }

    #[track_caller]
    pub fn notify_one(&self) {
        match engine::is_running() {
            true => _ = self.seen.notify(1, Place::caller()),
            false => self.real.notify_one(),
        }
    }

    #[track_caller]
    pub fn notify_all(&self) {
        match engine::is_running() {
            true => _ = self.seen.notify(usize::MAX, Place::caller()),
            false => self.real.notify_all(),
        }
    }
}

impl Default for Condvar {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Condvar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.real.fmt(f)
    }
}
