//! What the commands print.

pub(crate) mod bench;
pub(crate) mod claims;
pub(crate) mod gate;
pub(crate) mod list;
pub(crate) mod replay;
pub(crate) mod run;
mod table;

/// A path as one word of a shell command.
pub(crate) fn quote(path: impl AsRef<std::path::Path>) -> String {
    let text = path.as_ref().to_string_lossy();
    shlex::try_quote(&text).map_or_else(|_| text.to_string(), String::from)
}
