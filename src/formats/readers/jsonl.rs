//! Our own format: a JSON object for each operation, a line each or in one array.

use std::ops::Range;

use super::aliases::adopt;
use super::collector::Collector;
use super::rows::{COLUMNS, Rows, lacks_op_and_call};
use crate::formats::header::{self, Stated};
use crate::formats::io::chunks::{self, Parser, Progress};
use crate::formats::io::scanner::Scanner;
use crate::formats::syntax::json;
use crate::formats::syntax::json_fields::Fields;
use crate::history::builder::LineError;

/// What each field or element of a header may take once it is parsed.
const BYTES_PER_PART: usize = 80;

struct Objects {
    in_array: bool,
    needs_threads: bool,
}

#[derive(Default)]
struct Batch {
    rows: Rows,
    /// Each with its line. A second is an error, so no more are kept.
    headers: Vec<(usize, Range<usize>)>,
}

pub fn read(scanner: &mut Scanner<'_>, collector: &mut Collector<'_>) -> Result<(), LineError> {
    let in_array = scanner.accept(b'[')?;
    let objects = Objects {
        in_array,
        needs_threads: collector.needs_threads(),
    };
    let (meter, before) = (scanner.meter, collector.len());
    let mut header: Option<(usize, Stated)> = None;
    chunks::read(scanner, &objects, &mut |mut batch, text, first_line| {
        for (within, range) in batch.headers {
            let (line, object) = (first_line + within, &text[range]);
            let parts = memchr::memchr3_iter(b',', b'[', b'{', object).count();
            meter.hold(line, collector.bytes() + parts * BYTES_PER_PART)?;
            let fields = header::fields(object).expect("it was found to be a header");
            let stated = Stated::read(&fields).map_err(|cause| (line, cause))?;
            batch.rows.ignore(&fields.unknown, within);
            if let Some((first, _)) = header.replace((line, stated)) {
                let cause = format!(
                    "a second header, after that at line {first}; a file holds one history, and --merge joins several files"
                );
                return Err((line, cause));
            }
        }
        collector.take(batch.rows, first_line)?;
        meter.hold(first_line, collector.bytes())
    })?;
    let (line, stated) = header.unwrap_or_default();
    let found = (collector.len() - before) as i64;
    if let Some(count) = stated.operations.filter(|&count| count != found) {
        let cause = format!("the header states {count} operations, but there are {found}");
        if count < found {
            return Err((line, cause));
        }
        let last = match found {
            0 => line,
            _ => collector.last_line(),
        };
        return Err((last, format!("the file is cut off: {cause}")));
    }
    collector.state(stated);
    Ok(())
}

impl Parser for Objects {
    type Batch = Batch;

    fn boundary(&self, text: &[u8]) -> Option<usize> {
        json::boundary(text)
    }

    fn parse(
        &self,
        text: &[u8],
        is_last: bool,
        progress: &mut Progress,
        batch: &mut Batch,
    ) -> Result<(), LineError> {
        batch.rows.reserve(text.len());
        let mut fields = Fields::named(COLUMNS);
        json::objects(text, (self.in_array, is_last), progress, |tokens, line| {
            let start = tokens.at;
            fields.read(tokens)?;
            if lacks_op_and_call(&fields.cells) && header::fields(&text[start..tokens.at]).is_some()
            {
                if batch.headers.len() < 2 {
                    batch.headers.push((line, start..tokens.at));
                }
                return Ok(());
            }
            fields.each_once()?;
            if !fields.unknown.is_empty() {
                batch.rows.has_thread_alias |= adopt(&mut fields, 0);
                adopt(&mut fields, 1);
                batch.rows.ignore(&fields.unknown, line);
            }
            let rows = &mut batch.rows;
            Ok(rows.push(&fields.cells, &fields.unknown, line, self.needs_threads)?)
        })
    }
}
