//! As `crossbeam_epoch`, which does the reclaiming on real threads.
//!
//! Under an engine, a retired node counts as freed at the earliest moment that epochs allow. A use
//! after that, a second free, and a node that outlives its queue are each a violation.

mod atomic;
mod guard;
mod pointers;

pub use atomic::{Atomic, CompareExchangeError};
pub use crossbeam_epoch::Pointable;
pub use guard::{Collector, Guard, LocalHandle, default_collector, is_pinned, pin, unprotected};
pub use pointers::{Owned, Pointer, Shared};
