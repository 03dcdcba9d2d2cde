//! Our own format: JSON objects, a line each or in one array.

use std::collections::BTreeMap;

use super::file::{Header, HistoryFile};
use super::json_record::Record;
use super::scanner::Scanner;
use crate::End;
use crate::history::Operation;
use crate::history::builder::{Builder, Flaw};
use crate::history::spelling::excerpt;
use crate::models::depq::{Answer, DepqOp};

/// No line that the fast path takes is longer.
const SHORT_LINE: usize = 256;

/// A longer record is weighed before it is parsed, at so many bytes for each field or element.
const LONG_RECORD: usize = 16 << 10;
const BYTES_PER_PART: usize = 80;

/// The warning names this many unknown fields at most.
const FIELDS_NAMED: usize = 8;

pub(super) fn read(scanner: &mut Scanner<'_>) -> Result<HistoryFile, Flaw> {
    let mut builder = Builder::new();
    let mut header: Option<(usize, Header, Option<i64>)> = None;
    let mut unknown = BTreeMap::new();
    let in_array = scanner.next_byte(false)? == Some(b'[');
    scanner.skip(in_array.into(), 0);
    let budget = scanner.budget;
    loop {
        scanner.hold(builder.bytes())?;
        let line = scanner.line;
        if let Some((length, name, operation)) = usual_line(scanner.ahead(SHORT_LINE)?) {
            builder.push(line, Some(name), operation);
            scanner.skip(length, 1);
            continue;
        }
        match scanner.next_byte(false)? {
            Some(b'{') if scanner.line > line => continue,
            Some(b'{') => {}
            Some(b',') => {
                scanner.skip(1, 0);
                continue;
            }
            Some(b']') if in_array => {
                scanner.skip(1, 0);
                match scanner.next_byte(false)? {
                    None => break,
                    Some(_) => return Err(scanner.unexpected("nothing after the array")),
                }
            }
            None if !in_array => break,
            None => return Err(scanner.unexpected("`]`")),
            Some(_) => return Err(scanner.unexpected("a JSON object")),
        }
        let (line, text) = scanner.take_record()?;
        if text.len() > LONG_RECORD {
            let parts = memchr::memchr3_iter(b',', b'[', b'{', text.as_bytes()).count();
            budget.hold(line, builder.bytes() + parts * BYTES_PER_PART)?;
        }
        let mut record = Record::parse(text).map_err(|(within, cause)| (line + within, cause))?;
        if record.is_header() {
            let (fields, count) = record.header().map_err(|cause| (line, cause))?;
            if let Some((first, ..)) = header.replace((line, fields, count)) {
                return Err((
                    line,
                    format!(
                        "a second header, after that at line {first}; a file holds one history"
                    ),
                ));
            }
        } else {
            let (name, operation) = record.operation().map_err(|cause| (line, cause))?;
            builder.push(line, Some(name.as_bytes()), operation);
        }
        for name in record.unread() {
            if unknown.len() < FIELDS_NAMED {
                unknown.entry(name).or_insert(line);
            }
        }
    }
    let (header_line, header, stated) = header.unwrap_or_default();
    let lines = &builder.places.lines;
    let found = lines.len() as i64;
    if let Some(stated) = stated.filter(|&stated| stated != found) {
        let cause = format!("the header states {stated} operations, but there are {found}");
        if stated < found {
            return Err((header_line, cause));
        }
        let last = lines.last().map_or(header_line, |&line| line as usize);
        return Err((last, format!("the file is cut off: {cause}")));
    }
    let mut file = HistoryFile::of_queue(header, builder)?;
    let names: Vec<_> = unknown
        .iter()
        .map(|(name, line)| format!("{} (line {line})", excerpt(name)))
        .collect();
    if !names.is_empty() {
        file.warnings.push(format!(
            "unknown fields are ignored: {}. Check the spelling: without `return` an operation is pending",
            names.join(", ")
        ));
    }
    Ok(file)
}

/// The fast path: a finished insert or extract with its fields in our own order. Gives the line's
/// length and its thread's name. Anything else is left to [`Record`], errors included.
#[inline]
fn usual_line(bytes: &[u8]) -> Option<(usize, &[u8], Operation<DepqOp>)> {
    let at_thread = field(bytes.strip_prefix(b"{")?, b"\"thread\":")?;
    let (thread, rest) = integer(at_thread)?;
    let name = (thread >= 0).then_some(&at_thread[..at_thread.len() - rest.len()])?;
    let rest = field(rest.strip_prefix(b",")?, b"\"op\":")?;
    let (action, rest) = if let Some(rest) = rest.strip_prefix(b"\"insert\",") {
        let (key, rest) = integer(field(rest, b"\"key\":")?)?;
        (DepqOp::Insert(key), rest)
    } else {
        let (end, rest) = match rest.strip_prefix(b"\"extract_min\",") {
            Some(rest) => (End::Min, rest),
            None => (End::Max, rest.strip_prefix(b"\"extract_max\",")?),
        };
        let rest = field(rest, b"\"result\":")?;
        let (answer, rest) = match rest.strip_prefix(b"null") {
            Some(rest) => (Answer::Empty, rest),
            None => integer(rest).map(|(key, rest)| (Answer::Key(key), rest))?,
        };
        (DepqOp::Extract(end, answer), rest)
    };
    let (call, rest) = integer(field(rest.strip_prefix(b",")?, b"\"call\":")?)?;
    let (ret, rest) = integer(field(rest.strip_prefix(b",")?, b"\"return\":")?)?;
    let rest = rest
        .strip_prefix(b"}\n")
        .or_else(|| rest.strip_prefix(b"}\r\n"))?;
    Some((
        bytes.len() - rest.len(),
        name,
        Operation::new(action, call, Some(ret)),
    ))
}

/// Passes over `label`, and the space that Python puts on each side of one.
#[inline]
fn field<'a, const N: usize>(bytes: &'a [u8], label: &[u8; N]) -> Option<&'a [u8]> {
    let unspaced = |bytes: &'a [u8]| bytes.strip_prefix(b" ").unwrap_or(bytes);
    unspaced(bytes).strip_prefix(label).map(unspaced)
}

#[inline]
fn integer(bytes: &[u8]) -> Option<(i64, &[u8])> {
    let (sign, digits) = bytes
        .strip_prefix(b"-")
        .map_or((1, bytes), |digits| (-1, digits));
    let (mut value, mut count) = (0_u64, 0);
    // Nineteen digits cannot overflow, and a twentieth fails the match that follows.
    while let Some(digit @ b'0'..=b'9') = digits.get(count).filter(|_| count < 19) {
        value = 10 * value + u64::from(digit - b'0');
        count += 1;
    }
    let plain = count > 0 && (digits[0] != b'0' || (count, sign) == (1, 1));
    Some((
        sign * i64::try_from(value).ok().filter(|_| plain)?,
        &digits[count..],
    ))
}
