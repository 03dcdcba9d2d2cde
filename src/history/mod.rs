//! Histories: operations with the times of their calls and returns, and the files that hold them.

mod actions;
mod file;
mod operation;
mod verdict;

pub use actions::{Answer, DepqOp, KvOp, RegisterOp};
pub use file::{AnyHistory, Header, HistoryFile};
pub use operation::{History, Malformed, Operation};
pub use verdict::Verdict;
