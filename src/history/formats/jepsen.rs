//! The two spellings of a Jepsen history: EDN maps and log lines.

use clojure_reader::edn::{self, Edn};

use super::jepsen_events::{Event, Events, Value};
use super::{Flaw, ModelName, Scanner};
use crate::history::HistoryFile;
use crate::history::read::excerpt;

const TYPES: [&str; 4] = [":invoke", ":ok", ":fail", ":info"];

/// The EDN parser recurses on each `#` tag or discard, which brackets do not bound.
const MAX_TAGS: usize = 500;

pub(super) fn read_edn(
    scanner: &mut Scanner<'_>,
    model: Option<ModelName>,
) -> Result<HistoryFile, Flaw> {
    let mut events = Events::default();
    let closer = match scanner.next_byte(true)? {
        Some(b'[') => Some(b']'),
        Some(b'(') => Some(b')'),
        _ => None,
    };
    scanner.skip(closer.is_some().into(), 0);
    loop {
        match scanner.next_byte(true)? {
            Some(b'{') => {}
            Some(b'#') if scanner.ahead(8)?.starts_with(b"#jepsen.") => {}
            byte if byte == closer => break,
            None => return Err(scanner.unexpected("the closing bracket")),
            Some(_) => return Err(scanner.unexpected("an EDN map")),
        }
        let (line, text) = scanner.take_record(true)?;
        let map = &text[text.find('{').unwrap_or(0)..];
        entry(map, line)
            .and_then(|event| events.push(event))
            .map_err(|cause| (line, cause))?;
    }
    scanner.skip(closer.is_some().into(), 0);
    if scanner.next_byte(true)?.is_some() {
        return Err(scanner.unexpected("nothing after the history"));
    }
    events.finish(model)
}

fn parse(text: &str) -> Result<Edn<'_>, String> {
    if text.matches('#').count() > MAX_TAGS {
        return Err(format!("an entry has more than {MAX_TAGS} `#` marks"));
    }
    edn::read_string(text).map_err(|error| format!("not valid EDN: {:?}", error.code))
}

fn entry(text: &str, line: usize) -> Result<Event, String> {
    let Edn::Map(map) = &parse(text)? else {
        return Err("expected an EDN map".into());
    };
    let field = |name: &'static str| {
        map.get(&Edn::Key(name.into()))
            .map(|found| value(found, true))
    };
    let word = |name| match field(name) {
        Some(Value::Word(word) | Value::Text(word)) => Ok(word),
        Some(Value::Number(number)) => Ok(number.to_string()),
        _ => Err(format!("the entry has no usable `:{name}`")),
    };
    Ok(Event {
        line,
        process: word("process")?,
        kind: word("type")?,
        function: word("f")?,
        key: field("key"),
        value: field("value").unwrap_or(Value::Absent),
    })
}

fn value(edn: &Edn<'_>, outermost: bool) -> Value {
    match edn {
        Edn::Nil => Value::Nil,
        Edn::Int(number) => Value::Number(*number),
        Edn::Key(word) => Value::Word(word.to_string()),
        Edn::Str(text) => Value::Text(text.to_string()),
        // Beyond 2^53 a float may not be the number that was written.
        Edn::Double(real) if real.fract() == 0.0 && real.abs() < 9e15 => {
            Value::Number(real.0 as i64)
        }
        Edn::Vector(items) | Edn::List(items) if outermost && items.len() == 2 => {
            Value::Pair(Box::new([value(&items[0], false), value(&items[1], false)]))
        }
        _ => Value::Other,
    }
}

/// Lines end in `process :type :f value`. A log's other lines are passed over.
pub(super) fn read_log(
    scanner: &mut Scanner<'_>,
    model: Option<ModelName>,
) -> Result<HistoryFile, Flaw> {
    let mut events = Events::default();
    let mut doubtful = None;
    while let Some((line, text)) = scanner.take_line()? {
        doubtful = text
            .ends_with(|last: char| last.is_ascii_digit())
            .then_some(line);
        let event = log_line(text, line).map_err(|cause| (line, cause))?;
        event
            .map(|event| events.push(event))
            .transpose()
            .map_err(|cause| (line, cause))?;
    }
    let mut file = events.finish(model)?;
    file.warnings.extend(doubtful.map(|line| {
        format!("line {line} has no line end; if the log was cut off there, its last number and the verdict may be wrong")
    }));
    Ok(file)
}

fn log_line(text: &str, line: usize) -> Result<Option<Event>, String> {
    let words: Vec<_> = text.split_whitespace().collect();
    let is_process = |word: &str| word == ":nemesis" || word.parse::<i64>().is_ok();
    let start = words
        .windows(2)
        .position(|pair| is_process(pair[0]) && TYPES.contains(&&*pair[1].to_lowercase()));
    let damaged = || {
        format!(
            "expected `process :type :f value`; the line is damaged or cut off: {}",
            excerpt(text.trim())
        )
    };
    let Some(start) = start else {
        let after_logger = words
            .iter()
            .position(|&word| word == "-")
            .and_then(|dash| words.get(dash + 1));
        let meant =
            text.contains("jepsen.util") && after_logger.is_some_and(|word| is_process(word));
        let unfinished = !text.ends_with(['\n', '\r']) && !words.is_empty();
        return if meant || unfinished {
            Err(damaged())
        } else {
            Ok(None)
        };
    };
    let [process, kind, function, rest @ ..] = &words[start..] else {
        return Err(damaged());
    };
    if *process == ":nemesis" {
        return Ok(None);
    }
    if rest.is_empty() {
        return Err(damaged());
    }
    // The scanner bounds the nesting, and leaves behind the error that may follow the value.
    let (rest, first) = (rest.join(" "), rest[0]);
    let mut bytes = rest.as_bytes();
    let mut inner = Scanner::new(&mut bytes);
    let written = if first.starts_with(['[', '(', '{']) {
        inner.take_record(true).map_err(|(_, cause)| cause)?.1
    } else {
        first
    };
    if written.len() > 4096 {
        return Err(damaged());
    }
    Ok(Some(Event {
        line,
        process: (*process).to_owned(),
        kind: kind[1..].to_owned(),
        function: function.trim_start_matches(':').to_owned(),
        key: None,
        value: value(&parse(written)?, true),
    }))
}
