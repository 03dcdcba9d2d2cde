//! Decimal numbers of any length, read and compared exactly, never through a float.

use std::cmp::Ordering;

/// The powers of ten that fit in 64 bits.
pub(crate) const TEN_TO_THE: [u64; 20] = {
    let (mut powers, mut exponent) = ([1; 20], 1);
    while exponent < powers.len() {
        powers[exponent] = 10 * powers[exponent - 1];
        exponent += 1;
    }
    powers
};

/// The eight bytes from `at` as one little-endian word, with zeros for any past the end.
#[inline(always)]
pub(crate) fn word_at(text: &[u8], at: usize) -> u64 {
    #[inline(never)]
    fn near_end(text: &[u8], at: usize) -> u64 {
        let rest = text.get(at..).unwrap_or_default();
        match text.last_chunk() {
            Some(last) => u64::from_le_bytes(*last) >> (56 - 8 * rest.len()) >> 8,
            None => (rest.iter().rev()).fold(0, |word, &byte| word << 8 | u64::from(byte)),
        }
    }
    match text.get(at..at + 8) {
        Some(bytes) => u64::from_le_bytes(bytes.try_into().expect("they are eight")),
        None => near_end(text, at),
    }
}

/// A word with `byte` in each of its eight places.
pub(crate) const fn each(byte: u8) -> u64 {
    u64::from_le_bytes([byte; 8])
}

/// The value of the digits that start at `at`, and how many they are. It works on eight digits at a
/// time, and stops at 24. The value wraps around if they are more than 19.
#[inline(always)]
pub(crate) fn digits_at(text: &[u8], at: usize) -> (u64, usize) {
    let first = |(word, digits): (u64, usize)| eight_digits(word << (56 - 8 * digits) << 8);
    let join =
        |high: u64, low, digits: usize| high.wrapping_mul(TEN_TO_THE[digits]).wrapping_add(low);
    let high = digits_in_word(text, at);
    if high.1 < 8 {
        return (first(high), high.1);
    }
    let (high, middle) = (eight_digits(high.0), digits_in_word(text, at + 8));
    if middle.1 < 8 {
        return (join(high, first(middle), middle.1), 8 + middle.1);
    }
    let (high, low) = (
        join(high, eight_digits(middle.0), 8),
        digits_in_word(text, at + 16),
    );
    match low.1 < 8 {
        true => (join(high, first(low), low.1), 16 + low.1),
        false => (high, 24),
    }
}

/// How many digits start at `at`.
#[inline(always)]
pub(crate) fn count_digits(text: &[u8], at: usize) -> usize {
    let mut count = 0;
    loop {
        let (_, digits) = digits_in_word(text, at + count);
        count += digits;
        if digits < 8 {
            return count;
        }
    }
}

/// The word from `at` with each digit as its value, and how many of them it starts with.
#[inline(always)]
fn digits_in_word(text: &[u8], at: usize) -> (u64, usize) {
    let word = word_at(text, at) ^ each(b'0');
    let others = (word.wrapping_add(each(0x80 - 10)) | word) & each(0x80);
    (word, others.trailing_zeros() as usize / 8)
}

