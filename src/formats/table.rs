//! The file formats, and how each is recognised.

use super::file::HistoryFile;
use super::scanner::{SAMPLE, Scanner};
use super::{fastlin, jepsen_edn, jepsen_log, json, unchecked};
use crate::history::builder::Flaw;
use crate::models::BuiltInModel;
use Reader::{AnyModel, DepqOnly};

/// A row of the table: a name, whether a file that starts so is surely of it, and its reader.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Format(&'static str, fn(&[u8]) -> bool, Reader);

#[derive(Clone, Copy, Debug)]
enum Reader {
    DepqOnly(fn(&mut Scanner<'_>) -> Result<HistoryFile, Flaw>),
    AnyModel(fn(&mut Scanner<'_>, Option<BuiltInModel>) -> Result<HistoryFile, Flaw>),
}

impl Format {
    pub const ALL: &[Format] = &[
        Format("jsonl", is_json, DepqOnly(json::read)),
        Format("edn", jepsen_edn::recognises, AnyModel(jepsen_edn::read)),
        Format(
            "jepsen-log",
            jepsen_log::recognises,
            AnyModel(jepsen_log::read),
        ),
        Format("fastlin", fastlin::recognises, DepqOnly(fastlin::read)),
    ];

    pub fn name(self) -> &'static str {
        self.0
    }

    fn detect(sample: &[u8]) -> Format {
        let all = || Format::ALL.iter().copied();
        let sure = all().find(|Format(_, recognises, _)| recognises(sample));
        sure.or_else(|| all().find(|format| format.name() == guess(sample)))
            .expect("each guess is in the table")
    }
}

/// The first byte of `sample`, and the first that is no opening bracket or space.
fn opening(sample: &[u8]) -> (Option<&u8>, Option<&u8>) {
    let inside = sample.iter().find(|byte| !b"[{ \t\r\n".contains(byte));
    (sample.first(), inside)
}

/// A log's first lines may look like anything, and a key in EDN may be a string.
fn is_json(sample: &[u8]) -> bool {
    matches!(opening(sample), (Some(b'{' | b'['), Some(b'"')))
        && memchr::memmem::find(sample, b"\t:invoke").is_none()
        && !jepsen_edn::recognises(sample)
}

/// The likeliest format of a file that none recognises, whose reader can best say what is wrong.
fn guess(sample: &[u8]) -> &'static str {
    let has = |text: &str| memchr::memmem::find(sample, text.as_bytes()).is_some();
    let first_line = sample.split(|&byte| byte == b'\n').next();
    let tagged_map =
        first_line.is_some_and(|line| line.contains(&b'{') && line.get(1) != Some(&b' '));
    match opening(sample) {
        (Some(b'{' | b'['), Some(b':' | b';' | b'#')) | (Some(b'(' | b';'), _) => "edn",
        (Some(b'{' | b'['), Some(b'"')) => "jsonl",
        (Some(b'#'), _) if tagged_map || sample.starts_with(b"#jepsen") => "edn",
        _ if has(":type :invoke") && !has("jepsen.") => "edn",
        _ if has(":invoke") => "jepsen-log",
        (Some(b'#'), _) => "fastlin",
        // Setting up a cluster can fill the sample before the first operation.
        _ if has("jepsen.") || has("INFO") => "jepsen-log",
        _ => "jsonl",
    }
}

pub(super) fn read(
    scanner: &mut Scanner<'_>,
    format: Option<Format>,
    model: Option<BuiltInModel>,
) -> Result<HistoryFile, Flaw> {
    if scanner.next_byte(false)?.is_none() {
        return Err((1, "the file is empty".into()));
    }
    let Format(.., reader) = format.unwrap_or(Format::detect(scanner.ahead(SAMPLE)?));
    // Only a file that its reader cannot take is called by another name.
    let line = scanner.line;
    let explain = unchecked::explain(unchecked::refusal(scanner.ahead(SAMPLE)?), line);
    match (reader, model.map(BuiltInModel::name)) {
        (AnyModel(read), _) => read(scanner, model),
        (DepqOnly(read), None | Some("depq")) => read(scanner),
        (_, Some(other)) => Err((
            1,
            format!("this format holds depq histories only, not {other}"),
        )),
    }
    .map_err(explain)
}
