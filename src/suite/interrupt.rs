//! Ctrl-C. The first one makes the work wind down as undecided; a second ends the process.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::check::Limits;

/// The shell's code for a process that SIGINT ended.
const KILLED: i32 = 130;

static REQUESTED: AtomicBool = AtomicBool::new(false);

/// Limits that run out only at a Ctrl-C.
pub(super) fn limits() -> Limits {
    Limits::default().interrupt(&REQUESTED)
}

pub(super) fn requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}

pub(super) fn request() {
    REQUESTED.store(true, Ordering::Relaxed);
}

/// A `supervised` process hears of one Ctrl-C twice, so it leaves the second to its parent.
pub(crate) fn listen(supervised: bool) {
    let handler = move || {
        if REQUESTED.swap(true, Ordering::Relaxed) && !supervised {
            std::process::exit(KILLED);
        }
    };
    if let Err(error) = ctrlc::set_handler(handler) {
        tracing::debug!("Ctrl-C will end the process at once: {error}");
    }
}
