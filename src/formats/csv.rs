//! CSV and TSV, as spreadsheets and data frames save them.
//!
//! The cells are split here and not by the csv crate, which accepts a quote that is never closed
//! and does not say whether a cell was in quotes. Both bear on what a key is.

use super::cell::{Cell, Shape};
use super::chunks::{self, Parser, Progress};
use super::collector::Collector;
use super::rows::{COLUMNS, Row, Rows};
use super::scanner::{Broken, SAMPLE, Scanner};
use crate::history::builder::Flaw;
use crate::history::decimal::{Decimal, each, word_at};
use crate::history::spelling::excerpt;
use crate::models::depq::operation_named;

const SEPARATORS: &[u8] = b",;\t|";

/// How many lines may stand above the header.
const TITLE_LINES: usize = 100;

/// What data frames call the column of their row numbers.
const INDEX_NAMES: [&str; 5] = ["", "index", "unnamed: 0", "level_0", "x"];

/// A table, as its header describes it.
struct Table {
    separator: u8,
    /// Each column's name, in lower case.
    names: Vec<String>,
    /// Each column's index in a [`Row`], if it is read.
    fields: Vec<Option<usize>>,
    needs_threads: bool,
}

/// Whether `sample` has the header of a history, though perhaps a faulty one.
pub(super) fn recognises(sample: &[u8]) -> bool {
    header(sample).is_some()
}

/// The first line that names three of our columns, as its start, its end and its table.
fn header(sample: &[u8]) -> Option<(usize, usize, Table)> {
    let starts = memchr::memchr2_iter(b'\n', b'\r', sample).map(|at| at + 1);
    let mut starts = std::iter::once(0).chain(starts).take(2 * TITLE_LINES);
    starts.find_map(|start| {
        let length = memchr::memchr2(b'\n', b'\r', &sample[start..]);
        let line = &sample[start..length.map_or(sample.len(), |length| start + length)];
        let mut separators = SEPARATORS
            .iter()
            .filter(|it| line.contains(it) && !line.starts_with(b"{"));
        let table = separators.find_map(|&separator| Table::with_header(line, separator))?;
        Some((start, start + line.len(), table))
    })
}

pub(super) fn read(scanner: &mut Scanner<'_>, collector: &mut Collector) -> Result<(), Flaw> {
    let (first_line, budget) = (scanner.line, scanner.budget);
    let sample = scanner.ahead(SAMPLE)?;
    let Some((start, end, mut table)) = header(sample) else {
        let cause = format!(
            "read as CSV, it has no header that names the columns {}",
            COLUMNS.join(", ")
        );
        return Err((first_line, cause));
    };
    let line = first_line + line_ends(&sample[..start]);
    table.needs_threads = collector.needs_threads();
    table.check_columns().map_err(|cause| (line, cause))?;
    table
        .check_title(&sample[..start])
        .map_err(|(at, cause)| (first_line + at, cause))?;
    for (name, _) in (table.names.iter().zip(&table.fields)).filter(|it| it.1.is_none()) {
        if !INDEX_NAMES.contains(&name.as_str()) {
            collector.ignore(name, line);
        }
    }
    scanner.skip(end, line - first_line);
    let mut unended = false;
    chunks::read(scanner, &table, |rows, text, first_line| {
        unended = text
            .last()
            .map_or(unended, |last| !b"\r\n\"".contains(last));
        collector.take(rows, first_line)?;
        budget.hold(first_line, collector.bytes())
    })?;
    if unended && table.fields.last().is_some_and(Option::is_some) {
        let line = collector.last_line();
        collector.warn(&format!("line {line} has no line end; if the file was cut off there, its last cell and the verdict may be wrong"));
    }
    Ok(())
}

/// How many lines end in `text`, by LF, CRLF or CR alone.
fn line_ends(text: &[u8]) -> usize {
    let ends = memchr::memchr2_iter(b'\n', b'\r', text);
    ends.filter(|&at| !text[at..].starts_with(b"\r\n")).count()
}

/// Splits the text of a chunk into rows and cells.
struct Splitter<'a> {
    text: &'a [u8],
    separator: u8,
    /// Whether nothing follows `text`.
    is_last: bool,
    at: usize,
    lines: usize,
}

impl<'a> Splitter<'a> {
    fn new(text: &'a [u8], separator: u8, is_last: bool) -> Self {
        Splitter {
            text,
            separator,
            is_last,
            at: 0,
            lines: 0,
        }
    }

