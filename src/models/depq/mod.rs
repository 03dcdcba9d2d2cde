//! The double-ended priority queue: its operations, its model, its checkers and its explanations.

pub(crate) mod checker;
mod counting;
mod decision;
mod describe;
#[cfg(feature = "harness")]
pub(crate) mod explain;
mod hints;
pub(super) mod jepsen;
pub(crate) mod keys;
mod model;
mod needed_extracts;
mod op;
mod pending;
mod rank_set;
mod ranked;
mod repair;
mod shrink;
mod solver;
mod supply;
mod sweep;

pub use checker::check_depq;
pub(crate) use describe::{NamedDepq, QueueHistory};
pub use model::Depq;
pub(crate) use op::operation_named;
pub use op::{Answer, DepqOp};
