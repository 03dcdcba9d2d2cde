//! History files: a reader for each format, and the writer.

mod aliases;
mod call_rows;
mod cell;
mod chunks;
mod collector;
mod compressed;
mod csv;
mod decimal_marks;
mod edn;
mod edn_value;
mod entries;
mod fastlin;
mod file;
mod header;
mod jepsen_edn;
mod jepsen_json;
mod jepsen_log;
mod json;
mod json_fields;
mod jsonl;
mod names;
mod pipe;
mod read;
#[cfg(feature = "cli")]
mod replay;
mod rounding;
mod rows;
mod scanner;
mod stamps;
mod table;
mod time;
mod times;
mod unchecked;
mod write;

pub use file::{Header, HistoryFile};
pub use read::ReadError;
#[cfg(feature = "harness")]
pub(crate) use write::write_atomically;
#[cfg(feature = "cli")]
pub(crate) use {
    file::ReadAs,
    read::{Origin, Reading, Unread},
    replay::{decode_text, is_foreign_table},
    table::Format,
};
