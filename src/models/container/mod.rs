//! What all containers of keys share: their operations, the ranking of their keys, the shrinking of
//! a violation to its core, the rank error, and the wording of a failure.
//!
//! Each type of container is a folder beside this one, which implements [`Container`].

mod checker;
pub(crate) mod decision;
#[cfg(feature = "harness")]
pub(crate) mod explain;
mod history;
mod interface;
pub(crate) mod jepsen;
pub(crate) mod keys;
mod needed_extracts;
mod op;
pub(crate) mod rank_error;
pub(crate) mod ranked;
mod refusals;
pub(crate) mod sequence;
mod shrink;
mod specification;
pub(crate) mod sweep;
mod terms;

pub(crate) use checker::check;
pub(crate) use history::ContainerHistory;
#[cfg(feature = "harness")]
pub(crate) use interface::Wording;
pub(crate) use interface::{Container, Solve};
pub use op::{Answer, Op};
pub(crate) use op::{EXTRACT, INSERT, PEEK, Verb};
pub(crate) use specification::Specification;
pub(crate) use terms::{Order, Terms};
