//! What the harness must know of a data type to drive it: a folder for each, behind one trait.
//!
//! Requests and results of every type travel as [`Action`]s, so the harness is compiled once, and
//! not again for each user's type.

mod action;
mod interface;
pub(crate) mod object;
pub(crate) mod queue;
mod script;
mod size;

pub(crate) use action::Action;
pub use interface::Testable;
pub(crate) use interface::{Driver, RoundSize};
pub(crate) use script::Script;
pub(crate) use size::Size;
