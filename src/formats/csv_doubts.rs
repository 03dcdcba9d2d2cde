//! Cells of a table that could mean two things, and are refused.

use super::cell::{Cell, Shape};
use super::rows::Row;
use crate::history::builder::Flaw;
use crate::history::decimal::Decimal;
use crate::history::spelling::{excerpt, means_nothing};

/// Where commas mark decimals, `1.750` is a thousand times what it is elsewhere.
#[derive(Default)]
pub(super) struct Marks {
    /// The first line with a decimal comma, and the first with a number like that.
    lines: [Option<usize>; 2],
}

impl Marks {
    #[inline]
    pub fn note(&mut self, [_, _, numbers @ ..]: &Row<'_>, line: usize) {
        for cell in numbers {
            if cell.is_blank() || cell.is_whole() && cell.fraction.1 != 3 {
                continue;
            } else if cell.shape == Shape::DecimalComma {
                self.lines[0].get_or_insert(line);
            } else if let [whole @ .., b'.', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9'] = cell.raw
                && let [b'1'..=b'9', rest @ ..] = whole.strip_prefix(b"-").unwrap_or(whole)
                && rest.len() < 3
                && rest.iter().all(u8::is_ascii_digit)
            {
                self.lines[1].get_or_insert(line);
            }
        }
    }

    /// Adds those of a chunk that starts on `first_line`.
    pub fn append(&mut self, later: &Marks, first_line: usize) -> Result<(), Flaw> {
        for (line, later) in self.lines.iter_mut().zip(later.lines) {
            *line = line.or(later.map(|later| first_line + later));
        }
        let [Some(comma), Some(point)] = self.lines else {
            return Ok(());
        };
        let cause = format!(
            "a point here may mark thousands, since line {comma} has a decimal comma; write numbers with one kind of mark"
        );
        Err((point, cause))
    }
}

/// Spaces around a string key may be part of it, unless the row pads other cells too. `text` holds
/// the row.
#[inline]
pub(super) fn check_padding(row: &Row<'_>, text: &[u8]) -> Result<(), String> {
    let is_padded = |cell: &&Cell<'_>| {
        let start = cell.raw.as_ptr().addr().wrapping_sub(text.as_ptr().addr());
        let is_space = |at: usize| matches!(text.get(at), Some(b' '));
        cell.shape != Shape::Absent
            && (is_space(start.wrapping_sub(1)) || is_space(start + cell.raw.len()))
    };
    let [_, _, key, result, ..] = row;
    for cell in [key, result] {
        if cell.shape == Shape::Bare
            && is_padded(&cell)
            && Decimal::parse(cell.raw).is_none()
            && !means_nothing(&cell.text()?)
            && row.iter().filter(is_padded).count() == 1
        {
            let key = excerpt(&cell.text()?);
            return Err(format!(
                "the key {key} has a space beside it, which may be part of it; put string keys in quotes (in pandas, `quoting=csv.QUOTE_NONNUMERIC`)"
            ));
        }
    }
    Ok(())
}
