//! History files: a reader for each format, and the writer.

mod file;
mod header;
mod io;
mod read;
mod readers;
#[cfg(feature = "cli")]
mod replay;
mod syntax;
mod table;
mod values;
mod write;

pub use file::{Header, HistoryFile};
pub use read::ReadError;
#[cfg(feature = "harness")]
pub(crate) use write::write_atomically;
#[cfg(feature = "cli")]
pub(crate) use {
    file::{ReadAs, Reading},
    read::{Origin, Unread},
    replay::{decode_text, is_foreign_table},
    table::Format,
};
