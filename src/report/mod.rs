//! Results as text, JSON, JUnit XML and HTML.

#[cfg(feature = "cli")]
pub(crate) mod bench;
pub(crate) mod evidence;
#[cfg(feature = "cli")]
pub(crate) mod replay;
