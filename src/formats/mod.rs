//! History files: a reader for each format, and the writer.

mod compressed;
mod edn;
mod edn_value;
mod fastlin;
mod file;
mod jepsen_edn;
mod jepsen_log;
mod json;
mod json_record;
mod pipe;
mod read;
#[cfg(feature = "cli")]
mod replay;
mod scanner;
mod table;
mod unchecked;
mod write;

pub use file::{Header, HistoryFile};
pub use read::ReadError;
#[cfg(feature = "harness")]
pub(crate) use write::write_atomically;
#[cfg(feature = "cli")]
pub(crate) use {
    read::{Origin, Unread},
    replay::decode_text,
    table::Format,
};
