//! A history as fastlin has it, in rows `method value start end` with no threads, or as fptlin
//! does, in rows `process start end method value`. The first line names the container.

use super::collector::Collector;
use super::rows::{Rows, truth};
use crate::formats::io::chunks::{self, Parser, Progress};
use crate::formats::io::scanner::{NOT_TEXT, SAMPLE, Scanner};
use crate::formats::syntax::cell::Cell;
use crate::history::Operation;
use crate::history::builder::LineError;
use crate::history::spelling::{excerpt, whole_number};
use crate::models::BuiltInModel;
use crate::models::container::{Op, Terms};

/// The value that stands for an empty container.
const EMPTY: i64 = -1;

/// One more than any row has.
const WORDS: usize = 7;

/// The container that a first line names.
fn titled(line: &[u8]) -> Option<&'static Terms> {
    let name = line.trim_ascii();
    let name = name[name.iter().take_while(|&&byte| byte == b'#').count()..].trim_ascii();
    let mut all = BuiltInModel::containers().map(|it| it.terms());
    all.find(|terms| terms.fastlin.0.as_bytes().eq_ignore_ascii_case(name))
}

pub fn recognises(sample: &[u8]) -> bool {
    let mut lines = sample.split(|byte| b"\r\n".contains(byte));
    sample.starts_with(b"#") && lines.next().and_then(titled).is_some()
}

pub fn read(scanner: &mut Scanner<'_>, collector: &mut Collector<'_>) -> Result<(), LineError> {
    let (line, title) = scanner.take_line()?.unwrap_or_default();
    let Some(terms) = titled(title.as_bytes()) else {
        let titles = BuiltInModel::containers().map(|it| format!("`# {}`", it.terms().fastlin.0));
        let (titles, found) = (
            titles.collect::<Vec<_>>().join(" or "),
            excerpt(title.trim()),
        );
        return Err((line, format!("expected {titles}, found {found}")));
    };
    // The first row decides. No method begins with a digit.
    let lines = scanner.ahead(SAMPLE)?.split(|byte| b"\r\n".contains(byte));
    let first = lines
        .filter_map(|it| it.trim_ascii().first())
        .find(|&&it| it != b'#');
    let has_processes = first.is_some_and(u8::is_ascii_digit);
    let meter = scanner.meter;
    chunks::read(
        scanner,
        &Layout {
            terms,
            has_processes,
        },
        &mut |rows, _, first_line| {
            collector.take(rows, first_line)?;
            meter.hold(first_line, collector.bytes())
        },
    )
}

struct Layout {
    terms: &'static Terms,
    has_processes: bool,
}

impl Parser for Layout {
    type Batch = Rows;

    fn boundary(&self, text: &[u8]) -> Option<usize> {
        memchr::memrchr2(b'\n', b'\r', text).map(|at| at + 1)
    }

    fn parse(
        &self,
        text: &[u8],
        is_last: bool,
        progress: &mut Progress,
        rows: &mut Rows,
    ) -> Result<(), LineError> {
        rows.reserve(2 * text.len());
        rows.is_threadless = !self.has_processes;
        let mut words = [Cell::default(); WORDS];
        while progress.at < text.len() {
            let (rest, mut at, mut count) = (&text[progress.at..], 0, 0);
            while let Some(&byte) = rest.get(at).filter(|byte| !b"\r\n".contains(byte)) {
                if byte <= b' ' {
                    at += 1;
                    continue;
                }
                let word = &mut words[count.min(WORDS - 1)];
                if !word.read_number(&rest[at..], |next| next <= b' ') {
                    let length = rest[at..].iter().take_while(|&&next| next > b' ').count();
                    *word = Cell {
                        raw: &rest[at..at + length],
                        ..Cell::default()
                    };
                }
                (at, count) = (at + word.raw.len(), count + 1);
            }
            if at == rest.len() && !is_last {
                break;
            } else if count > 0 && words[0].raw[0] != b'#' {
                let line = &rest[..at];
                match self.row(&words[..count.min(WORDS)], line, rows) {
                    Ok(()) => rows.lines.push(progress.lines as u32),
                    // It may have other spaces than ASCII's.
                    Err(cause) => {
                        match str::from_utf8(line).map(|it| it.replace(char::is_whitespace, " ")) {
                            Ok(plain) if plain.len() < line.len() => {
                                let mut alone = Progress { at: 0, ..*progress };
                                self.parse(plain.as_bytes(), true, &mut alone, rows)?;
                            }
                            _ => return Err((progress.lines, cause)),
                        }
                    }
                }
            }
            progress.at += (at + 1).min(rest.len());
            progress.lines += usize::from(rest.get(at) == Some(&b'\n'));
        }
        Ok(())
    }
}

impl Layout {
    #[inline(always)]
    fn row(&self, words: &[Cell<'_>], line: &[u8], rows: &mut Rows) -> Result<(), String> {
        let (process, method, value, start, end, reply) = match (self.has_processes, words) {
            (false, [method, value, start, end]) => (None, method, value, start, end, None),
            (true, [process, start, end, method, value, reply @ ..])
                if reply.len() <= usize::from(self.terms.order.is_none()) =>
            {
                (Some(process), method, value, start, end, reply.first())
            }
            _ => {
                let shape = ["method value start end", "process start end method value"];
                let found = excerpt(str::from_utf8(line).map_err(|_| NOT_TEXT)?.trim());
                return Err(format!(
                    "expected `{}`, found {found}",
                    shape[usize::from(self.has_processes)]
                ));
            }
        };
        let (value, methods) = (number("value", value)?, self.terms.fastlin.1);
        let Some(&(_, kind)) = methods
            .iter()
            .find(|it| it.0.as_bytes().eq_ignore_ascii_case(method.raw))
        else {
            let names: Vec<_> = methods.iter().map(|it| it.0).collect();
            return Err(format!(
                "unknown method {}; it is one of {}",
                excerpt(&method.text()?),
                names.join(", ")
            ));
        };
        let action = match kind {
            Op::Insert(_) if value == EMPTY => {
                return Err("-1 means empty, so it cannot be inserted".into());
            }
            Op::Insert(_) => Op::Insert(value),
            Op::Keyed(verb, _, usual) => {
                let reply = reply.map_or(usual, |it| truth(it.raw));
                Op::Keyed(
                    verb,
                    value,
                    Some(reply.ok_or("the row must end with its result, 1 or 0")?),
                )
            }
            _ => kind.answered(Some(value).filter(|&it| it != EMPTY).into()),
        };
        let (call, end, position) = (
            number("time", start)?,
            number("time", end)?,
            rows.operations.len(),
        );
        if end <= call {
            return Err(
                "the operation returns before its call (in this format, also at an equal time)"
                    .into(),
            );
        }
        let thread = match process {
            Some(name) => rows
                .threads
                .index(name.raw, || Ok(Some(name.text()?.into_owned())))?,
            None => position,
        };
        if position == 0 {
            rows.names.push((self.terms.operations[0].0.to_owned(), 0));
            rows.times.note_number(0);
        }
        // Here a return at t precedes a call at t. In our terms, that is a return at t - 1.
        rows.operations.push(Operation {
            thread: thread as u32,
            action,
            call,
            ret: Some(end - 1),
        });
        Ok(())
    }
}

#[inline(always)]
fn number(what: &str, word: &Cell<'_>) -> Result<i64, String> {
    match word.is_whole() {
        true => Ok(word.integer),
        false => whole_number(&word.text()?).map_err(|why| format!("bad {what}: {why}")),
    }
}
