//! What is asked of a relaxed container in place of linearizability.

use std::fmt;
use std::str::FromStr;

use crate::history::spelling::whole_number;

/// The largest rank error that is allowed, if there is one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct RankBound(pub Option<usize>);

impl fmt::Display for RankBound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Some(bound) => bound.fmt(f),
            None => f.write_str("any"),
        }
    }
}

impl FromStr for RankBound {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match whole_number(text).map(usize::try_from) {
            _ if text.eq_ignore_ascii_case("any") => Ok(RankBound(None)),
            Ok(Ok(bound)) => Ok(RankBound(Some(bound))),
            _ => Err(format!(
                "a rank error is a whole number from 0 or \"any\", not {text:?}"
            )),
        }
    }
}
