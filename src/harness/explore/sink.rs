//! The engine's end of the stream of executions.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::SyncSender;

use super::program::{Execution, Program};
use crate::runtime::instrumented::execution::Control;

/// Executions travel in batches that double up to this many, or this many bytes.
const MAX_BATCH: (usize, usize) = (64, 256 << 10);

thread_local! {
    static SINK: RefCell<Option<Sink>> = const { RefCell::new(None) };
}

struct Sink {
    sender: SyncSender<Vec<Execution>>,
    batch: Vec<Execution>,
    batch_size: usize,
    bytes: usize,
    control: Arc<Control>,
}

fn with<T>(f: impl FnOnce(&mut Sink) -> T) -> T {
    SINK.with_borrow_mut(|sink| f(sink.as_mut().expect("the engine's thread has a sink")))
}

/// Makes the calling thread's executions go to `sender`.
pub(super) fn open(sender: SyncSender<Vec<Execution>>, control: Arc<Control>) {
    SINK.set(Some(Sink {
        sender,
        batch: Vec::new(),
        batch_size: 1,
        bytes: 0,
        control,
    }));
}

/// The body of the engine's main thread.
pub(super) fn execute(program: &Arc<Program>) {
    program.start(with(|sink| sink.control.clone()), close);
}

/// Sends the execution that has just run, if there is one, and returns whether the search is to
/// go on. An execution that ended early is the last.
pub(super) fn hand_in() -> bool {
    Execution::take().is_none_or(|execution| {
        let whole = execution.log.abort.is_none();
        with(|sink| {
            sink.bytes += execution.bytes();
            sink.batch.push(execution);
            if sink.batch.len() >= sink.batch_size || sink.bytes >= MAX_BATCH.1 {
                sink.flush();
                sink.batch_size = MAX_BATCH.0.min(2 * sink.batch_size);
            }
            whole && !sink.control.cancelled.load(Relaxed)
        })
    })
}

/// Sends what is left, and then the empty batch that marks the orderly end of the stream.
pub(super) fn close() {
    hand_in();
    with(|sink| {
        if !sink.batch.is_empty() {
            sink.flush();
        }
        sink.flush();
    });
}

impl Sink {
    fn flush(&mut self) {
        self.bytes = 0;
        // The receiver sets `cancelled` when it goes.
        let _ = self.sender.send(std::mem::take(&mut self.batch));
    }
}