/// Joins the digits in the bytes of `word` into pairs, then fours, then one number.
#[inline(always)]
fn eight_digits(word: u64) -> u64 {
    let pairs = (word * 10 + (word >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    (fours.wrapping_mul(10_000) + (fours >> 32)) & 0xffff_ffff
}

/// A number such as `-12`, `.5` or `1.20e+3`: 0.DIGITS times ten to the power of `point`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Decimal<'a> {
    pub negative: bool,
    /// The digits on either side of the text's own point, without leading and trailing zeros.
    digits: [&'a [u8]; 2],
    pub point: i64,
    /// Whether it is written with a point, and with an exponent.
    pub has_point: bool,
    pub has_exponent: bool,
}

impl<'a> Decimal<'a> {
    #[inline]
    pub fn parse(text: &'a [u8]) -> Option<Self> {
        let digits = |text: &'a [u8]| text.split_at(count_digits(text, 0));
        let (negative, unsigned) = match text {
            [sign @ (b'-' | b'+'), rest @ ..] => (*sign == b'-', rest),
            _ => (false, text),
        };
        let (mut whole, rest) = digits(unsigned);
        let after_point = rest.strip_prefix(b".");
        let (mut fraction, rest) = after_point.map_or((&[][..], rest), digits);
        let exponent: i32 = match rest {
            _ if whole.is_empty() && fraction.is_empty() => return None,
            [] => 0,
            [b'e' | b'E', exponent @ ..] => str::from_utf8(exponent).ok()?.parse().ok()?,
            _ => return None,
        };
        while let [b'0', rest @ ..] = whole {
            whole = rest;
        }
        let mut point = i64::from(exponent) + whole.len() as i64;
        while let ([], [b'0', rest @ ..]) = (whole, fraction) {
            (fraction, point) = (rest, point - 1);
        }
        while let [rest @ .., b'0'] = fraction {
            fraction = rest;
        }
        while let ([rest @ .., b'0'], []) = (whole, fraction) {
            whole = rest;
        }
        let is_zero = whole.is_empty() && fraction.is_empty();
        Some(Decimal {
            negative: negative && !is_zero,
            digits: [whole, fraction],
            point: if is_zero { 0 } else { point },
            has_point: after_point.is_some(),
            has_exponent: !rest.is_empty(),
        })
    }

    /// How many significant digits it has.
    pub fn precision(&self) -> i64 {
        (self.digits[0].len() + self.digits[1].len()) as i64
    }

    /// How many decimal places it needs.
    pub fn places(&self) -> i64 {
        (self.precision() - self.point).max(0)
    }

    /// The `count` digits from index `from` as a number. At most 19 fit.
    #[inline]
    pub fn take(&self, mut from: i64, count: i64) -> u64 {
        let mut value = 0;
        for part in self.digits {
            let (length, until) = (part.len() as i64, from + count);
            let (start, end) = (from.clamp(0, length), until.clamp(0, length));
            if start < end {
                let (digits, _) = digits_at(&part[..end as usize], start as usize);
                value += digits * TEN_TO_THE[(until - end) as usize];
            }
            from -= length;
        }
        value
    }

    /// The number without its fraction, if that is a signed 64-bit integer.
    #[inline]
    pub fn truncated(&self) -> Option<i64> {
        let size = (self.point <= 19).then(|| self.take(0, self.point.max(0)))?;
        match self.negative {
            true => 0_i64.checked_sub_unsigned(size),
            false => size.try_into().ok(),
        }
    }

    /// Whether it is written as a float, and too large for a float to hold every integer near it.
    pub fn is_coarse_float(&self) -> bool {
        let size = || self.take(0, self.point);
        (self.has_point || self.has_exponent)
            && self.point > 15
            && (self.point > 16 || size() > 1 << 53)
    }

    /// Whether it is what a 64-bit float prints as, in the fewest digits or in as many as it has.
    pub fn survives_as_float(&self) -> bool {
        let [whole, fraction] = self.digits.map(String::from_utf8_lossy);
        let Ok(float) = format!("0.{whole}{fraction}0e{}", self.point).parse::<f64>() else {
            return false;
        };
        let prints = [
            format!("{float:e}"),
            format!("{float:.*e}", (self.precision() - 1).clamp(0, 400) as usize),
        ];
        let is_same = |text: &String| {
            Decimal::parse(text.as_bytes()).is_some_and(|it| it.compare_size(self).is_eq())
        };
        prints.iter().any(is_same)
    }

    pub fn compare(&self, other: &Decimal<'_>) -> Ordering {
        match (self.negative, other.negative) {
            (false, false) => self.compare_size(other),
            (true, true) => other.compare_size(self),
            (ours, theirs) => theirs.cmp(&ours),
        }
    }

    fn compare_size(&self, other: &Decimal<'_>) -> Ordering {
        let magnitude = |it: &Decimal<'_>| (it.precision() > 0, it.point);
        let by_digits =
            || (self.digits.into_iter().flatten()).cmp(other.digits.into_iter().flatten());
        magnitude(self).cmp(&magnitude(other)).then_with(by_digits)
    }
}
