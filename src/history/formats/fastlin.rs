//! fastlin's text format: a max-queue with rows `method value start end`, and no threads.

use super::{Builder, Flaw, Scanner, no_operations};
use crate::End;
use crate::history::read::excerpt;
use crate::history::spelling::time;
use crate::history::{Answer, AnyHistory, DepqOp, Header, HistoryFile, Operation, whole_number};

/// The value that stands for an empty queue.
const EMPTY: i64 = -1;

pub(super) fn read(scanner: &mut Scanner<'_>) -> Result<HistoryFile, Flaw> {
    let (line, title) = scanner.take_line()?.unwrap_or_default();
    if !title
        .trim_start_matches('#')
        .trim()
        .eq_ignore_ascii_case("priorityqueue")
    {
        return Err((
            line,
            format!(
                "expected `# priorityqueue`, found {}",
                excerpt(title.trim())
            ),
        ));
    }
    let mut builder = Builder::new();
    while let Some((line, text)) = scanner.take_line()? {
        if !text.trim().is_empty() && !text.trim_start().starts_with('#') {
            let thread = builder.operations.len() as u32;
            builder.push(line, row(text, thread).map_err(|cause| (line, cause))?);
            scanner.hold(builder.bytes())?;
        }
    }
    if builder.operations.is_empty() {
        return Err(no_operations());
    }
    let file = builder.finish(Header::default(), AnyHistory::Depq)?;
    Ok(HistoryFile {
        threadless: true,
        ..file
    })
}

fn row(text: &str, thread: u32) -> Result<Operation<DepqOp>, String> {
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
    Ok(Operation {
        thread,
        action,
        call,
        ret: Some(end - 1),
    })
}
