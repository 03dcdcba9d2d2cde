//! Stress and exploration of a queue.

#[cfg(feature = "cli")]
mod base;
#[cfg(feature = "cli")]
pub(crate) mod bench;
#[cfg(feature = "cli")]
pub(crate) mod claims;
mod error;
pub(crate) mod explore;
pub(crate) mod failure;
#[cfg(feature = "cli")]
pub(crate) mod gate;
mod own_queues;
mod panics;
pub(crate) mod recorder;
#[cfg(feature = "cli")]
pub(crate) mod replay;
pub(crate) mod scenario;
pub(crate) mod shard;
mod stress;
mod subject;
#[cfg(feature = "cli")]
pub(crate) mod subjects;

pub use crate::runtime::instrumented::Engine;
#[cfg(feature = "cli")]
pub(crate) use base::Base;
pub use error::Error;
pub use explore::{Explore, ExploreReport, Strategy};
pub use failure::Kind;
pub use scenario::Scenario;
pub use stress::{Stress, StressReport, Workload};
pub(crate) use subject::Request;
pub use subject::{Depq, Subject};
