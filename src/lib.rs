//! Concurrent double-ended priority queues, and a harness that finds out whether one is
//! linearizable.

mod end;

#[cfg(feature = "check")]
pub mod check;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "harness")]
pub mod harness;
#[cfg(feature = "check")]
pub mod history;
pub mod queue;
#[cfg(feature = "harness")]
mod report;
pub mod runtime;

pub use end::End;
