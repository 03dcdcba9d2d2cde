//! fastlin's text format: a max-queue with rows `method value start end`, and no threads.

use super::file::{Header, HistoryFile};
use super::scanner::Scanner;
use crate::End;
use crate::history::Operation;
use crate::history::builder::{Builder, Flaw};
use crate::history::spelling::{excerpt, time, whole_number};
use crate::models::depq::{Answer, DepqOp};

/// The value that stands for an empty queue.
const EMPTY: i64 = -1;

pub(super) fn recognises(sample: &[u8]) -> bool {
    sample.starts_with(b"# priorityqueue")
}

pub(super) fn read(scanner: &mut Scanner<'_>) -> Result<HistoryFile, Flaw> {
    let (line, title) = scanner.take_line()?.unwrap_or_default();
    let name = title.trim_start_matches('#').trim();
    if !name.eq_ignore_ascii_case("priorityqueue") {
        let found = excerpt(title.trim());
        return Err((line, format!("expected `# priorityqueue`, found {found}")));
    }
    let mut builder = Builder::new();
    while let Some((line, text)) = scanner.take_line()? {
        if !text.trim().is_empty() && !text.trim_start().starts_with('#') {
            builder.push(line, None, row(text).map_err(|cause| (line, cause))?);
            scanner.hold(builder.bytes())?;
        }
    }
    let mut file = HistoryFile::of_queue(Header::default(), builder)?;
    file.threadless = true;
    Ok(file)
}

fn row(text: &str) -> Result<Operation<DepqOp>, String> {
    let [method, value, start, end] = text.split_whitespace().take(5).collect::<Vec<_>>()[..]
    else {
        return Err(format!(
            "expected `method value start end`, found {}",
            excerpt(text.trim())
        ));
    };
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
    let (call, end) = (time(start)?, time(end)?);
    if end <= call {
        return Err(
            "the operation returns before its call (in this format, also at an equal time)".into(),
        );
    }
    // Here a return at t precedes a call at t. In our terms, that is a return at t - 1.
    Ok(Operation::new(action, call, Some(end - 1)))
}
