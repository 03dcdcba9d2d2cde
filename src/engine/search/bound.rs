//! The bound on preemptions.

use std::fmt;

/// At most this many preemptions an execution, or any number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bound(pub Option<usize>);

impl Default for Bound {
    fn default() -> Self {
        Bound(Some(2))
    }
}

impl fmt::Display for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Some(count) => count.fmt(f),
            None => f.write_str("unbounded"),
        }
    }
}
