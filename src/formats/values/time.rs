//! One time, read exactly from a decimal number or from ISO 8601, and written back.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

use crate::history::decimal::{Decimal, TEN_TO_THE, digits_at};
use crate::history::spelling::excerpt;

/// How many decimal places each part of a fraction holds.
pub const PLACES: i64 = 18;
const ONE: u64 = TEN_TO_THE[PLACES as usize];

/// A whole number of units, and a fraction to add to it. For ISO 8601 they are seconds since 1970.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Time {
    pub whole: i64,
    /// The first [`PLACES`] decimal places, and the next.
    pub fraction: [u64; 2],
}

/// Times in different notations cannot be compared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Notation {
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

/// A time, its notation, and how many decimal places it has.
pub type Written = (Time, Notation, i64);

impl Time {
    /// A time with at most [`PLACES`] decimal places.
    #[inline(always)]
    pub fn new(whole: i64, fraction: u64) -> Self {
        let fraction = [fraction, 0];
        Time { whole, fraction }
    }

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
            0 => return Ok(Time::new(whole, 0)),
            ..=PLACES => [number.take(number.point, PLACES), 0],
            places if places <= 2 * PLACES => {
                [0, PLACES].map(|skipped| number.take(number.point + skipped, PLACES))
            }
            _ => {
                let (text, most) = (excerpt(text), 2 * PLACES);
                return Err(format!("{text} has more than {most} decimal places"));
            }
        };
        if !number.negative {
            return Ok(Time { whole, fraction });
        }
        let whole = whole.checked_sub(1).ok_or_else(out_of_range)?;
        let fraction = complement(fraction);
        Ok(Time { whole, fraction })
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
        let date = |second| Offset::UTC.to_datetime(second);
        match (notation, Timestamp::from_second(self.whole)) {
            (Notation::Zoned, Ok(second)) => format!("{}{fraction}Z", date(second)),
            (Notation::Local, Ok(second)) => format!("{}{fraction}", date(second)),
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
pub struct Calendar {
    /// The text of the latest minute, and of its zone.
    minute: Option<[u8; 16]>,
    zone: Vec<u8>,
    /// When that minute began.
    began: (i64, Notation),
}

impl Calendar {
    /// The time in `text`, if that has the minute and the zone of the last.
    #[inline(always)]
    pub fn recall(&self, text: &[u8]) -> Option<Written> {
        if text.first_chunk()? != self.minute.as_ref()? {
            return None;
        }
        let (mut time, places, zone) = seconds(text)?;
        time.whole += self.began.0;
        zone.iter()
            .eq(&self.zone)
            .then_some((time, self.began.1, places))
    }

    pub fn read(&mut self, text: &str) -> Option<Written> {
        let bytes = text.as_bytes();
        let punctuation = [4, 7, 13, 16].map(|at| bytes.get(at).copied());
        // As in `2026-01-02T03:04:05`.
        if punctuation == b"--::".map(Some) {
            let (.., zone) = seconds(bytes)?;
            let zone = str::from_utf8(zone)
                .ok()
                .filter(|it| !it.starts_with(['.', ',']))?;
            let (start, notation) = instant(&format!("{}:00{zone}", &text[..16]))?;
            (self.minute, self.zone) = (bytes.first_chunk().copied(), zone.into());
            self.began = (start.as_second(), notation);
            return self.recall(bytes);
        }
        let (instant, notation) = instant(text)?;
        let (nanoseconds, second) = (instant.as_nanosecond(), i128::from(TEN_TO_THE[9]));
        let whole = nanoseconds.div_euclid(second) as i64;
        let fraction = nanoseconds.rem_euclid(second) as u64 * TEN_TO_THE[9];
        Some((Time::new(whole, fraction), notation, 9))
    }
}

/// The seconds of a time such as `2026-01-02T03:04:05.678Z`, their decimal places, and the rest.
#[inline(always)]
fn seconds(text: &[u8]) -> Option<(Time, i64, &[u8])> {
    // A leap second has no place among the others.
    let [b':', tens @ b'0'..=b'5', ones @ b'0'..=b'9', ref rest @ ..] = text[16..] else {
        return None;
    };
    let (digits, places, zone) = match (rest.first(), digits_at(text, 20)) {
        (Some(b'.' | b','), (digits, places @ 1..=18)) => (digits, places, &rest[1 + places..]),
        _ => (0, 0, rest),
    };
    let whole = i64::from(10 * (tens - b'0') + (ones - b'0'));
    let fraction = digits * TEN_TO_THE[PLACES as usize - places];
    Some((Time::new(whole, fraction), places as i64, zone))
}

/// A date with a time of day. One with no zone is taken to be in UTC.
fn instant(text: &str) -> Option<(Timestamp, Notation)> {
    // Go and SQL put a space before the offset, and may name the zone after it or in its place.
    let mut words = text.split(' ').peekable();
    let date = words.next()?;
    let text = match date.contains(['T', 't']) {
        true => date.to_owned(),
        false => format!("{date}T{}", words.next()?),
    };
    let text = match words.next() {
        None => text,
        Some("UTC" | "GMT" | "Z") => text + "Z",
        Some(offset) if offset.starts_with(['+', '-']) => {
            words.next_if(|word| !["AM", "PM"].contains(word) && !word.starts_with("m="));
            text + offset
        }
        Some(_) => return None,
    };
    // Go may add the reading of another clock.
    words.next_if(|word| word.starts_with("m="));
    if words.next().is_some() {
        return None;
    }
    if let Ok(instant) = text.parse() {
        return Some((instant, Notation::Zoned));
    }
    let local: DateTime = text.parse().ok().filter(|_| !text.contains('['))?;
    Some((Offset::UTC.to_timestamp(local).ok()?, Notation::Local))
}
