//! The queues as a library, on real threads and with no instrumentation.

mod bytes;
mod census;
mod memory;
mod model;
mod panics;
mod queues;
