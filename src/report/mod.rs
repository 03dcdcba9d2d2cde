//! Results as text, JSON, JUnit XML and HTML.

mod checked;
pub(crate) mod evidence;
mod explore;
mod stress;
mod trace;
pub(crate) mod words;

#[cfg(feature = "cli")]
pub(crate) mod bench;
#[cfg(feature = "cli")]
pub(crate) mod claims;
#[cfg(feature = "cli")]
pub(crate) mod gate;
#[cfg(feature = "cli")]
pub(crate) mod list;
#[cfg(feature = "cli")]
pub(crate) mod replay;
#[cfg(feature = "cli")]
pub(crate) mod run;
#[cfg(feature = "cli")]
pub(crate) mod table;

#[cfg(feature = "cli")]
pub(crate) use words::quote;

/// The layout of text that goes anywhere but to a terminal.
pub(crate) const PLAIN: evidence::Terminal = evidence::Terminal {
    width: 100,
    color: false,
};
