//! The value of one field, as JSON or CSV writes it.

use std::borrow::Cow;

use super::scanner::NOT_TEXT;
use crate::history::decimal::digits_at;

/// How a cell is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Shape {
    /// The record has no such field.
    #[default]
    Absent,
    /// `null`, `NaN` or an empty cell.
    Null,
    /// A signed 64-bit integer in its one plain spelling.
    Integer,
    /// An integer of up to 15 digits and `.0`.
    WholeFloat,
    /// Any other number, or in CSV any other text without quotes.
    Bare,
    /// A number with a decimal comma.
    DecimalComma,
    Quoted,
    /// In quotes, with JSON's escapes.
    Escaped,
    /// In quotes, with CSV's doubled quotes.
    Doubled,
    /// A JSON array, object or boolean.
    Other,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cell<'a> {
    pub shape: Shape,
    /// Without the quotes around it.
    pub raw: &'a [u8],
    /// The value of an `Integer` or a `WholeFloat`.
    pub integer: i64,
}

impl<'a> Cell<'a> {
    #[inline]
    pub fn new(shape: Shape, raw: &'a [u8]) -> Self {
        Cell {
            shape,
            raw,
            integer: 0,
        }
    }

    /// The `Integer` or `WholeFloat` with which the text at `at` begins, whatever follows it.
    #[inline(always)]
    pub fn integer_at(text: &'a [u8], at: usize) -> Option<Self> {
        let negative = *text.get(at)? == b'-';
        let first = at + usize::from(negative);
        let (size, count) = digits_at(text, first);
        if count.wrapping_sub(1) > 18
            || size > i64::MAX as u64
            || text[first] == b'0' && (count > 1 || negative)
        {
            return None;
        }
        let (mut end, mut shape) = (first + count, Shape::Integer);
        if text[end..].starts_with(b".0") && count <= 15 {
            (end, shape) = (end + 2, Shape::WholeFloat);
        }
        let integer = if negative {
            -(size as i64)
        } else {
            size as i64
        };
        Some(Cell {
            shape,
            raw: &text[at..end],
            integer,
        })
    }

    #[inline]
    pub fn is_blank(&self) -> bool {
        matches!(self.shape, Shape::Absent | Shape::Null)
    }

    #[inline]
    pub fn is_quoted(&self) -> bool {
        matches!(self.shape, Shape::Quoted | Shape::Escaped | Shape::Doubled)
    }

    /// What it says, with any escapes resolved.
    #[inline]
    pub fn text(&self) -> Result<Cow<'a, str>, String> {
        let raw = str::from_utf8(self.raw).map_err(|_| NOT_TEXT)?;
        Ok(match self.shape {
            Shape::DecimalComma => raw.replace(',', ".").into(),
            Shape::Doubled => raw.replace("\"\"", "\"").into(),
            Shape::Escaped => serde_json::from_str::<String>(&format!("\"{raw}\""))
                .map_err(|_| "not valid JSON: a string has a bad escape")?
                .into(),
            _ => raw.into(),
        })
    }
}
