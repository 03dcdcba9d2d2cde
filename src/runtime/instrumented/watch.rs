//! Plain data under test.

use super::execution::{self, Handle, call_engine};
use super::weak::new_cell;
use crate::runtime::primitives;

type LoomCell = loom::cell::UnsafeCell<()>;

/// The engine's view of plain data.
pub struct Watch(Handle);

impl Default for Watch {
    fn default() -> Self {
        Watch(execution::new_loom_object(new_cell))
    }
}

impl Watch {
    fn access(&self, tell_loom: impl FnOnce(&LoomCell)) {
        if execution::engine().is_some() {
            execution::touch(std::ptr::from_ref(self).addr());
            if let Some(cell) = execution::loom_object(self.0) {
                call_engine(|| tell_loom(&cell));
            }
        }
    }
}

impl primitives::Watch for Watch {
    fn read(&self) {
        self.access(|cell| cell.with(|_| ()));
    }

    fn write(&self) {
        self.access(|cell| cell.with_mut(|_| ()));
    }
}
