//! A key-value store.

pub(super) mod jepsen;
mod model;
mod one_key;
mod op;
mod refute;
mod strings;

pub(super) use model::Kv;
pub use op::KvOp;
pub(super) use op::Strings;
