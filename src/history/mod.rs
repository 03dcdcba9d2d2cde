//! Histories: operations with the times of their calls and returns, and the files that hold them.

mod actions;
mod file;
mod formats;
mod meter;
mod operation;
mod overlap;
mod pipe;
mod read;
mod spelling;
mod value;
mod verdict;
mod write;

pub use crate::check::models::OpaqueHistory;
pub use actions::{Answer, DepqOp, KvOp, RegisterOp};
pub use file::{AnyHistory, Header, HistoryFile};
pub use operation::{History, Malformed, Operation};
pub(crate) use overlap::Overlap;
pub use read::ReadError;
pub(crate) use spelling::{operation_named, whole_number};
pub(crate) use value::{Value, Values};
pub use verdict::Verdict;
#[cfg(feature = "cli")]
pub(crate) use {
    formats::{Format, ModelName},
    read::{Origin, Unread, decode_text},
    write::write_atomically,
};
