//! What the harness must know of a data type to drive it, and how any [`Object`] supplies that.

mod object;
mod observed;
mod script;
mod testable;

pub use object::{Draw, Object};
pub(crate) use script::Script;
pub use testable::Testable;
pub(crate) use testable::{Driver, RoundSize, Words};
