//! One time, read exactly from a decimal number or from ISO 8601, and written back.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

use crate::history::decimal::{Decimal, TEN_TO_THE, digits_at};
use crate::history::spelling::excerpt;

/// How many decimal places each part of a fraction holds.
pub(super) const PLACES: i64 = 18;
const ONE: u64 = TEN_TO_THE[PLACES as usize];

/// A whole number of units, and a fraction to add to it. For ISO 8601 they are seconds since 1970.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Time {
    pub whole: i64,
    /// The first [`PLACES`] decimal places, and the next.
    pub fraction: [u64; 2],
}

/// Times in different notations cannot be compared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Notation {
    #[default]
    Number,
    /// ISO 8601, with `Z` or an offset.
    Zoned,
    /// ISO 8601, with neither.
    Local,
}

impl Notation {
    pub const ALL: [Self; 3] = [Notation::Number, Notation::Zoned, Notation::Local];

    pub fn name(self) -> &'static str {
        match self {
            Notation::Number => "a number",
            Notation::Zoned => "a date with a time zone",
            Notation::Local => "a date with no time zone",
        }
    }
}

impl Time {
    /// `text` is how `number` is written.
    #[inline]
    pub fn of(number: &Decimal<'_>, text: &str) -> Result<Self, String> {
        let out_of_range = || {
            format!(
                "{} is out of range for a signed 64-bit integer; subtract the earliest time from every time",
                excerpt(text)
            )
        };
        let whole = number.truncated().ok_or_else(out_of_range)?;
        let fraction = match number.places() {
            0 => {
                return Ok(Time {
                    whole,
                    fraction: [0; 2],
                });
            }
            ..=PLACES => [number.take(number.point, PLACES), 0],
            places if places <= 2 * PLACES => {
                [0, PLACES].map(|skipped| number.take(number.point + skipped, PLACES))
            }
            _ => {
                return Err(format!(
                    "{} has more than {} decimal places",
                    excerpt(text),
                    2 * PLACES
                ));
            }
        };
        if !number.negative {
            return Ok(Time { whole, fraction });
        }
        let whole = whole.checked_sub(1).ok_or_else(out_of_range)?;
        Ok(Time {
            whole,
            fraction: complement(fraction),
        })
    }

    pub fn written(self, notation: Notation) -> String {
        let below_zero = notation == Notation::Number && self.whole < 0 && self.fraction != [0; 2];
        let [high, low] = if below_zero {
            complement(self.fraction)
        } else {
            self.fraction
        };
        let fraction = format!(".{high:018}{low:018}");
        let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
        match (notation, Timestamp::from_second(self.whole)) {
            (Notation::Zoned, Ok(second)) => {
                format!("{}{fraction}Z", Offset::UTC.to_datetime(second))
            }
            (Notation::Local, Ok(second)) => {
                format!("{}{fraction}", Offset::UTC.to_datetime(second))
            }
            _ if below_zero => format!("-{}{fraction}", -(self.whole + 1)),
            _ => format!("{}{fraction}", self.whole),
        }
    }
}

/// One minus a fraction that is not zero.
fn complement(fraction: [u64; 2]) -> [u64; 2] {
    match fraction {
        [high, 0] => [ONE - high, 0],
        [high, low] => [ONE - 1 - high, ONE - low],
    }
}

/// Reads dates. Most times share their minute and zone with the last, which are read only once.
#[derive(Default)]
pub(super) struct Calendar {
    /// The text of the latest minute, and of its zone.
    minute: [u8; 16],
    zone: String,
    /// When that minute began.
    began: (i64, Notation),
}

impl Calendar {
    /// Whether `text` starts as `2026-01-02T03:04:05` does.
    #[inline]
    pub fn is_extended(text: &str) -> bool {
        matches!(
            text.as_bytes(),
            [
                _,
                _,
                _,
                _,
                b'-',
                _,
                _,
                b'-',
                _,
                _,
                _,
                _,
                _,
                b':',
                _,
                _,
                b':',
                ..
            ]
        )
    }

    /// The time, its notation and how many decimal places it has.
    #[inline]
    pub fn read(&mut self, text: &str) -> Option<(Time, Notation, i64)> {
        let bytes = text.as_bytes();
        if !Self::is_extended(text) {
            let (instant, notation) = instant(text)?;
            let nanoseconds = instant.as_nanosecond();
            let whole = nanoseconds.div_euclid(1_000_000_000) as i64;
            let fraction = [
                nanoseconds.rem_euclid(1_000_000_000) as u64 * TEN_TO_THE[9],
                0,
            ];
            return Some((Time { whole, fraction }, notation, 9));
        }
        // A leap second has no place among the others.
        let (second @ ..60, 2) = digits_at(bytes, 17) else {
            return None;
        };
        let (digits, places, end) = match (bytes.get(19), digits_at(bytes, 20)) {
            (Some(b'.' | b','), (digits, places @ 1..=18)) => (digits, places, 20 + places),
            _ => (0, 0, 19),
        };
        let (minute, zone) = (bytes.first_chunk()?, &text[end..]);
        if (minute, zone) != (&self.minute, &self.zone) {
            let zone_alone = Some(zone).filter(|it| !it.starts_with(['.', ',']))?;
            let (start, notation) = instant(&format!("{}:00{zone_alone}", &text[..16]))?;
            (self.minute, self.zone, self.began) =
                (*minute, zone.to_owned(), (start.as_second(), notation));
        }
        let time = Time {
            whole: self.began.0 + second as i64,
            fraction: [digits * TEN_TO_THE[PLACES as usize - places], 0],
        };
        Some((time, self.began.1, places as i64))
    }
}

/// A date with a time of day. One with no zone is taken to be in UTC.
fn instant(text: &str) -> Option<(Timestamp, Notation)> {
    // Go and SQL put a space before the offset, and may name the zone after it or in its place.
    let mut words = text.split(' ');
    let date = words.next()?;
    let text = match date.contains(['T', 't']) {
        true => date.to_owned(),
        false => format!("{date}T{}", words.next()?),
    };
    let text = match words.next() {
        None => text,
        Some("UTC" | "GMT" | "Z") => text + "Z",
        Some(offset) if offset.starts_with(['+', '-']) => text + offset,
        Some(_) => return None,
    };
    if let Ok(instant) = text.parse() {
        return Some((instant, Notation::Zoned));
    }
    let local: DateTime = text.parse().ok().filter(|_| !text.contains('['))?;
    Some((Offset::UTC.to_timestamp(local).ok()?, Notation::Local))
}
