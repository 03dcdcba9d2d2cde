//! Stress and exploration of a queue.

mod base;
#[cfg(feature = "cli")]
pub(crate) mod bench;
mod error;
pub(crate) mod failure;
mod own_queues;
mod panics;
pub(crate) mod recorder;
#[cfg(feature = "cli")]
pub(crate) mod replay;
pub(crate) mod shard;
mod stress;
mod subject;
#[cfg(feature = "cli")]
pub(crate) mod subjects;

pub(crate) use base::Base;
pub use error::Error;
pub use failure::Kind;
pub use stress::{Stress, StressReport, Workload};
pub(crate) use subject::Request;
pub use subject::{Depq, Subject};
