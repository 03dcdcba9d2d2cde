//! What a command prints and saves.

pub(crate) mod command_line;
pub(crate) mod console;
pub(crate) mod json;
pub(crate) mod save;
pub(crate) mod table;
