//! Shows one checked history, as text or as a page.

pub(crate) mod evidence;

/// The layout of text that goes anywhere but to a terminal.
pub(crate) const PLAIN: evidence::Terminal = evidence::Terminal {
    width: 100,
    color: false,
};
