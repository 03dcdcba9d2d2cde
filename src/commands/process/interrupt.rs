//! Ctrl-C. The first one makes the work wind down as undecided; a second ends the process.

use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::check::Limits;

/// The shell's code for a process that SIGINT ended.
const KILLED: i32 = 130;

static REQUESTED: AtomicBool = AtomicBool::new(false);

static SCRATCH: Mutex<Option<PathBuf>> = Mutex::new(None);

/// Names the one file that a second Ctrl-C removes, since no destructor runs then.
pub(crate) fn remove_at_exit(path: &Path) {
    let _ = SCRATCH.lock().map(|mut it| *it = Some(path.to_owned()));
}

/// Limits that run out only at a Ctrl-C.
pub(crate) fn limits() -> Limits {
    Limits::default().interrupt(&REQUESTED)
}

pub(crate) fn requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}

pub(crate) fn request() {
    REQUESTED.store(true, Ordering::Relaxed);
}

/// A `supervised` process hears of one Ctrl-C twice, so it leaves the second to its parent.
pub(crate) fn listen(supervised: bool) {
    let handler = move || {
        if REQUESTED.swap(true, Ordering::Relaxed) && !supervised {
            let _ = SCRATCH
                .lock()
                .map(|it| it.as_ref().map(std::fs::remove_file));
            std::process::exit(KILLED);
        }
    };
    if let Err(error) = ctrlc::set_handler(handler) {
        tracing::debug!("Ctrl-C will end the process at once: {error}");
    }
}
