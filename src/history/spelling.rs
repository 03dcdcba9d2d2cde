//! The many ways in which people write a whole number, and how a message quotes one.

use super::decimal::Decimal;

/// The start of some text from a file, fit to be shown in a message.
pub(crate) fn excerpt(text: &str) -> String {
    let start: String = text.chars().take(40).collect();
    let more = if start.len() < text.len() { "…" } else { "" };
    format!("`{}{more}`", start.replace(char::is_control, "\u{fffd}"))
}

/// Reads `12`, `+12`, `12.0` or `1.2e1` exactly, never through a float.
pub(crate) fn whole_number(text: &str) -> Result<i64, String> {
    let text = text.trim();
    let why = match Decimal::parse(text.as_bytes()) {
        None => " is not a number",
        Some(number) if number.places() > 0 => " is not a whole number",
        Some(number) => match number.truncated() {
            Some(whole) => return Ok(whole),
            None => " is out of range for a signed 64-bit integer",
        },
    };
    Err(excerpt(text) + why)
}

/// Whether `text` is what some exporter writes for a value that is missing.
pub(crate) fn means_nothing(text: &str) -> bool {
    const WORDS: [&str; 11] = [
        "", "null", "nan", "nat", "na", "n/a", "#n/a", "<na>", "none", "nil", "\\n",
    ];
    text.len() <= 4 && WORDS.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// Whether `text` is an integer with a `mark` between its thousands, such as `-1,234,567`.
pub(crate) fn is_grouped(text: &[u8], mark: u8) -> bool {
    let unsigned = text.strip_prefix(b"-").unwrap_or(text);
    let fits = |(at, byte): (usize, &u8)| match at % 4 {
        3 => *byte == mark,
        _ => byte.is_ascii_digit(),
    };
    matches!(unsigned, [b'1'..=b'9', _, _, _, _, ..]) && unsigned.iter().rev().enumerate().all(fits)
}
