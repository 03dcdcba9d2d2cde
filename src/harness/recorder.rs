//! Records operations on real threads.

use std::sync::atomic::{Ordering, fence};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use crossbeam_utils::CachePadded;

use super::driver::Action;
use crate::history::{Operation, Overlap};

/// What the rounds so far add up to.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Totals {
    pub rounds: u64,
    pub operations: u64,
    pub overlap: Overlap,
}

/// Takes a copy of each operation as it is called and as it returns, with its number in its thread.
pub(crate) type Carbon = Box<dyn Fn(usize, &Operation<Action>) + Send + Sync>;

/// Keeps the current round where it outlasts the process.
pub(crate) trait Journal: Send + Sync {
    /// `room` is the most operations of each thread.
    fn begin_round(&self, before: Totals, seed: u64, room: &[usize]) -> Option<Carbon>;
}

/// A preallocated buffer for each thread, on one monotonic clock.
///
/// A buffer's lock is never held across an operation, and only a supervisor ever competes for
/// it. That is what lets a supervisor read the history of a thread that hangs.
pub(crate) struct Recorder {
    epoch: Instant,
    buffers: Vec<CachePadded<Mutex<Vec<Operation<Action>>>>>,
    pub carbon: Option<Carbon>,
}

impl Recorder {
    pub fn new(threads: usize, capacity_per_thread: usize) -> Self {
        let buffer = |_| CachePadded::new(Mutex::new(Vec::with_capacity(capacity_per_thread)));
        Recorder {
            epoch: Instant::now(),
            buffers: (0..threads).map(buffer).collect(),
            carbon: None,
        }
    }

    /// Calls `perform` as `thread`. Until it returns, the history shows the action as `pending`.
    pub fn record(
        &self,
        thread: usize,
        pending: Action,
        perform: impl FnOnce() -> Action,
    ) -> Action {
        let mut buffer = self.buffer(thread);
        buffer.push(Operation {
            thread: thread as u32,
            action: pending,
            call: self.now(),
            ret: None,
        });
        self.copy_last(buffer);
        // The fences keep the operation's accesses between the two readings of the clock.
        // Without them, a weakly ordered processor shows violations that never happened.
        fence(Ordering::SeqCst);
        let action = perform();
        fence(Ordering::SeqCst);
        let ret = self.now();
        let mut buffer = self.buffer(thread);
        if let Some(operation) = buffer.last_mut() {
            (operation.action, operation.ret) = (action.clone(), Some(ret));
        }
        self.copy_last(buffer);
        action
    }

    fn copy_last(&self, buffer: MutexGuard<'_, Vec<Operation<Action>>>) {
        if let (Some(carbon), Some(last)) = (&self.carbon, buffer.last()) {
            carbon(buffer.len() - 1, last);
        }
    }

    /// How many operations have been called.
    pub fn calls(&self) -> usize {
        (0..self.buffers.len())
            .map(|thread| self.buffer(thread).len())
            .sum()
    }

    /// The history so far, by call. All locks are held at once, so that no operation is in it
    /// without those whose effects it saw.
    pub fn history(&self) -> Vec<Operation<Action>> {
        let buffers: Vec<_> = (0..self.buffers.len()).map(|t| self.buffer(t)).collect();
        let mut operations = Vec::with_capacity(buffers.iter().map(|b| b.len()).sum());
        buffers
            .iter()
            .for_each(|buffer| operations.extend_from_slice(buffer));
        drop(buffers);
        operations.sort_by_cached_key(|operation| operation.call);
        operations
    }

    fn now(&self) -> i64 {
        self.epoch.elapsed().as_nanos() as i64
    }

    fn buffer(&self, thread: usize) -> MutexGuard<'_, Vec<Operation<Action>>> {
        self.buffers[thread]
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}
