//! A Jepsen history as a log: lines that end in `process :type :f value`, among any others.

use crate::formats::io::scanner::{NOT_TEXT, Scanner};
use crate::formats::syntax::edn::Tokenizer;
use crate::formats::values::edn_value;
use crate::formats::values::stamps::Stamps;
use crate::history::builder::{LineError, no_operations};
use crate::history::spelling::excerpt;
use crate::models::jepsen::{Event, EventType, Events};

/// What a line of a log is.
enum Line<'a> {
    Event(Fields<'a>),
    /// What reads as an event, but within a message or a summary.
    Quoted(Fields<'a>),
    /// An event that cannot be read.
    Damaged,
    /// The nemesis's, or no event at all.
    Foreign,
}

struct Fields<'a> {
    /// What the logger put before the event.
    prefix: &'a str,
    process: &'a str,
    kind: EventType,
    function: &'a str,
    /// The value, and the error that may follow it.
    rest: &'a str,
}

/// Whether some line of `sample` is an event.
pub fn recognises(sample: &[u8]) -> bool {
    let text = String::from_utf8_lossy(sample);
    let mut lines = text.split(['\n', '\r']);
    lines.any(|line| matches!(classify(line), Line::Event(_)))
}

pub fn read(scanner: &mut Scanner<'_>, _: &mut Stamps) -> Result<Events, LineError> {
    let mut log = Log::default();
    // If no line is plainly an event, the words before those that look quoted are a logger's prefix.
    let mut wordy = Log {
        takes_quoted: true,
        ..Log::default()
    };
    let mut wordy_problem = None;
    while let Some((line, bytes)) = scanner.take_raw_line()? {
        log.line(line, bytes).map_err(|cause| (line, cause))?;
        if log.events.time == 0 && wordy_problem.is_none() {
            wordy_problem = wordy.line(line, bytes).err().map(|cause| (line, cause));
        }
        let bytes = log.events.bytes() + wordy.events.bytes();
        scanner.meter.hold(scanner.line, bytes)?;
    }
    if log.events.time == 0 && !wordy.events.calls.is_empty() {
        log = wordy_problem.map_or(Ok(wordy), Err)?;
    }
    if log.events.time == 0 {
        let (line, cause) = no_operations();
        let note = ": read as a Jepsen log, it has no line `process :type :f value`";
        return Err((line, cause + note));
    }
    let warnings = &mut log.events.warnings;
    warnings.extend(log.first_quoted.map(|line| {
        format!("from line {line}, events without the logger's prefix are taken as a report's quotations, and ignored")
    }));
    warnings.extend(log.unfinished);
    Ok(log.events)
}

#[derive(Default)]
struct Log {
    events: Events,
    /// Whether a [`Line::Quoted`] counts as an event.
    takes_quoted: bool,
    /// The prefix of the latest event.
    prefix: String,
    /// Whether a line that is no event has come since.
    interrupted: bool,
    /// The first event that was passed over as part of a checker's report.
    first_quoted: Option<usize>,
    /// A warning about a last line that may be cut off.
    unfinished: Option<String>,
}

impl Log {
    fn line(&mut self, line: usize, bytes: &[u8]) -> Result<(), String> {
        // Only an event has to be text.
        let text =
            str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Into::into);
        let ended = text.ends_with(['\n', '\r']);
        let damaged = || {
            format!(
                "expected `process :type :f value`; the line is damaged or cut off: {}",
                excerpt(text.trim())
            )
        };
        let fields = match classify(&text) {
            Line::Event(fields) => fields,
            Line::Quoted(fields) if self.takes_quoted => fields,
            Line::Damaged => return Err(damaged()),
            Line::Foreign if text.trim().is_empty() => return Ok(()),
            _ if !ended && self.may_start_event(&text) => return Err(damaged()),
            Line::Foreign | Line::Quoted(_) => {
                self.interrupted = true;
                self.unfinished = (!ended).then(|| {
                    format!("line {line} has no line end; if the log was cut off there, the verdict may be wrong")
                });
                return Ok(());
            }
        };
        // After a failure, Knossos prints part of the history again.
        if self.interrupted && fields.prefix.is_empty() && self.prefix.contains("jepsen") {
            self.first_quoted.get_or_insert(line);
            return Ok(());
        }
        self.interrupted = false;
        fields.prefix.clone_into(&mut self.prefix);

