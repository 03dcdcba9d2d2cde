//! How the harness drives a priority queue.

mod options;
pub(crate) mod own_queues;
mod queue;
mod request;
pub(crate) mod scenarios;
mod testable;
mod workload;

pub use queue::{Depq, Handle};
pub(crate) use request::Request;
pub use workload::Workload;
