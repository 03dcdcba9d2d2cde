//! How the harness drives a priority queue, or any other container of keys.

mod drain;
mod driver;
mod options;
pub(crate) mod own_queues;
pub(crate) mod request;
pub(crate) mod scenarios;
mod traits;
pub(super) mod workload;

pub(crate) use drain::Persistence;
#[cfg(feature = "cli")]
pub(crate) use driver::ROUND;
pub(crate) use options::Options;
pub(crate) use request::Request;
pub use traits::{Depq, Handle};
pub use workload::Workload;
