//! CSV and TSV, as spreadsheets and data frames save them.
//!
//! The cells are split here and not by the csv crate, which accepts a quote that is never closed
//! and does not say whether a cell was in quotes. Both bear on what a key is.

use super::aliases::stands_for;
use super::collector::Collector;
use super::rows::{COLUMNS, Row, Rows, kind_of, lacks_op_and_call};
use crate::formats::io::chunks::{self, Parser, Progress};
use crate::formats::io::scanner::{Broken, SAMPLE, Scanner};
use crate::formats::syntax::cell::{Cell, Field, Shape};
use crate::formats::values::decimal_marks::{Marks, regroup};
use crate::history::assumption::Assumption;
use crate::history::builder::LineError;
use crate::history::decimal::{Decimal, count_digits, each, word_at};
use crate::history::spelling::{excerpt, means_nothing};
#[cfg(feature = "cli")]
use crate::models::BuiltInModel;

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
    /// Which mark the user has said is the decimal one.
    decimals: Option<Assumption>,
}

/// Whether `sample` has the header of a history, though perhaps a faulty one.
pub fn recognises(sample: &[u8]) -> bool {
    header(sample).is_some()
}

/// Whether `sample` is plainly some other table: it has content, but no such header and no cell
/// that names an operation.
#[cfg(feature = "cli")]
pub fn is_foreign(sample: &[u8]) -> bool {
    let mut cells = sample.split(|byte| SEPARATORS.contains(byte) || b"\"\r\n".contains(byte));
    let is_operation =
        |cell: &[u8]| str::from_utf8(cell.trim_ascii()).is_ok_and(|it| BuiltInModel::DEPQ.has(it));
    !sample.trim_ascii().is_empty() && !recognises(sample) && !cells.any(is_operation)
}

