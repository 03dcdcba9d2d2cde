//! Notices times that an export has rounded.
//!
//! Rounding makes operations that followed one another look concurrent, which can hide a violation.
//! If only one of the two columns is rounded, it can also fake one.

use crate::history::Operation;
use crate::history::builder::Objection;
use crate::history::decimal::Decimal;
use crate::history::spelling::excerpt;

const ADVICE: &str = "export the times as integers or as strings (in pandas, dtype `Int64`), or subtract the earliest time from every time first";

/// Spreadsheets and C++ streams show this many digits unless told otherwise.
const SHOWN_DIGITS: i64 = 6;

/// So many plain integers must all look like floats before that is taken for more than chance.
const ENOUGH: usize = 32;

/// The first time that looks rounded in some way, unless another shows that none is.
#[derive(Default)]
struct Suspicion {
    first: Option<(usize, String)>,
    is_cleared: bool,
}

impl Suspicion {
    fn append(&mut self, later: Suspicion, offset: usize) {
        let later_first = later
            .first
            .map(|(position, text)| (position + offset, text));
        self.first = self.first.take().or(later_first);
        self.is_cleared |= later.is_cleared;
    }

    fn objection(&self, what: &str) -> Result<(), Objection> {
        match &self.first {
            Some((position, text)) if !self.is_cleared => Err((
                *position,
                format!("the export has rounded the times: {text} {what}; {ADVICE}"),
            )),
            _ => Ok(()),
        }
    }
}

#[derive(Default)]
pub(super) struct Rounding {
    /// Floats beyond 2⁵³.
    coarse: Suspicion,
    /// Returns such as `1.766E+12` that are no later than their calls.
    abridged: Suspicion,
}

impl Rounding {
    /// Notes a time of the operation at `position`, and whether it is a return that took no time.
    #[inline]
    pub fn note(&mut self, position: usize, time: &Decimal<'_>, text: &str, is_instant: bool) {
        let this = || (position, excerpt(text));
        if time.is_coarse_float() && !self.coarse.is_cleared {
            self.coarse.first.get_or_insert_with(this);
            self.coarse.is_cleared = !time.survives_as_float();
        }
        if time.has_exponent && time.point > SHOWN_DIGITS {
            self.abridged.is_cleared |= time.precision() > SHOWN_DIGITS;
            if is_instant {
                self.abridged.first.get_or_insert_with(this);
            }
        }
    }

    pub fn append(&mut self, later: Rounding, offset: usize) {
        self.coarse.append(later.coarse, offset);
        self.abridged.append(later.abridged, offset);
    }

    /// Refuses times that are surely rounded, and warns of those that may be.
    pub fn verdict<A>(&self, operations: &[Operation<A>]) -> Result<Option<String>, Objection> {
        self.coarse
            .objection("is a float, which cannot tell times so large apart")?;
        self.abridged
            .objection("has six digits at most, and is no later than its call")?;
        let calls = went_through_floats(operations.iter().map(|op| op.call));
        match (
            calls,
            went_through_floats(operations.iter().filter_map(|op| op.ret)),
        ) {
            (Some(false), Some(true)) => {
                let position = operations
                    .iter()
                    .position(|op| op.ret.is_some())
                    .unwrap_or(0);
                let cause = format!(
                    "the export has rounded the times: each `return` has the precision of a float, and `call` has more; {ADVICE}"
                );
                Err((position, cause))
            }
            (Some(true), Some(true)) => Ok(Some(format!(
                "the times have the precision of floats, as after JavaScript or jq, which may hide a violation; {ADVICE}"
            ))),
            _ => Ok(None),
        }
    }
}

/// Whether integers are as a 64-bit float would have printed them, if there are enough to tell.
fn went_through_floats(times: impl Iterator<Item = i64>) -> Option<bool> {
    // From 2⁶⁰ on, floats lie 256 apart. A clock that counts microseconds proves nothing.
    let mut telling: Vec<i64> = times
        .take(64 * ENOUGH)
        .filter(|time| *time >= 1 << 60 && time % 1000 != 0)
        .collect();
    telling.dedup();
    let survives = |time: &i64| {
        Decimal::parse(time.to_string().as_bytes()).is_some_and(|it| it.survives_as_float())
    };
    (telling.len() >= ENOUGH).then(|| telling.iter().take(4 * ENOUGH).all(survives))
}
