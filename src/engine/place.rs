//! Where a step is taken.

use std::fmt;
use std::panic::Location;

/// A line of the subject's source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Rust(&'static Location<'static>),
    Foreign(&'static Line),
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Line {
    pub file: &'static str,
    pub line: u32,
    /// The crate that it is in, unless that is the user's own.
    pub dependency: Option<&'static str>,
}

impl Place {
    #[track_caller]
    pub const fn caller() -> Self {
        Place::Rust(Location::caller())
    }

    pub fn file(self) -> &'static str {
        match self {
            Place::Rust(at) => at.file(),
            Place::Foreign(at) => at.file,
        }
    }

    pub fn line(self) -> u32 {
        match self {
            Place::Rust(at) => at.line(),
            Place::Foreign(at) => at.line,
        }
    }

    /// Tells apart the calls on one line too.
    pub(super) fn id(self) -> usize {
        match self {
            Place::Rust(at) => std::ptr::from_ref(at).addr(),
            Place::Foreign(at) => std::ptr::from_ref(at).addr(),
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file(), self.line())
    }
}
