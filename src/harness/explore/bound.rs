//! The bound on preemptions.

use std::fmt;
use std::str::FromStr;

/// At most this many preemptions an execution, or any number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bound(pub Option<usize>);

impl Default for Bound {
    fn default() -> Self {
        Bound(Some(2))
    }
}

impl FromStr for Bound {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.eq_ignore_ascii_case("unbounded") {
            return Ok(Bound(None));
        }
        let count = crate::history::spelling::whole_number(text)
            .ok()
            .and_then(|n| n.try_into().ok());
        count.map(|count| Bound(Some(count))).ok_or_else(|| {
            format!("preemptions are a whole number from 0 or \"unbounded\", not {text:?}")
        })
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
