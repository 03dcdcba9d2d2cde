//! Histories: operations with the times of their calls and returns, and the files that hold them.

mod actions;
mod file;
mod formats;
mod operation;
mod read;
mod spelling;
mod verdict;
mod write;

pub use actions::{Answer, DepqOp, KvOp, RegisterOp};
pub use file::{AnyHistory, Header, HistoryFile};
pub use operation::{History, Malformed, Operation};
pub use read::ReadError;
pub(crate) use spelling::{operation_named, whole_number};
pub use verdict::Verdict;
#[cfg(feature = "cli")]
pub(crate) use {
    formats::{Format, ModelName},
    read::decode_text,
    write::write_atomically,
};
