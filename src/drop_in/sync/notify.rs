//! As `loom::sync::Notify`.

use super::{Condvar, Mutex};

/// Wakes one waiter. A notification that comes first is kept for it.
#[derive(Debug, Default)]
pub struct Notify {
    is_due: Mutex<bool>,
    changed: Condvar,
}

impl Notify {
    pub fn new() -> Self {
        Self::default()
    }

    #[track_caller]
    pub fn notify(&self) {
        *self.is_due.lock().expect("nothing panics under it") = true;
        self.changed.notify_one();
    }

    /// It may return for no reason, as loom's may.
    #[track_caller]
    pub fn wait(&self) {
        let mut is_due = self.is_due.lock().expect("nothing panics under it");
        if !*is_due {
            is_due = self.changed.wait(is_due).expect("nothing panics under it");
        }
        *is_due = false;
    }
}
