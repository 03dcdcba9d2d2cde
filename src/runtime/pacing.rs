//! Keeps retired blocks from piling up while a pinned thread has lost its core.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::native::NAP;

/// A few batches more than wait for the epoch when every thread runs.
const MOST_WAITING: usize = 2048;
/// Many time slices. A thread that is pinned for longer is not worth waiting for.
const PATIENCE: Duration = Duration::from_millis(100);

// Both are Relaxed, since they decide only when to wait.
static WAITING: AtomicUsize = AtomicUsize::new(0);
static GAVE_UP: AtomicBool = AtomicBool::new(false);

/// Counts some blocks as retired and not yet freed, for as long as it lives.
pub(super) struct Waiting(usize);

impl Waiting {
    pub fn new(blocks: usize) -> Self {
        WAITING.fetch_add(blocks, Relaxed);
        Waiting(blocks)
    }
}

impl Drop for Waiting {
    fn drop(&mut self) {
        WAITING.fetch_sub(self.0, Relaxed);
    }
}

/// Helps the epoch along while too many blocks wait for it. A pinned caller would wait for itself,
/// and returns at once.
pub(super) fn let_epoch_catch_up() {
    let mut start = None;
    while WAITING.load(Relaxed) > MOST_WAITING {
        if GAVE_UP.load(Relaxed) || crossbeam_epoch::is_pinned() {
            return;
        }
        let waited = start.get_or_insert_with(Instant::now).elapsed();
        if waited > PATIENCE {
            return GAVE_UP.store(true, Relaxed);
        }
        crossbeam_epoch::pin().flush();
        match waited < NAP {
            true => std::thread::yield_now(),
            false => std::thread::sleep(NAP),
        }
    }
    GAVE_UP.store(false, Relaxed);
}
