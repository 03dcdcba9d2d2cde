//! How the harness drives a priority queue.

mod driver;
mod options;
pub(crate) mod own_queues;
mod request;
pub(crate) mod scenarios;
mod traits;
pub(super) mod workload;

#[cfg(feature = "cli")]
pub(crate) use driver::ROUND;
pub(crate) use options::Options;
pub(crate) use request::Request;
pub use traits::{Depq, Handle};
pub use workload::Workload;
