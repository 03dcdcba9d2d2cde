//! Notices times that an export has rounded.
//!
//! Rounding makes operations that followed one another look concurrent, which can hide a violation.
//! If only one of the two columns is rounded, it can also fake one.

use crate::history::Operation;
use crate::history::builder::OperationError;
use crate::history::decimal::Decimal;
use crate::history::spelling::excerpt;

const ADVICE: &str = "export the times as integers or as strings (in pandas, dtype `Int64`), or subtract the earliest time from every time first";

/// Spreadsheets and C++ streams show this many digits unless told otherwise.
const SHOWN_DIGITS: i64 = 6;

/// So many plain integers must all look like floats for a warning, and for an error. An exact time
/// passes by chance with probability 1/256, or 0.4 if the clock ticks every 100 ns.
const SUSPECT: usize = 6;
const ENOUGH: usize = 32;

/// SQLite and some spreadsheets print a float with this many digits.
const SAFE_DIGITS: i64 = 15;

/// The first time that looks rounded in some way, unless another shows that none is.
#[derive(Default)]
struct Suspicion {
    first: Option<(usize, String)>,
    is_cleared: bool,
}

impl Suspicion {
    fn append(&mut self, later: Suspicion, offset: usize) {
        let first = later.first.map(|(at, text)| (at + offset, text));
        self.first = self.first.take().or(first);
        self.is_cleared |= later.is_cleared;
    }

    fn check(&self, what: &str) -> Result<(), OperationError> {
        let Some((position, text)) = self.first.as_ref().filter(|_| !self.is_cleared) else {
            return Ok(());
        };
        let cause = format!("the export has rounded the times: {text} {what}; {ADVICE}");
        Err((*position, cause))
    }
}

#[derive(Default)]
pub struct Rounding {
    /// Floats beyond 2⁵³.
    coarse: Suspicion,
    /// Returns such as `1.766E+12` that are no later than their calls.
    abridged: Suspicion,
    /// Floats such as `1.76600000000001e+15`, with no digit for their units.
    shortened: Suspicion,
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
        if time.has_exponent && time.point > SAFE_DIGITS {
            self.shortened.first.get_or_insert_with(this);
            self.shortened.is_cleared |= time.precision() > SAFE_DIGITS;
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
        self.shortened.append(later.shortened, offset);
    }

    /// Refuses times that are surely rounded, and warns of those that may be.
    pub fn verdict<A>(
        &self,
        operations: &[Operation<A>],
    ) -> Result<Option<String>, OperationError> {
        self.coarse
            .check("is a float, which cannot tell times so large apart")?;
        // R writes an exact million as `1e+06`, and its neighbours in full.
        let abridged = (self.abridged.first.as_ref()).and_then(|it| operations[it.0].ret);
        let digits = |time: i64| time.unsigned_abs().checked_ilog10().map_or(0, |it| it + 1);
        let is_finer = |time: i64| {
            let hidden = digits(time).saturating_sub(SHOWN_DIGITS as u32);
            Some(digits(time)) >= abridged.map(digits) && time % 10_i64.pow(hidden) != 0
        };
        let returns = || operations.iter().filter_map(|op| op.ret);
        if abridged.is_some() && !returns().any(is_finer) {
            self.abridged
                .check("has six digits at most, and is no later than its call")?;
        }
        let calls = like_floats(operations.iter().map(|op| op.call));
        match (calls, like_floats(returns())) {
            (None, Some(ENOUGH..)) => {
                let position = operations.iter().position(|op| op.ret.is_some());
                let cause = format!(
                    "the export has rounded the times: each `return` has the precision of a float, and `call` has more; {ADVICE}"
                );
                Err((position.unwrap_or(0), cause))
            }
            (_, Some(SUSPECT..)) | (Some(SUSPECT..), _) => Ok(Some(format!(
                "times have the precision of floats, as after JavaScript or jq, so the verdict may be wrong; {ADVICE}"
            ))),
            _ => {
                let what = "has no digit for its units, so the verdict may be wrong";
                Ok(self.shortened.check(what).err().map(|it| it.1))
            }
        }
    }
}

/// If integers are all as a 64-bit float would have printed them, how many were fit to tell.
fn like_floats(times: impl Iterator<Item = i64>) -> Option<usize> {
    // From 2⁶⁰ on, floats lie 256 apart. A clock that counts microseconds proves nothing.
    let mut telling: Vec<i64> = times
        .take(64 * ENOUGH)
        .filter(|time| *time >= 1 << 60 && time % 1000 != 0)
        .collect();
    telling.dedup();
    let survives = |time: &i64| {
        Decimal::parse(time.to_string().as_bytes()).is_some_and(|it| it.survives_as_float())
    };
    (telling.iter().take(4 * ENOUGH).all(survives)).then_some(telling.len())
}

/// The warning for a clock whose ticks each hold whole operations of several threads.
pub fn coarse_clock<A>(operations: &[Operation<A>]) -> Option<String> {
    let operations = &operations[..operations.len().min(1 << 14)];
    let instants = operations.iter().filter(|op| op.ret == Some(op.call));
    let is_most = |count: usize| 2 * count > operations.len();
    if !is_most(instants.clone().count()) {
        return None;
    }
    let mut instants: Vec<_> = instants.map(|op| (op.call, op.thread)).collect();
    instants.sort_unstable();
    let ticks = instants.chunk_by(|a, b| a.0 == b.0);
    let shared = ticks.filter(|tick| tick.first() != tick.last());
    is_most(shared.map(<[_]>::len).sum()).then(|| {
        "most operations start and end in one tick of the clock, along with those of other threads, which may hide a violation; record or export finer times".to_owned()
    })
}
