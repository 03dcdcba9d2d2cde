//! The file formats, and how each is recognised.

use super::io::scanner::Scanner;
use super::readers::collector::Collector;
use super::readers::{csv, fastlin, jepsen_edn, jepsen_json, jepsen_log, jsonl};
use super::values::stamps::Stamps;
use crate::history::builder::LineError;
use crate::models::jepsen::Events;
use Reader::{Jepsen, Rows};

/// A row of the table: a name, whether a file that starts so is surely of it, and its reader.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Format(&'static str, fn(&[u8]) -> bool, pub(super) Reader);

#[derive(Clone, Copy, Debug)]
pub(super) enum Reader {
    /// Of operations with their times.
    Rows(fn(&mut Scanner<'_>, &mut Collector<'_>) -> Result<(), LineError>),
    /// Of events.
    Jepsen(fn(&mut Scanner<'_>, &mut Stamps) -> Result<Events, LineError>),
}

const JSONL: Format = Format("jsonl", is_ours, Rows(jsonl::read));
const JEPSEN_JSON: Format = Format(
    "jepsen-json",
    jepsen_json::recognises,
    Jepsen(jepsen_json::read),
);
const EDN: Format = Format("edn", jepsen_edn::recognises, Jepsen(jepsen_edn::read));
const FASTLIN: Format = Format("fastlin", fastlin::recognises, Rows(fastlin::read));
const CSV: Format = Format("csv", csv::recognises, Rows(csv::read));
const JEPSEN_LOG: Format = Format(
    "jepsen-log",
    jepsen_log::recognises,
    Jepsen(jepsen_log::read),
);

impl Format {
    /// In the order in which they are tried.
    pub const ALL: &[Format] = &[JSONL, JEPSEN_JSON, EDN, CSV, FASTLIN, JEPSEN_LOG];

    pub fn name(self) -> &'static str {
        self.0
    }

    pub(super) fn detect(sample: &[u8]) -> Format {
        let sure = Format::ALL
            .iter()
            .find(|Format(_, recognises, _)| recognises(sample));
        sure.copied().unwrap_or_else(|| guess(sample))
    }
}

/// The first byte of `sample`, and the first that is no opening bracket or space.
fn opening(sample: &[u8]) -> (Option<&u8>, Option<&u8>) {
    let inside = sample.iter().find(|byte| !b"[{ \t\r\n".contains(byte));
    (sample.first(), inside)
}

/// A log's first lines may look like anything, and a key in EDN may be a string.
fn is_ours(sample: &[u8]) -> bool {
    matches!(opening(sample), (Some(b'{' | b'['), Some(b'"')))
        && memchr::memmem::find(sample, b"\t:invoke").is_none()
        && !jepsen_json::recognises(sample)
        && !jepsen_edn::recognises(sample)
}

/// The likeliest format of a file that none recognises, whose reader can best say what is wrong.
fn guess(sample: &[u8]) -> Format {
    let has = |text: &str| memchr::memmem::find(sample, text.as_bytes()).is_some();
    let first_line = sample
        .split(|&byte| byte == b'\n')
        .next()
        .unwrap_or_default();
    let tagged_map = first_line.contains(&b'{') && first_line.get(1) != Some(&b' ');
    let separators = first_line.iter().filter(|byte| b",;\t".contains(byte));
    match opening(sample) {
        (Some(b'{' | b'['), Some(b':' | b';' | b'#')) | (Some(b'(' | b';'), _) => EDN,
        (Some(b'{' | b'['), Some(b'"')) => JSONL,
        (Some(b'#'), _) if tagged_map || sample.starts_with(b"#jepsen") => EDN,
        _ if has(":type :invoke") && !has("jepsen.") => EDN,
        _ if has(":invoke") => JEPSEN_LOG,
        (Some(b'#'), _) => FASTLIN,
        // Setting up a cluster can fill the sample before the first operation.
        _ if has("jepsen.") || has("INFO") => JEPSEN_LOG,
        _ if separators.count() >= 3 && !has("{") => CSV,
        _ => JSONL,
    }
}
