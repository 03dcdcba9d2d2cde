//! Records operations on real threads.

use std::sync::atomic::{Ordering, fence};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use crossbeam_utils::CachePadded;

use super::{Depq, Request};
use crate::history::{Answer, DepqOp, History, Operation};

/// A preallocated buffer for each thread, on one monotonic clock.
///
/// A buffer's lock is never held across an operation, and only a supervisor ever competes for
/// it. That is what lets a supervisor read the history of a thread that hangs.
pub(crate) struct Recorder {
    epoch: Instant,
    buffers: Vec<CachePadded<Mutex<Vec<Operation<DepqOp>>>>>,
}

impl Recorder {
    pub fn new(threads: usize, capacity_per_thread: usize) -> Self {
        let buffer = |_| CachePadded::new(Mutex::new(Vec::with_capacity(capacity_per_thread)));
        Recorder {
            epoch: Instant::now(),
            buffers: (0..threads).map(buffer).collect(),
        }
    }

    /// Performs `request` as `thread`. Until it returns, the history shows it as pending.
    pub fn perform(&self, thread: usize, queue: &dyn Depq, request: Request) -> Option<i64> {
        self.buffer(thread).push(Operation {
            thread: thread as u32,
            action: request.answered(Answer::Unknown),
            call: self.now(),
            ret: None,
        });
        // The fences keep the operation's accesses between the two readings of the clock.
        // Without them, a weakly ordered processor shows violations that never happened.
        fence(Ordering::SeqCst);
        let result = request.perform(queue);
        fence(Ordering::SeqCst);
        let ret = self.now();
        if let Some(operation) = self.buffer(thread).last_mut() {
            operation.action = request.answered(result.into());
            operation.ret = Some(ret);
        }
        result
    }

    /// How many operations have been called.
    pub fn calls(&self) -> usize {
        (0..self.buffers.len())
            .map(|thread| self.buffer(thread).len())
            .sum()
    }

    /// The history so far, by call. All locks are held at once, so that no extract is in it
    /// without the insert that it saw.
    pub fn history(&self) -> History<DepqOp> {
        let buffers: Vec<_> = (0..self.buffers.len()).map(|t| self.buffer(t)).collect();
        let mut operations = Vec::with_capacity(buffers.iter().map(|b| b.len()).sum());
        buffers
            .iter()
            .for_each(|buffer| operations.extend_from_slice(buffer));
        drop(buffers);
        operations.sort_by_key(|operation| operation.call);
        History::new(operations).expect("the clock is monotonic")
    }

    fn now(&self) -> i64 {
        self.epoch.elapsed().as_nanos() as i64
    }

    fn buffer(&self, thread: usize) -> MutexGuard<'_, Vec<Operation<DepqOp>>> {
        self.buffers[thread]
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}