        let mut tokens = Tokenizer::new(fields.rest.as_bytes(), true);
        let range = tokens.form().map_err(|_| damaged())?;
        let (form, after) = (&fields.rest[range.clone()], &fields.rest[range.end..]);
        let form = Some(form).filter(|_| fields.kind.has_value());
        if let Some(form) = form {
            // A comma within a number, as in `1,000`, does not end it.
            let beyond = after.strip_prefix(',').unwrap_or(after);
            if beyond.starts_with(|next: char| !next.is_whitespace() && next != ';') {
                return Err(damaged());
            }
            if form.contains(char::REPLACEMENT_CHARACTER) && str::from_utf8(bytes).is_err() {
                return Err(NOT_TEXT.to_owned());
            }
            if after.is_empty() && form != "nil" && !form.ends_with(['"', ']', ')']) {
                let last = if form.starts_with(':') {
                    "keyword"
                } else {
                    "number"
                };
                self.unfinished = Some(format!(
                    "line {line} has no line end; if the log was cut off there, its last {last} and the verdict may be wrong"
                ));
            }
        }
        let value = form.map(|form| edn_value::value(form, &mut self.events.values));
        let event = Event {
            line,
            process: self.events.process(fields.process),
            kind: fields.kind,
            function: (self.events).function_number(fields.function.trim_start_matches(':')),
            key: None,
            value,
            denied_by: None,
        };
        self.events.push(event)
    }

    /// Whether `text` is how the latest event's line starts, its numbers aside.
    fn may_start_event(&self, text: &str) -> bool {
        let counts = |c: &char| !c.is_ascii_digit() && !c.is_whitespace();
        let mut prefix = self.prefix.chars().filter(counts);
        (text.chars().filter(counts)).all(|c| prefix.next() == Some(c))
    }
}

/// The first word of `text`, and all that follows it.
fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    text.split_at(text.find(char::is_whitespace).unwrap_or(text.len()))
}

fn classify(text: &str) -> Line<'_> {
    let mut rest = text;
    loop {
        let before = &text[..text.len() - rest.len()];
        let (process, after_process) = first_word(rest);
        if process.is_empty() {
            return Line::Foreign;
        }
        rest = after_process;
        let numbered = process.parse::<i64>().is_ok();
        // Jepsen itself puts tabs between the fields.
        let tabbed = after_process.starts_with('\t');
        if !numbered && !tabbed && process != ":nemesis" {
            continue;
        }
        let (kind, after_kind) = first_word(after_process);
        let (function, value) = first_word(after_kind);
        match kind.strip_prefix(':').and_then(EventType::find) {
            Some(_) if process == ":nemesis" => return Line::Foreign,
            Some(kind) if numbered => {
                // In a summary such as `2 :ok 1 :fail` or `2 :ok in all`, no `:f` follows the type.
                let summary = !function.is_empty() && !function.starts_with(':');
                let ours = tabbed && after_kind.starts_with('\t') && !summary;
                let bare_name = function.starts_with(char::is_alphabetic)
                    && (tabbed || before.trim().is_empty() || before.contains("jepsen.util"));
                let fields = Fields {
                    prefix: before.trim(),
                    process,
                    kind,
                    function,
                    rest: value,
                };
                return if !ours && (summary && !bare_name || is_message(before)) {
                    Line::Quoted(fields)
                } else if value.trim().is_empty() {
                    Line::Damaged
                } else {
                    Line::Event(fields)
                };
            }
            Some(EventType::Invoke | EventType::Ok | EventType::Fail)
                if function.starts_with(':') =>
            {
                return Line::Damaged;
            }
            None if numbered => {
                let logger = before.trim_end_matches([' ', '\t', '-', ':']);
                let keywords = kind.starts_with(':') || tabbed && function.starts_with(':');
                let logged = logger.ends_with("jepsen.util") && (keywords || kind.is_empty());
                let cut = kind.starts_with(':') && function.is_empty();
                if logged || logger.is_empty() && (tabbed && keywords || cut) {
                    return Line::Damaged;
                }
            }
            _ => {}
        }
    }
}

/// Whether a line that starts with `before` is in the midst of a message: within brackets or
/// quotes, after a keyword, or after plain words that follow the logger's own prefix.
fn is_message(before: &str) -> bool {
    let count = |marks: &[char]| before.matches(marks).count();
    // A colour's escape code has a bracket that is never closed.
    let open = count(&['{', '[', '(']) > count(&['}', ']', ')', '\u{1b}']);
    let mut words = before.split_whitespace().rev();
    let plain = |word: &str| {
        let word = word.trim_end_matches([':', ',']);
        !word.is_empty() && word.chars().all(char::is_alphabetic)
    };
    let prose = words.next().is_some_and(plain) && words.any(|it| it == "-" || it.ends_with(':'));
    let keyword = |word: &str| word.len() > 1 && word.starts_with(':');
    open || before.split_whitespace().any(keyword) || count(&['"']) % 2 == 1 || prose
}
