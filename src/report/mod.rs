//! Results as text, JSON, JUnit XML and HTML.

pub(crate) mod evidence;
#[cfg(feature = "cli")]
pub(crate) mod replay;
