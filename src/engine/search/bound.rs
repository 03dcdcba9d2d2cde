//! The bound on preemptions.

use std::fmt;

use crate::words::counted;

/// At most this many preemptions an execution, or any number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Bound(pub Option<usize>);

impl Bound {
    pub const NONE: Bound = Bound(None);

    /// The number by which bounds compare.
    pub fn most(self) -> usize {
        self.0.unwrap_or(usize::MAX)
    }

    /// Such as "up to 2 preemptions".
    pub fn in_words(self) -> String {
        match self.0 {
            Some(most) => format!("up to {}", counted(most as u64, "preemption")),
            None => "with no bound on preemptions".to_owned(),
        }
    }
}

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