/// The first line that names three of our columns, as its start, its end and its table.
fn header(sample: &[u8]) -> Option<(usize, usize, Table)> {
    let mut starts = std::iter::once(0)
        .chain(line_ends(sample))
        .take(TITLE_LINES + 1);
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

pub fn read(scanner: &mut Scanner<'_>, collector: &mut Collector<'_>) -> Result<(), LineError> {
    let (first_line, meter) = (scanner.line, scanner.meter);
    let sample = scanner.ahead(SAMPLE)?;
    let Some((start, end, mut table)) = header(sample) else {
        let cause = format!(
            "read as CSV, it has no header that names the columns {}",
            COLUMNS.join(", ")
        );
        return Err((first_line, cause));
    };
    let line = first_line + line_ends(&sample[..start]).count();
    table.needs_threads = collector.needs_threads();
    table.decimals = collector.reading.assumed.answer(Assumption::DecimalPoint);
    table.adopt(0);
    table.adopt(1);
    table.check_columns().map_err(|cause| (line, cause))?;
    table
        .check_title(&sample[..start])
        .map_err(|(at, cause)| (first_line + at, cause))?;
    for name in table.unread() {
        if !INDEX_NAMES.contains(&name) {
            collector.ignore(name, line);
        }
    }
    scanner.skip(end, line - first_line);
    let (mut unended, mut marks) = (false, Marks::default());
    chunks::read(scanner, &table, &mut |(rows, later), text, first_line| {
        marks.append(later, first_line)?;
        unended = text
            .last()
            .map_or(unended, |last| !b"\r\n\"".contains(last));
        collector.take(rows, first_line)?;
        meter.hold(first_line, collector.bytes())
    })?;
    if let Some(doubt) = marks.doubt(table.separator) {
        collector.doubt(doubt);
    }
    // The last column may hold the value of a register or a store.
    if unended && (table.fields.last().is_some_and(Option::is_some) || collector.has_values()) {
        let line = collector.last_line();
        collector.warn(&format!("line {line} has no line end; if the file was cut off there, its last cell and the verdict may be wrong"));
    }
    Ok(())
}

/// The offset after each line end in `text`, which is LF, CRLF or CR alone.
fn line_ends(text: &[u8]) -> impl Iterator<Item = usize> {
    let ends = memchr::memchr2_iter(b'\n', b'\r', text);
    ends.filter(|&at| !text[at..].starts_with(b"\r\n"))
        .map(|at| at + 1)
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

    /// The cells of a row.
    fn cells(&mut self) -> Result<Vec<Cell<'a>>, Broken> {
        let mut cells = Vec::new();
        loop {
            let mut cell = Cell::default();
            let goes_on = self.cell(&mut cell)?;
            cells.push(cell);
            if !goes_on {
                return Ok(cells);
            }
        }
    }

    /// Passes over a cell and the separator or line end after it. Says whether the row goes on.
    #[inline(always)]
    fn cell(&mut self, cell: &mut Cell<'a>) -> Result<bool, Broken> {
        self.pass_spaces();
        let (rest, separator) = (&self.text[self.at..], self.separator);
        match rest {
            [b'"', ..] => self.quoted(cell)?,
            [b'-' | b'0'..=b'9', ..]
                if cell.read_number(rest, |next| [separator, b'\n', b'\r'].contains(&next)) =>
            {
                self.at += cell.raw.len();
            }
            _ => {
                let end = self.next_of([separator, b'\n', b'\r']);
                cell.raw = self.text[std::mem::replace(&mut self.at, end)..end].trim_ascii_end();
                cell.shape = self.shape(cell.raw, Shape::Bare);
            }
        }
        let length = match self.text[self.at..] {
            [next, ..] if next == separator => {
                self.at += 1;
                return Ok(true);
            }
            [] | [b'\r'] if !self.is_last => return Err(Broken::Incomplete),
            [] => return Ok(false),
            [b'\r', b'\n', ..] => 2,
            [b'\n' | b'\r', ..] => 1,
            _ => return Err(Broken::At(self.at, "text follows a closing quote")),
        };
        (self.at, self.lines) = (self.at + length, self.lines + 1);
        Ok(false)
    }

    #[inline(always)]
    fn shape(&self, raw: &[u8], usual: Shape) -> Shape {
        match raw {
            [] => Shape::Null,
            [b'-' | b'0'..=b'9', ..] if self.has_decimal_comma(raw) => Shape::DecimalComma,
            _ => usual,
        }
    }

    #[inline(always)]
    fn quoted(&mut self, cell: &mut Cell<'a>) -> Result<(), Broken> {
        let (start, mut shape) = (self.at + 1, Shape::Quoted);
        self.at = start;
        let is_integer =
            cell.read_number(&self.text[start..], |next| next == b'"') && cell.is_whole();
        self.at += if is_integer { cell.raw.len() } else { 0 };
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
        cell.raw = &self.text[start..self.at];
        cell.shape = match is_integer && shape == Shape::Quoted {
            true => Shape::QuotedWhole,
            false => self.shape(cell.raw, shape),
        };
        self.at += 1;
        self.pass_spaces();
        Ok(())
    }

    /// Whether `raw` is a number such as `0,75`. Only a file with semicolons can mean that by
    /// `1,750`, which elsewhere may be a thousand times as much.
    #[inline]
    fn has_decimal_comma(&self, raw: &[u8]) -> bool {
        let unsigned = raw.strip_prefix(b"-").unwrap_or(raw);
        let whole = count_digits(unsigned, 0);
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
        let cells = Splitter::new(line, separator, true).cells().ok()?;
        let names: Vec<_> = cells.iter().map(column_name).collect();
        let field = |name: &String| COLUMNS.iter().position(|column| column == name);
        let fields: Vec<_> = names.iter().map(field).collect();
        let has = |column: &str| names.iter().any(|name| name == column);
        let has_op_alias = names.iter().any(|name| stands_for(name.as_bytes(), "op"));
        let known = fields.iter().flatten().count();
        (known >= 3 || has("call") && has("return") && has_op_alias).then_some(Table {
            separator,
            names,
            fields,
            needs_threads: true,
            decimals: None,
        })
    }

    /// The names of the columns that have no place in a [`Row`].
    fn unread(&self) -> impl Iterator<Item = &str> {
        let columns = self.names.iter().zip(&self.fields);
        columns.filter_map(|(name, field)| field.is_none().then_some(name.as_str()))
    }

    /// Takes a column that is missing from one of its aliases.
    fn adopt(&mut self, field: usize) {
        let is_alias = |name: &String| stands_for(name.as_bytes(), COLUMNS[field]);
        if !self.fields.contains(&Some(field))
            && let Some(column) = self.names.iter().position(is_alias)
        {
            self.fields[column] = Some(field);
        }
    }

    fn check_columns(&self) -> Result<(), String> {
        for (field, column) in COLUMNS.into_iter().enumerate() {
            let optional =
                ["key", "result"].contains(&column) || column == "thread" && !self.needs_threads;
            match self.fields.iter().filter(|it| **it == Some(field)).count() {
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
    fn check_title(&self, title: &[u8]) -> Result<(), LineError> {
        let mut start = 0;
        for line in title.split_inclusive(|byte| b"\r\n".contains(byte)) {
            let cells = Splitter::new(line, self.separator, true)
                .cells()
                .unwrap_or_default();
            let is_operation =
                |(cell, field): (_, &Option<usize>)| *field == Some(1) && kind_of(cell).is_ok();
            if cells.len() == self.names.len() && cells.iter().zip(&self.fields).any(is_operation) {
                let line = line_ends(&title[..start]).count();
                return Err((line, "an operation stands above the header".into()));
            }
            start += line.len();
        }
        Ok(())
    }

    /// Whether `row` is the header again, as when files are joined.
    #[inline]
    fn is_header(&self, row: &Row<'_>) -> bool {
        let [.., call, _] = row;
        let mut columns = self.fields.iter().zip(&self.names);
        call.shape != Shape::Integer
            && call.raw.len() < "# call ".len()
            && !matches!(call.raw, [b'0'..=b'9', ..])
            && columns
                .all(|(field, name)| field.is_none_or(|field| column_name(&row[field]) == *name))
    }

    /// Passes over a row, and gives the number of its cells, without empty ones past the header's.
    #[inline(always)]
    fn row<'a>(
        &self,
        splitter: &mut Splitter<'a>,
        row: &mut Row<'a>,
        others: &mut [Field<'a>],
    ) -> Result<usize, Broken> {
        let (mut surplus, mut others, mut count) = (Cell::default(), others.iter_mut(), 0);
        for column in 0.. {
            let field = self.fields.get(column);
            let cell = match field {
                Some(&Some(field)) => &mut row[field],
                _ => others.next().map_or(&mut surplus, |other| &mut other.1),
            };
            let goes_on = splitter.cell(cell)?;
            if field.is_some() || !cell.is_blank() {
                count = column + 1;
            }
            if !goes_on {
                break;
            }
        }
        Ok(count)
    }
}

impl Parser for Table {
    type Batch = (Rows, Marks);

    fn boundary(&self, text: &[u8]) -> Option<usize> {
        let last = memchr::memrchr(b'\n', text).or_else(|| memchr::memrchr(b'\r', text));
        last.map(|at| at + 1)
    }

    fn parse(
        &self,
        text: &[u8],
        is_last: bool,
        progress: &mut Progress,
        (rows, marks): &mut (Rows, Marks),
    ) -> Result<(), LineError> {
        rows.reserve(text.len());
        let mut splitter = Splitter::new(text, self.separator, is_last);
        // A row with all its cells overwrites the last.
        let mut row = Row::default();
        let others = self.unread().map(|name| (name.as_bytes(), Cell::default()));
        let mut others: Vec<_> = others.collect();
        rows.is_table = true;
        rows.has_thread_alias = !self.names.iter().any(|name| name == COLUMNS[0]);
        while splitter.at < text.len() {
            let line = splitter.lines;
            let count = match self.row(&mut splitter, &mut row, &mut others) {
                Ok(count) => count,
                Err(Broken::Incomplete) if is_last => {
                    let cause = "a quote is never closed, or the file is cut off";
                    return Err((line, cause.into()));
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
                let cells = self.fields.len();
                let why = match count == cells + 1 {
                    true => {
                        "it is damaged, or its index has no name (in R, pass `row.names=FALSE`)"
                    }
                    false => "it is damaged or cut off",
                };
                let cause = format!("the header has {cells} cells and this row has {count}; {why}");
                return Err((line, cause));
            }
            if lacks_op_and_call(&row) && row.iter().all(Cell::is_blank) || self.is_header(&row) {
                continue;
            }
            let [_, _, numbers @ ..] = &mut row;
            match self.decimals {
                None => marks.note(numbers, line),
                Some(assumed) => {
                    let others = others.iter_mut().map(|it| &mut it.1);
                    let cells = numbers.iter_mut().chain(others);
                    cells.for_each(|cell| regroup(cell, assumed));
                }
            }
            (check_padding(&row, text)
                .and_then(|()| rows.push(&row, &others, line, self.needs_threads)))
            .map_err(|cause| (line, cause))?;
        }
        Ok(())
    }
}

/// Spaces around a string key may be part of it, unless the row pads other cells too. `text` holds
/// the row.
#[inline]
fn check_padding(row: &Row<'_>, text: &[u8]) -> Result<(), String> {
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
