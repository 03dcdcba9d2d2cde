//! The engine's end of the stream of executions.

use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::program::{Execution, Program, Running};
use crate::models::driver::Testable;
use crate::runtime::instrumented::Abort;
use crate::runtime::instrumented::execution::{Control, Guide};

/// Executions travel in batches that double up to this many, or this many bytes.
const MAX_BATCH: (usize, usize) = (256, 256 << 10);

/// What an engine's driver needs of a program of any type.
pub(super) trait Run: Send + Sync {
    /// The body of the engine's main thread.
    fn execute(self: Arc<Self>, guide: Option<Guide>);

    /// Sends the execution that has just run, if there is one, and returns whether the search is
    /// to go on. An execution that ended early is the last.
    fn hand_in(&self) -> bool;

    /// Whether the latest execution was given up, to be run again. Loom can do that only by beginning
    /// its search again, and the executions that were sent already are then not sent again.
    fn begins_again(&self, whole_search: bool) -> bool;
}

pub(super) struct Runner<O: Testable + ?Sized> {
    running: Arc<Running<O>>,
    sender: SyncSender<Vec<Execution<O>>>,
    control: Arc<Control>,
    /// The most memory that one execution's log may take.
    max_bytes: usize,
    batch: Mutex<Batch<Execution<O>>>,
}

struct Batch<E> {
    executions: Vec<E>,
    full_at: usize,
    bytes: usize,
    /// How many executions have been handed in, and how many of those are yet to be run again.
    count: u64,
    repeats: u64,
    spare_words: usize,
    again: bool,
}

impl<O: Testable + ?Sized> Runner<O> {
    pub fn new(
        program: Program<O>,
        sender: SyncSender<Vec<Execution<O>>>,
        control: Arc<Control>,
        max_bytes: usize,
    ) -> Arc<Self> {
        Arc::new(Runner {
            running: Running::new(program),
            sender,
            control,
            max_bytes,
            batch: Mutex::new(Batch {
                executions: Vec::new(),
                full_at: 1,
                bytes: 0,
                count: 0,
                repeats: 0,
                spare_words: 4,
                again: false,
            }),
        })
    }

    /// Sends what is left, and then the empty batch that marks the orderly end of the stream.
    pub fn close(&self) {
        self.hand_in();
        let mut batch = self.batch();
        if !batch.executions.is_empty() {
            self.send(&mut batch);
        }
        self.send(&mut batch);
    }

    /// For another thread, when the engine is blocked: the executions that were not sent, and the
    /// one under way.
    pub fn salvage(&self) -> Vec<Execution<O>> {
        let mut executions = std::mem::take(&mut self.batch().executions);
        executions.push(self.running.salvage());
        executions
    }

    fn batch(&self) -> MutexGuard<'_, Batch<Execution<O>>> {
        self.batch.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn send(&self, batch: &mut Batch<Execution<O>>) {
        (batch.full_at, batch.bytes) = (MAX_BATCH.0.min(2 * batch.full_at), 0);
        // The receiver sets `cancelled` when it goes.
        let _ = self.sender.send(std::mem::take(&mut batch.executions));
    }
}

impl<O: Testable + ?Sized> Run for Runner<O> {
    fn execute(self: Arc<Self>, guide: Option<Guide>) {
        let (running, control) = (self.running.clone(), self.control.clone());
        let room = (self.max_bytes, self.batch().spare_words);
        running.start(control, guide, room, Rc::new(move || self.close()));
    }

    fn hand_in(&self) -> bool {
        self.running.take().is_none_or(|execution| {
            let (log, mut batch) = (&execution.log, self.batch());
            let (whole, used) = (log.abort.is_none(), log.spare_words);
            // An execution that is unwinding cannot be left, so its search cannot begin again.
            let again = matches!(log.abort, Some((_, Abort::OutOfWords | Abort::Again)));
            if again && !std::thread::panicking() {
                (batch.spare_words, batch.again) = (batch.spare_words.max(2 * used), true);
                return false;
            }
            batch.spare_words = batch.spare_words.max(used + used / 4);
            if batch.repeats > 0 && whole {
                batch.repeats -= 1;
            } else {
                (batch.count, batch.bytes) = (batch.count + 1, batch.bytes + execution.bytes());
                batch.executions.push(execution);
            }
            if batch.executions.len() >= batch.full_at || batch.bytes >= MAX_BATCH.1 {
                self.send(&mut batch);
            }
            whole && !self.control.cancelled.load(Relaxed)
        })
    }

    fn begins_again(&self, whole_search: bool) -> bool {
        self.hand_in();
        let mut batch = self.batch();
        if batch.again && whole_search {
            batch.repeats = batch.count;
        }
        std::mem::take(&mut batch.again)
    }
}
