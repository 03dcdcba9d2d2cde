//! The many ways in which people write a whole number, and how a message quotes one.

/// The start of some text from a file, fit to be shown in a message.
pub(crate) fn excerpt(text: &str) -> String {
    let start: String = text.chars().take(40).collect();
    let more = if start.len() < text.len() { "…" } else { "" };
    format!("`{}{more}`", start.replace(char::is_control, "\u{fffd}"))
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum BadNumber {
    #[error("{0} is not a number")]
    Other(String),
    #[error("{0} is not a whole number")]
    Fraction(String),
    #[error("{0} is out of range for a signed 64-bit integer")]
    Range(String),
}

/// Reads `12`, `+12`, `12.0` or `1.2e1` exactly, never through a float.
pub(crate) fn whole_number(text: &str) -> Result<i64, BadNumber> {
    let text = text.trim();
    if let Ok(number) = text.parse() {
        return Ok(number);
    }
    let shown = || excerpt(text);
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = format!(
        "{}{fraction}",
        whole.strip_prefix(['-', '+']).unwrap_or(whole)
    );
    let exponent: i32 = exponent.parse().map_err(|_| BadNumber::Other(shown()))?;
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(BadNumber::Other(shown()));
    }
    let significant = digits.trim_end_matches('0');
    let zeros = (digits.len() - significant.len()) as i64;
    if significant.is_empty() {
        return Ok(0);
    }
    let power = u32::try_from(i64::from(exponent) + zeros - fraction.len() as i64);
    let scale = 10_i128.checked_pow(power.map_err(|_| BadNumber::Fraction(shown()))?);
    let sign = if whole.starts_with('-') { -1 } else { 1 };
    (significant.parse::<i128>().ok().zip(scale))
        .and_then(|(number, scale)| (sign * number).checked_mul(scale)?.try_into().ok())
        .ok_or_else(|| BadNumber::Range(shown()))
}

/// A time, with advice on one that cannot be read.
pub(crate) fn time(text: &str) -> Result<i64, String> {
    whole_number(text).map_err(|error| match error {
        BadNumber::Fraction(_) => {
            format!("{error}; multiply every time by the same power of ten, to a finer unit")
        }
        BadNumber::Range(_) => format!("{error}; subtract the earliest time from every time"),
        BadNumber::Other(_) => error.to_string(),
    })
}
