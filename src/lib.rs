//! Concurrent double-ended priority queues (DEPQs), and a harness that finds out whether one is
//! linearizable.
//!
//! | Module | What it is for | Cargo feature |
//! | --- | --- | --- |
//! | [`queue`] | The queues of Fatourou, Ruppert and Xiradakis | none |
//! | [`runtime`] | Atomics and locks that the harness can schedule | none |
//! | [`export!`] | The adapter of a crate that `depq-check cargo` builds | none |
//! | `history`, `check` | Histories, their files, and the checkers | `check` |
//! | `harness` | Stress, exploration and shrinking inside a `#[test]` | `harness` |
//! | `drop_in` | The standard library's and crossbeam-epoch's types, for a queue under test | `harness` |
//!
//! The default feature, `cli`, adds the `depq-check` command to all of these.
//!
//! ```
//! let queue = depq_check::queue::ListDepq::new();
//! queue.insert(2);
//! queue.insert(1);
//! assert_eq!(queue.extract_max(), Some(2));
//! ```

mod end;
mod export;
#[cfg(feature = "harness")]
#[macro_use]
mod named;

#[cfg(feature = "check")]
pub mod check;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "cli")]
mod commands;
#[cfg(feature = "harness")]
pub mod drop_in;
#[cfg(feature = "harness")]
mod engine;
#[cfg(feature = "check")]
mod formats;
#[cfg(feature = "harness")]
pub mod harness;
#[cfg(feature = "check")]
pub mod history;
#[cfg(feature = "cli")]
mod library;
#[cfg(feature = "check")]
mod models;
#[cfg(feature = "check")]
mod parallel;
pub mod queue;
#[cfg(feature = "check")]
mod released;
#[cfg(feature = "harness")]
mod report;
pub mod runtime;
#[cfg(feature = "harness")]
mod words;

pub use end::End;
pub use export::Accepted;
