//! The file formats, and how each is recognised.

mod edn;
mod edn_value;
mod fastlin;
mod jepsen_edn;
mod jepsen_events;
mod jepsen_log;
mod jepsen_models;
mod jepsen_plain;
pub(super) mod json;
mod json_record;
mod scanner;

use rustc_hash::FxHashMap;

pub(super) use scanner::Scanner;

use super::meter::growing;
use super::value::BYTES_PER_TEXT;
use super::{AnyHistory, Header, History, HistoryFile, Malformed, Operation};

/// A line, and what is wrong there.
pub(super) type Flaw = (usize, String);

pub(super) const NOT_TEXT: &str = "this is not UTF-8 or UTF-16 text; save the file as UTF-8";

const NEVER_CLOSED: &str =
    "this record is never closed: the file is cut off, or a bracket or quote is missing";

/// How much of a file is looked at to tell its format.
const SAMPLE: usize = 256 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Json,
    Edn,
    JepsenLog,
    Fastlin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ModelName {
    Depq,
    CasRegister,
    Kv,
}

#[cfg(feature = "cli")]
impl Format {
    pub const ALL: [Format; 4] = [
        Format::Json,
        Format::Edn,
        Format::JepsenLog,
        Format::Fastlin,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Format::Json => "jsonl",
            Format::Edn => "edn",
            Format::JepsenLog => "jepsen-log",
            Format::Fastlin => "fastlin",
        }
    }
}

impl ModelName {
    #[cfg(feature = "cli")]
    pub const ALL: [ModelName; 3] = [ModelName::Depq, ModelName::CasRegister, ModelName::Kv];

    pub fn name(self) -> &'static str {
        match self {
            ModelName::Depq => "depq",
            ModelName::CasRegister => "cas-register",
            ModelName::Kv => "kv",
        }
    }
}

fn detect(sample: &[u8]) -> Format {
    let inside = sample.iter().find(|byte| !b"[{ \t\r\n".contains(byte));
    let has = |text: &str| memchr::memmem::find(sample, text.as_bytes()).is_some();
    let first_line = sample.split(|&byte| byte == b'\n').next();
    let tagged_map =
        first_line.is_some_and(|line| line.contains(&b'{') && line.get(1) != Some(&b' '));
    match (sample.first(), inside) {
        _ if jepsen_edn::starts_with_entry(sample) => Format::Edn,
        (Some(b'{' | b'['), Some(b'"')) if !has("\t:invoke") => Format::Json,
        // A log's first lines may look like anything.
        _ if jepsen_log::has_event(sample) => Format::JepsenLog,
        (Some(b'{' | b'['), Some(b':' | b';' | b'#')) | (Some(b'(' | b';'), _) => Format::Edn,
        (Some(b'{' | b'['), Some(b'"')) => Format::Json,
        (Some(b'#'), _) if tagged_map || sample.starts_with(b"#jepsen") => Format::Edn,
        _ if has(":type :invoke") && !has("jepsen.") => Format::Edn,
        _ if has(":invoke") => Format::JepsenLog,
        (Some(b'#'), _) => Format::Fastlin,
        // Setting up a cluster can fill the sample before the first operation.
        _ if has("jepsen.") || has("INFO") => Format::JepsenLog,
        _ => Format::Json,
    }
}

pub(super) fn read(
    scanner: &mut Scanner<'_>,
    format: Option<Format>,
    model: Option<ModelName>,
) -> Result<HistoryFile, Flaw> {
    if scanner.next_byte(false)?.is_none() {
        return Err((1, "the file is empty".into()));
    }
    let format = format.unwrap_or(detect(scanner.ahead(SAMPLE)?));
    match (format, model) {
        (Format::Edn, _) => jepsen_edn::read(scanner, model),
        (Format::JepsenLog, _) => jepsen_log::read(scanner, model),
        (_, Some(other @ (ModelName::CasRegister | ModelName::Kv))) => Err((
            1,
            format!(
                "this format holds depq histories only, not {}",
                other.name()
            ),
        )),
        (Format::Json, _) => json::read(scanner),
        (Format::Fastlin, _) => fastlin::read(scanner),
    }
}

/// The operations that a reader has found so far, with their lines and their threads' names.
struct Builder<A> {
    operations: Vec<Operation<A>>,
    lines: Vec<u32>,
    names: Vec<String>,
    numbers: FxHashMap<Box<[u8]>, u32>,
    name_bytes: usize,
}

impl<A> Builder<A> {
    fn new() -> Self {
        Builder {
            operations: Vec::new(),
            lines: Vec::new(),
            names: Vec::new(),
            numbers: FxHashMap::default(),
            name_bytes: 0,
        }
    }

    /// The number of the thread called `name`.
    #[inline]
    fn thread(&mut self, name: &[u8]) -> u32 {
        if let Some(&number) = self.numbers.get(name) {
            return number;
        }
        let number = self.new_thread(&String::from_utf8_lossy(name));
        self.numbers.insert(name.into(), number);
        number
    }

    fn new_thread(&mut self, name: &str) -> u32 {
        self.name_bytes += 2 * (name.len() + BYTES_PER_TEXT);
        self.names.push(name.to_owned());
        self.names.len() as u32 - 1
    }

    #[inline]
    fn push(&mut self, line: usize, operation: Operation<A>) {
        self.operations.push(operation);
        self.lines.push(line.try_into().unwrap_or(u32::MAX));
    }

    /// The memory that it takes, apart from what the actions point to.
    #[inline]
    fn bytes(&self) -> usize {
        growing(&self.operations) + growing(&self.lines) + self.name_bytes
    }

    fn finish(
        self,
        header: Header,
        wrap: impl FnOnce(History<A>) -> AnyHistory,
    ) -> Result<HistoryFile, Flaw> {
        let line = |position: usize| self.lines[position] as usize;
        let history = History::new(self.operations).map_err(|error| match error {
            Malformed::ReturnBeforeCall(at) => (line(at), "the operation returns before its call".to_owned()),
            Malformed::Overlap(first, second) => (
                line(second),
                format!("a thread is in two operations at once: this one is called before the one at line {} returns", line(first)),
            ),
        })?;
        Ok(HistoryFile {
            header,
            history: wrap(history),
            warnings: Vec::new(),
            lines: self.lines,
            thread_names: self.names,
            threadless: false,
            timed: true,
        })
    }
}

/// No file passes for being without operations.
fn no_operations() -> Flaw {
    (
        1,
        "the history has no operations, so there is nothing to check".into(),
    )
}
