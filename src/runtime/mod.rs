//! Atomics, locks, waiting and reclamation that are generic over a [`Runtime`].
//!
//! Code written against these types compiles to the standard library's with [`Native`]. With
//! `Instrumented`, the same source is jittered by the stress harness and scheduled step by step
//! by shuttle and loom.
//!
//! ```
//! use depq_check::runtime::{Atomic, Native, Runtime};
//! use std::sync::atomic::Ordering;
//!
//! struct Tickets<R: Runtime = Native>(Atomic<u64, R>);
//!
//! let tickets: Tickets = Tickets(Atomic::new(7));
//! assert_eq!(tickets.0.fetch_add(1, Ordering::Relaxed), 7);
//! ```

#![allow(unsafe_code)]

mod atomic;
mod cell;
mod mutex;
mod native;
mod pacing;
pub(crate) mod primitives;
#[cfg(feature = "cli")]
pub(crate) mod shared_file;
mod step;

use std::sync::atomic::Ordering;

#[cfg(feature = "harness")]
pub use crate::released::runtime::*;
pub use atomic::{Atomic, Value};
pub(crate) use cell::Cell;
pub use mutex::{Mutex, MutexGuard};
pub use native::Native;
#[cfg(feature = "check")]
pub(crate) use native::split_mix;
pub(crate) use primitives::Role;
pub(crate) use step::PaperStep;

/// What shared memory is made of: [`Native`] in production, `Instrumented` under test.
///
/// This trait is sealed.
pub trait Runtime: primitives::Primitives {}

/// As [`std::sync::atomic::fence`].
#[inline]
pub fn fence<R: Runtime>(order: Ordering) {
    R::fence(order);
}