    /// Passes over a row and its line end, and gives `take` each cell with its column.
    #[inline(always)]
    fn row(&mut self, mut take: impl FnMut(usize, Cell<'a>)) -> Result<usize, Broken> {
        let mut count = 0;
        loop {
            take(count, self.cell()?);
            count += 1;
            let length = match self.text[self.at..] {
                [next, ..] if next == self.separator => {
                    self.at += 1;
                    continue;
                }
                [] | [b'\r'] if !self.is_last => return Err(Broken::Incomplete),
                [] => return Ok(count),
                [b'\r', b'\n', ..] => 2,
                [b'\n' | b'\r', ..] => 1,
                _ => return Err(Broken::At(self.at, "text follows a closing quote")),
            };
            (self.at, self.lines) = (self.at + length, self.lines + 1);
            return Ok(count);
        }
    }

    #[inline(always)]
    fn cell(&mut self) -> Result<Cell<'a>, Broken> {
        self.pass_spaces();
        let start = self.at;
        match self.text.get(start) {
            Some(b'"') => return self.quoted(),
            Some(b'-' | b'0'..=b'9') => {
                if let Some(cell) = Cell::integer_at(self.text, start)
                    && (self.text.get(start + cell.raw.len())).is_some_and(|&next| {
                        next == self.separator || next == b'\n' || next == b'\r'
                    })
                {
                    self.at += cell.raw.len();
                    return Ok(cell);
                }
            }
            _ => {}
        }
        self.at = self.next_of([self.separator, b'\n', b'\r']);
        let raw = self.text[start..self.at].trim_ascii_end();
        Ok(match raw {
            [] => Cell::new(Shape::Null, raw),
            _ if self.separator != b',' && self.has_decimal_comma(raw) => {
                Cell::new(Shape::DecimalComma, raw)
            }
            _ => Cell::new(Shape::Bare, raw),
        })
    }

    #[inline]
    fn quoted(&mut self) -> Result<Cell<'a>, Broken> {
        let (start, mut shape) = (self.at + 1, Shape::Quoted);
        self.at = start;
        loop {
            self.at = self.next_of([b'"', b'\n', b'\r']);
            match self.text[self.at..] {
                [] => return Err(Broken::Incomplete),
                [b'"', b'"', ..] => (self.at, shape) = (self.at + 2, Shape::Doubled),
                [b'"', ..] => break,
                [b'\r', b'\n', ..] => self.at += 1,
                _ => (self.at, self.lines) = (self.at + 1, self.lines + 1),
            }
        }
        let raw = &self.text[start..self.at];
        self.at += 1;
        self.pass_spaces();
        Ok(match raw {
            [] => Cell::new(Shape::Null, raw),
            _ if self.has_decimal_comma(raw) => Cell::new(Shape::DecimalComma, raw),
            _ => Cell::new(shape, raw),
        })
    }

    /// Whether `raw` is a number such as `0,75`. Only a file with semicolons can mean that by
    /// `1,750`, which elsewhere may be a thousand times as much.
    #[inline]
    fn has_decimal_comma(&self, raw: &[u8]) -> bool {
        let unsigned = raw.strip_prefix(b"-").unwrap_or(raw);
        let whole = unsigned.iter().take_while(|it| it.is_ascii_digit()).count();
        let [b',', fraction @ ..] = &unsigned[whole..] else {
            return false;
        };
        let may_group = whole <= 3 && fraction.len() == 3 && unsigned[0] != b'0';
        let is_fraction = fraction.first().is_some_and(u8::is_ascii_digit)
            && Decimal::parse(fraction).is_some_and(|it| !it.has_point);
        whole > 0 && is_fraction && (self.separator == b';' || !may_group)
    }

    #[inline(always)]
    fn pass_spaces(&mut self) {
        while self.text.get(self.at) == Some(&b' ') {
            self.at += 1;
        }
    }

    /// Where the next of three `bytes` stands, or the end of the text.
    #[inline(always)]
    fn next_of(&self, bytes: [u8; 3]) -> usize {
        let mut at = self.at;
        while at < self.text.len() {
            let word = word_at(self.text, at);
            let is = |byte| (word ^ each(byte)).wrapping_sub(each(1)) & !(word ^ each(byte));
            let found = (is(bytes[0]) | is(bytes[1]) | is(bytes[2])) & each(0x80);
            if found != 0 {
                return at + found.trailing_zeros() as usize / 8;
            }
            at += 8;
        }
        self.text.len()
    }
}

