//! Numbers within text, and numbers that are written in other ways than as plain decimals.

use std::cmp::Ordering;

use crate::history::decimal::{Decimal, count_digits};
use crate::history::spelling::is_grouped;

/// The decimal spelling of an integer such as `0xff`, `0b101` or `1_000`.
pub(super) fn in_decimal(text: &str) -> Option<String> {
    if [b'_', b'\'', b' ']
        .into_iter()
        .any(|mark| is_grouped(text.as_bytes(), mark))
    {
        return Some(text.replace(['_', '\'', ' '], ""));
    }
    let (sign, unsigned) = text.split_at(usize::from(text.starts_with('-')));
    let radix = match unsigned.get(..2)? {
        "0x" | "0X" => 16,
        "0o" => 8,
        "0b" => 2,
        _ => return None,
    };
    let size = u128::from_str_radix(&unsigned[2..].replace('_', ""), radix).ok()?;
    Some(format!("{sign}{size}"))
}

/// The order in which `job-9` comes before `job-10`, `1.9` before `1.10`, and `(-2.5, 'b')` before
/// `(1, 'a')`. Only equal texts are equal.
pub(super) fn compare(a: &str, b: &str) -> Ordering {
    let (mut ours, mut theirs) = (parts(a), parts(b));
    loop {
        let order = match (ours.next(), theirs.next()) {
            (None, None) => return a.cmp(b),
            (Some((_, Some(ours))), Some((_, Some(theirs)))) => ours.compare(&theirs),
            (ours, theirs) => ours.map(|it| it.0).cmp(&theirs.map(|it| it.0)),
        };
        if order.is_ne() {
            return order;
        }
    }
}

/// Each byte of `text`, except that a number is one part, which sorts among bytes as a digit.
fn parts(text: &str) -> impl Iterator<Item = (u8, Option<Decimal<'_>>)> {
    // In a name or a version, hyphens and points only keep numbers apart.
    let is_name = text.starts_with(char::is_alphabetic)
        || !text.contains([',', ' ']) && text.matches('.').count() > 1
        || text
            .bytes()
            .all(|byte| byte.is_ascii_digit() || byte == b'.');
    let (mut rest, mut previous) = (text.as_bytes(), b' ');
    std::iter::from_fn(move || {
        let first = *rest.first()?;
        let sign = usize::from(first == b'-' && !is_name && !previous.is_ascii_alphanumeric());
        let mut end = sign + count_digits(rest, sign);
        if end > sign && !is_name && matches!(rest[end..], [b'.', b'0'..=b'9', ..]) {
            end += 1 + count_digits(rest, end + 1);
        }
        let (number, length) = (Decimal::parse(&rest[..end]), end.max(1));
        (previous, rest) = (rest[length - 1], &rest[length..]);
        Some((number.map_or(first, |_| b'0'), number))
    })
}
