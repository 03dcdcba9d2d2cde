//! The two ends of a double-ended priority queue.

use std::fmt;

/// One end of a double-ended priority queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum End {
    /// The end with the smallest key.
    Min,
    /// The end with the largest key.
    Max,
}

impl End {
    /// Both ends, in the order in which the paper's Insert visits them.
    pub const BOTH: [End; 2] = [End::Min, End::Max];

    /// The other end.
    #[must_use]
    pub fn opposite(self) -> End {
        match self {
            End::Min => End::Max,
            End::Max => End::Min,
        }
    }

    /// The paper's `Before`: whether `a` leaves this end strictly ahead of `b`.
    pub fn before<K: Ord>(self, a: &K, b: &K) -> bool {
        match self {
            End::Min => a < b,
            End::Max => b < a,
        }
    }
}

impl fmt::Display for End {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            End::Min => "min",
            End::Max => "max",
        })
    }
}
