//! Histories: operations with the times of their calls and returns, and the files that hold them.

pub(crate) mod assumption;
pub(crate) mod builder;
pub(crate) mod decimal;
mod operation;
#[cfg(feature = "harness")]
mod overlap;
mod per_thread;
pub(crate) mod sort;
pub(crate) mod spelling;
mod verdict;

pub use crate::released::history::*;
pub use operation::{History, Malformed, Operation};
#[cfg(feature = "harness")]
pub(crate) use overlap::Overlap;
pub(crate) use per_thread::PerThread;
pub use verdict::Verdict;
