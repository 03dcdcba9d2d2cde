//! Runs threads one step at a time, under shuttle or loom. It knows no history and no model.
//!
//! One compiled copy of a subject serves stress and both engines: each primitive asks whether an
//! engine [`is_running`] on its thread. `docs/architecture.md` follows one access through this folder.

#![allow(unsafe_code)]

mod abort;
pub(crate) mod backend;
mod checkpoint;
pub(crate) mod execution;
mod fiber;
mod instrumented;
mod log;
pub(crate) mod memory;
pub(crate) mod panics;
mod place;
pub(crate) mod search;
mod setup;
mod state;
mod step_limit;
mod stress;
#[cfg(test)]
#[path = "../../tests/engine/unit.rs"]
mod tests;
mod threads;
pub(crate) mod wait;

pub(crate) use abort::{Abort, Act, Conflict, Failure, LEFTOVERS, Limit, Restart};
pub use backend::Engine;
pub(crate) use checkpoint::Checkpoint;
pub(crate) use fiber::STACK_SIZE;
pub use instrumented::Instrumented;
pub(crate) use log::{Access, Event, Log, Racy};
#[cfg(feature = "cli")]
pub(crate) use place::Line;
pub(crate) use place::Place;
pub(crate) use setup::{Control, Program, Properties, Setup};
pub(crate) use state::is_running;
pub(crate) use stress::{Jitter, Trail};
