//! Points and commas in the numbers of a table. Either may mark decimals, or thousands.

use crate::formats::syntax::cell::{Cell, Shape};
use crate::history::assumption::Assumption::{self, DecimalComma, DecimalPoint};
use crate::history::assumption::Doubt;
use crate::history::builder::LineError;
use crate::history::spelling::{excerpt, is_grouped};

/// What a table has shown of one mark.
#[derive(Default)]
struct Mark {
    /// The first line on which it can only mark decimals.
    decimal: Option<usize>,
    /// The first number in which it may mark thousands, such as `1.500`, with its line.
    unclear: Option<(usize, String)>,
}

#[derive(Default)]
pub struct Marks {
    point: Mark,
    comma: Mark,
}

impl Marks {
    /// Notes the marks in a row's key, result and times.
    #[inline]
    pub fn note(&mut self, numbers: &[Cell<'_>; 4], line: usize) {
        for cell in numbers {
            let (mark, byte) = match cell.shape {
                Shape::Fixed | Shape::WholeFloat | Shape::QuotedWhole if cell.fraction.1 != 3 => {
                    if cell.fraction.1 > 0 {
                        self.point.decimal.get_or_insert(line);
                    }
                    continue;
                }
                Shape::Absent | Shape::Null | Shape::Integer => continue,
                Shape::DecimalComma => (&mut self.comma, b','),
                _ if matches!(cell.raw, [.., b'.', _, _, _]) => (&mut self.point, b'.'),
                _ => continue,
            };
            if mark.unclear.is_some() && mark.decimal.is_some() {
                continue;
            } else if cell.raw.len() <= "-999.999".len() && is_grouped(cell.raw, byte) {
                (mark.unclear)
                    .get_or_insert_with(|| (line, excerpt(&String::from_utf8_lossy(cell.raw))));
            } else if matches!(
                cell.shape,
                Shape::Fixed | Shape::WholeFloat | Shape::DecimalComma
            ) {
                mark.decimal.get_or_insert(line);
            }
        }
    }

    /// Adds those of a chunk that starts on `first_line`.
    pub fn append(&mut self, later: Marks, first_line: usize) -> Result<(), LineError> {
        for (mark, later) in [
            (&mut self.point, later.point),
            (&mut self.comma, later.comma),
        ] {
            mark.decimal = mark.decimal.or(later.decimal.map(|line| first_line + line));
            let unclear = later.unclear.map(|(line, text)| (first_line + line, text));
            mark.unclear = mark.unclear.take().or(unclear);
        }
        let unclear = self.comma.unclear.as_ref().map(|it| it.0);
        let comma = self.comma.decimal.or(unclear);
        let (Some(comma), Some((point, _))) = (comma, &self.point.unclear) else {
            return Ok(());
        };
        let cause = format!(
            "a point here may mark thousands, since line {comma} has a decimal comma; if it does, add --assume decimal-comma"
        );
        Err((*point, cause))
    }

    /// Semicolons are the sign of a locale in which a point marks thousands.
    pub fn doubt(self, separator: u8) -> Option<Doubt> {
        let (mark, taken, other) = match self.comma.unclear {
            Some(_) => (self.comma, DecimalComma, DecimalPoint),
            None => (self.point, DecimalPoint, DecimalComma),
        };
        let (line, number) = mark.unclear.filter(|_| mark.decimal.is_none())?;
        Some(Doubt {
            seen: format!("{number} at line {line} was read as a number with decimals"),
            taken,
            other,
            is_strong: separator == b';',
        })
    }
}

/// Makes a number with marks for its thousands read as the user has said.
pub fn regroup(cell: &mut Cell<'_>, assumed: Assumption) {
    let (thousands, decimals, shape) = match assumed {
        DecimalComma => (b'.', b',', Shape::DecimalComma),
        _ => (b',', b'.', Shape::ThousandsComma),
    };
    let mut parts = cell.raw.splitn(2, |&byte| byte == decimals);
    let (whole, fraction) = (parts.next().unwrap_or_default(), parts.next());
    let is_digits = |text: &[u8]| !text.is_empty() && text.iter().all(u8::is_ascii_digit);
    let is_whole = is_grouped(whole, thousands)
        || decimals == b','
            && fraction.is_some()
            && is_digits(whole.strip_prefix(b"-").unwrap_or(whole));
    if !cell.is_blank() && is_whole && fraction.is_none_or(is_digits) {
        cell.shape = shape;
    }
}
