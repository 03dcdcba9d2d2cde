//! The file formats, and how each is recognised.

mod fastlin;
mod jepsen;
mod jepsen_events;
pub(super) mod json;
mod json_record;
mod scanner;

use rustc_hash::FxHashMap;

pub(super) use scanner::Scanner;

use super::{AnyHistory, Header, History, HistoryFile, Malformed, Operation};

/// A line, and what is wrong there.
pub(super) type Flaw = (usize, String);

pub(super) const NOT_TEXT: &str = "this is not UTF-8 or UTF-16 text; save the file as UTF-8";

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
    match (sample.first(), inside) {
        (Some(b'{' | b'['), Some(b':' | b';' | b'#')) | (Some(b'(' | b';'), _) => Format::Edn,
        (Some(b'{' | b'['), Some(b'"')) => Format::Json,
        _ if sample.starts_with(b"#jepsen") => Format::Edn,
        _ if memchr::memmem::find(sample, b":invoke").is_some() => Format::JepsenLog,
        (Some(b'#'), _) => Format::Fastlin,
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
        (Format::Edn, _) => jepsen::read_edn(scanner, model),
        (Format::JepsenLog, _) => jepsen::read_log(scanner, model),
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
}

impl<A> Builder<A> {
    fn new() -> Self {
        Builder {
            operations: Vec::new(),
            lines: Vec::new(),
            names: Vec::new(),
            numbers: FxHashMap::default(),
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
        self.names.push(name.to_owned());
        self.names.len() as u32 - 1
    }

    #[inline]
    fn push(&mut self, line: usize, operation: Operation<A>) {
        self.operations.push(operation);
        self.lines.push(line.try_into().unwrap_or(u32::MAX));
    }

    fn finish(
        self,
        header: Header,
        wrap: fn(History<A>) -> AnyHistory,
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
