//! A max-queue as fastlin has it, in rows `method value start end` with no threads, or as fptlin
//! does, in rows `process start end method value`.

use super::collector::Collector;
use crate::End;
use crate::formats::io::scanner::Scanner;
use crate::history::Operation;
use crate::history::builder::LineError;
use crate::history::spelling::{excerpt, whole_number};
use crate::models::depq::{Answer, DepqOp};

/// The value that stands for an empty queue.
const EMPTY: i64 = -1;

pub fn recognises(sample: &[u8]) -> bool {
    sample.starts_with(b"# priorityqueue")
}

pub fn read(scanner: &mut Scanner<'_>, collector: &mut Collector<'_>) -> Result<(), LineError> {
    let (line, title) = scanner.take_line()?.unwrap_or_default();
    let name = title.trim().trim_start_matches('#').trim();
    if !name.eq_ignore_ascii_case("priorityqueue") {
        let found = excerpt(title.trim());
        return Err((line, format!("expected `# priorityqueue`, found {found}")));
    }
    let mut has_processes = None;
    while let Some((line, text)) = scanner.take_line()? {
        let text = text.trim();
        if text.is_empty() || text.starts_with('#') {
            continue;
        }
        // The first row decides. No method begins with a digit.
        let has_processes = *has_processes.get_or_insert(text.as_bytes()[0].is_ascii_digit());
        let words: Vec<_> = text.split_whitespace().take(6).collect();
        let (process, operation) = match (has_processes, &words[..]) {
            (false, &[method, value, start, end]) => (None, row(method, value, start, end)),
            (true, &[process, start, end, method, value]) => {
                (Some(process), row(method, value, start, end))
            }
            _ => {
                let shape = ["method value start end", "process start end method value"];
                let (shape, found) = (shape[usize::from(has_processes)], excerpt(text));
                return Err((line, format!("expected `{shape}`, found {found}")));
            }
        };
        collector.push(line, process, operation.map_err(|cause| (line, cause))?);
        scanner.meter.hold(scanner.line, collector.bytes())?;
    }
    Ok(())
}

fn row(method: &str, value: &str, start: &str, end: &str) -> Result<Operation<DepqOp>, String> {
    let value = whole_number(value).map_err(|why| format!("bad value: {why}"))?;
    let answer = Answer::from(Some(value).filter(|&value| value != EMPTY));
    let action = match &*method.to_ascii_lowercase() {
        "insert" if value == EMPTY => return Err("-1 means empty, so it cannot be inserted".into()),
        "insert" => DepqOp::Insert(value),
        "poll" => DepqOp::Extract(End::Max, answer),
        "peek" => DepqOp::Peek(End::Max, answer),
        _ => {
            return Err(format!(
                "unknown method {}; it is one of insert, poll, peek",
                excerpt(method)
            ));
        }
    };
    let time = |text| whole_number(text).map_err(|why| format!("bad time: {why}"));
    let (call, end) = (time(start)?, time(end)?);
    if end <= call {
        return Err(
            "the operation returns before its call (in this format, also at an equal time)".into(),
        );
    }
    // Here a return at t precedes a call at t. In our terms, that is a return at t - 1.
    Ok(Operation::new(action, call, Some(end - 1)))
}
