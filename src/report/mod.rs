//! Shows one checked history, as text or as a page.

pub(crate) mod evidence;
mod explanation;
mod failing_keys;
mod layout;
mod page;
mod plain;
mod ranks;
mod source;
mod stuck;
mod terminal;
#[cfg(test)]
mod tests;

pub(crate) use evidence::{Evidence, TraceRow, TraceTable};
#[cfg(feature = "cli")]
pub(crate) use plain::{is_unprintable, shorten, tame};
pub(crate) use ranks::Ranks;
pub(crate) use terminal::{PLAIN, Terminal};
