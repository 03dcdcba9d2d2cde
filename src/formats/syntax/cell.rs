//! The value of one field, as JSON or CSV writes it.

use std::borrow::Cow;

use crate::formats::io::scanner::NOT_TEXT;
use crate::history::decimal::{TEN_TO_THE, digits_at};

/// How a cell is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Shape {
    /// The record has no such field.
    #[default]
    Absent,
    /// `null`, `NaN` or an empty cell.
    Null,
    /// A signed 64-bit integer in its one plain spelling.
    Integer,
    /// An integer of up to 15 digits, with a point and zeros.
    WholeFloat,
    /// A number with up to 15 digits before its point and 19 after it.
    Fixed,
    /// Any other number, or in CSV any other text without quotes.
    Bare,
    /// A number in which a comma marks decimals, and a point thousands.
    DecimalComma,
    /// A number with commas between its thousands.
    ThousandsComma,
    Quoted,
    /// An `Integer` or a `WholeFloat` in CSV's quotes.
    QuotedWhole,
    /// In quotes, with JSON's escapes.
    Escaped,
    /// In quotes, with CSV's doubled quotes.
    Doubled,
    /// A JSON array, object or boolean.
    Other,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Cell<'a> {
    pub shape: Shape,
    /// Without the quotes around it.
    pub raw: &'a [u8],
    /// Its value, if it [is whole](Self::is_whole).
    pub integer: i64,
    /// For a `Fixed` number, the digits after its point and how many they are. Those before it
    /// are in `integer`. A whole number has the count too.
    pub fraction: (u64, u8),
}

/// A field that has no place of its own in a record, with its name.
pub type Field<'a> = (&'a [u8], Cell<'a>);

impl<'a> Cell<'a> {
    /// Becomes the `Integer`, `WholeFloat` or `Fixed` number with which `text` begins, if a byte
    /// that `ends` it comes next.
    #[inline(always)]
    pub fn read_number(&mut self, text: &'a [u8], ends: impl Fn(u8) -> bool) -> bool {
        if let [digit @ b'0'..=b'9', next @ ..b'.', ..] = *text
            && ends(next)
        {
            (self.shape, self.raw, self.fraction.1) = (Shape::Integer, &text[..1], 0);
            self.integer = (digit - b'0').into();
            return true;
        }
        let negative = text.first() == Some(&b'-');
        let (size, count) = digits_at(text, negative.into());
        let end = usize::from(negative) + count;
        let Some(&next) = text.get(end).filter(|_| (1..=19).contains(&count)) else {
            return false;
        };
        if count > 1 && size < TEN_TO_THE[count - 1] {
            // It has a leading zero.
            return false;
        } else if ends(next) && size <= i64::MAX as u64 && (size > 0 || !negative) {
            (self.shape, self.raw, self.fraction.1) = (Shape::Integer, &text[..end], 0);
        } else if next == b'.' && count <= 15 {
            let (fraction, places) = digits_at(text, end + 1);
            let end = end + 1 + places;
            if !(1..=19).contains(&places) || !text.get(end).is_some_and(|&next| ends(next)) {
                return false;
            }
            self.shape = if fraction == 0 {
                Shape::WholeFloat
            } else {
                Shape::Fixed
            };
            (self.raw, self.fraction) = (&text[..end], (fraction, places as u8));
        } else {
            return false;
        }
        self.integer = if negative {
            -(size as i64)
        } else {
            size as i64
        };
        true
    }

    #[inline]
    pub fn is_blank(&self) -> bool {
        matches!(self.shape, Shape::Absent | Shape::Null)
    }

    /// Whether it is already known as a whole number.
    #[inline]
    pub fn is_whole(&self) -> bool {
        matches!(
            self.shape,
            Shape::Integer | Shape::WholeFloat | Shape::QuotedWhole
        )
    }

    #[inline]
    pub fn is_quoted(&self) -> bool {
        matches!(
            self.shape,
            Shape::Quoted | Shape::QuotedWhole | Shape::Escaped | Shape::Doubled
        )
    }

    /// What it says, with any escapes resolved.
    #[inline]
    pub fn text(&self) -> Result<Cow<'a, str>, String> {
        let raw = str::from_utf8(self.raw).map_err(|_| NOT_TEXT)?;
        Ok(match self.shape {
            Shape::DecimalComma => raw
                .chars()
                .filter(|&c| c != '.')
                .map(|c| if c == ',' { '.' } else { c })
                .collect(),
            Shape::ThousandsComma => raw.replace(',', "").into(),
            Shape::Doubled => raw.replace("\"\"", "\"").into(),
            Shape::Escaped => serde_json::from_str::<String>(&format!("\"{raw}\""))
                .map_err(|_| "not valid JSON: a string has a bad escape")?
                .into(),
            _ => raw.into(),
        })
    }
}