/// A column's name in lower case. NumPy starts its header with `#`.
fn column_name(cell: &Cell<'_>) -> String {
    let name = String::from_utf8_lossy(cell.raw);
    name.trim_start_matches(['#', '\u{feff}'])
        .trim()
        .to_lowercase()
}

impl Table {
    fn with_header(line: &[u8], separator: u8) -> Option<Self> {
        let mut names = Vec::new();
        (Splitter::new(line, separator, true).row(|_, cell| names.push(column_name(&cell))))
            .ok()?;
        let field = |name: &String| COLUMNS.iter().position(|column| column == name);
        let fields: Vec<_> = names.iter().map(field).collect();
        (fields.iter().flatten().count() >= 3).then_some(Table {
            separator,
            names,
            fields,
            needs_threads: true,
        })
    }

    fn check_columns(&self) -> Result<(), String> {
        for column in COLUMNS {
            let optional =
                ["key", "result"].contains(&column) || column == "thread" && !self.needs_threads;
            match self.names.iter().filter(|name| *name == column).count() {
                0 if !optional => {
                    let found = excerpt(&self.names.join(", "));
                    return Err(format!(
                        "the header has no column `{column}`: it has {found}, and a history has {}",
                        COLUMNS.join(", ")
                    ));
                }
                2.. => return Err(format!("the column `{column}` is given twice")),
                _ => {}
            }
        }
        Ok(())
    }

    /// Sorting a sheet can leave its header among the rows. Those above it must not pass for a title.
    fn check_title(&self, title: &[u8]) -> Result<(), Flaw> {
        let mut start = 0;
        for line in title.split_inclusive(|byte| b"\r\n".contains(byte)) {
            let mut is_operation = false;
            let cells = Splitter::new(line, self.separator, true).row(|column, cell| {
                let in_op = self.names.get(column).is_some_and(|name| name == "op");
                is_operation |= in_op && cell.text().is_ok_and(|it| operation_named(&it).is_some());
            });
            if is_operation && cells == Ok(self.names.len()) {
                return Err((
                    line_ends(&title[..start]),
                    "an operation stands above the header".into(),
                ));
            }
            start += line.len();
        }
        Ok(())
    }

    /// Whether `row` is the header again, as when files are joined.
    #[cold]
    fn is_header(row: &Row<'_>) -> bool {
        let mut cells = row.0.iter().zip(COLUMNS);
        cells.all(|(cell, name)| cell.shape == Shape::Absent || column_name(cell) == name)
    }
}

impl Parser for Table {
    type Batch = Rows;

    fn boundary(&self, text: &[u8]) -> Option<usize> {
        let last = memchr::memrchr(b'\n', text).or_else(|| memchr::memrchr(b'\r', text));
        last.map(|at| at + 1)
    }

    fn parse(
        &self,
        text: &[u8],
        is_last: bool,
        progress: &mut Progress,
        rows: &mut Rows,
    ) -> Result<(), Flaw> {
        rows.reserve(text.len());
        let mut splitter = Splitter::new(text, self.separator, is_last);
        while splitter.at < text.len() {
            let (line, mut row, mut filled) = (splitter.lines, Row::default(), 0);
            let count = splitter.row(|column, cell| match self.fields.get(column) {
                Some(&Some(field)) => row.0[field] = cell,
                Some(None) => {}
                None if cell.is_blank() => {}
                None => filled = column + 1,
            });
            let count = match count {
                Ok(count) => count.min(self.fields.len()).max(filled),
                Err(Broken::Incomplete) if is_last => {
                    return Err((
                        line,
                        "a quote is never closed, or the file is cut off".into(),
                    ));
                }
                Err(Broken::Incomplete) => return Ok(()),
                Err(Broken::At(_, cause)) => return Err((line, format!("not valid CSV: {cause}"))),
            };
            let row_text = &text[progress.at..splitter.at];
            (progress.at, progress.lines) = (splitter.at, splitter.lines);
            if count != self.fields.len() {
                let is_padding = |byte: &u8| byte.is_ascii_whitespace() || *byte == self.separator;
                if row_text.iter().all(is_padding) {
                    continue;
                }
                let cause = format!(
                    "the header has {} cells and this row has {count}; it is damaged or cut off",
                    self.fields.len()
                );
                return Err((line, cause));
            }
            if row.lacks_op_and_call() && row.0.iter().all(Cell::is_blank)
                || row.has_short_op() && Self::is_header(&row)
            {
                continue;
            }
            rows.push(&row, line, self.needs_threads)
                .map_err(|cause| (line, cause))?;
        }
        Ok(())
    }
}
