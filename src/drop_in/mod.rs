//! The standard library's, loom's and crossbeam-epoch's names, under the harness.
//!
//! Swap a queue's `use` lines for these in its tests, and it can be stressed and explored as it is:
//!
//! ```
//! #[cfg(test)]
//! use depq_check::drop_in::{epoch, sync::Mutex, sync::atomic::AtomicUsize};
//! #[cfg(not(test))]
//! use {crossbeam_epoch as epoch, std::sync::Mutex, std::sync::atomic::AtomicUsize};
//! ```
//!
//! Under an engine each access is a step, and each execution begins with the initial value of every
//! static. Under stress, threads yield at seeded steps. Anywhere else these types behave as the
//! ones that they stand for. They are a word or two larger.
//!
//! An item with no documentation of its own is as the original's describes it.

#![allow(unsafe_code)]
#![allow(
    missing_docs,
    clippy::missing_safety_doc,
    reason = "the originals' docs apply"
)]

pub mod alloc;
pub mod boxed;
pub mod cell;
pub mod epoch;
mod local_key;
mod loom_names;
pub mod sync;
pub mod thread;

pub use self::loom_names::{MAX_THREADS, model};
#[doc(inline)]
pub use crate::__drop_in_lazy_static as lazy_static;
#[doc(inline)]
pub use crate::__drop_in_thread_local as thread_local;

/// As [`std::hint`].
pub mod hint {
    pub use std::hint::*;

    /// Tells a search that the thread waits or backs off.
    #[inline]
    #[track_caller]
    pub fn spin_loop() {
        crate::engine::wait::hint(std::hint::spin_loop);
    }
}
