//! Names the kinds of history that other tools write and we do not check.

use crate::history::builder::LineError;
use crate::history::spelling::excerpt;

const OWN_MODEL: &str = "give the depq-check library a `Model` of your own";

/// What a file that starts with `sample` is, if it is one of those.
fn refusal(sample: &[u8]) -> Option<String> {
    let first_line = sample.split(|byte| b"\r\n".contains(byte)).next()?;
    match first_line.strip_prefix(b"#") {
        Some(title) => titled(&str::from_utf8(title).ok()?.trim().to_lowercase()),
        None => in_json(sample),
    }
}

fn titled(title: &str) -> Option<String> {
    if let Some(object) = title.strip_prefix("@object") {
        let object = excerpt(object.trim());
        return Some(format!(
            "this is a history of {object} in Violin's format, which depq-check does not read; use Violin, or {OWN_MODEL}"
        ));
    }
    let kind = match title {
        "deque" => "a deque",
        "rmw" | "semaphore" => "a read-modify-write register or a semaphore",
        _ => return None,
    };
    Some(format!(
        "this is a history of {kind} for fptlin, which depq-check does not check; use that tool, or {OWN_MODEL}"
    ))
}

fn in_json(sample: &[u8]) -> Option<String> {
    type Object = serde_json::Map<String, serde_json::Value>;
    let record = sample.strip_prefix(b"[").unwrap_or(sample);
    let mut objects = serde_json::Deserializer::from_slice(record).into_iter::<Object>();
    let object = objects.next()?.ok()?;
    let has = |name: &str| object.keys().any(|it| it.eq_ignore_ascii_case(name));
    let is_event = |value: &serde_json::Value| {
        let word = value.as_str().unwrap_or_default().to_lowercase();
        ["call", "invoke", "invocation", "start", "begin"].contains(&word.trim_start_matches(':'))
    };
    let what = if has("ClientId") && (has("Input") || has("Kind")) {
        "these are Porcupine's own records, whose input and output only your Go model can read"
    } else if has("call") || has("format") || has("version") {
        return None;
    } else if has("process") && has("f") {
        return Some("these are Jepsen's events, whose format is `jepsen-json`".into());
    } else if has("data") && (has("columns") || has("schema")) {
        r#"this is a data frame in one object, where pandas needs `orient="records"`"#
    } else if object.values().any(is_event) {
        "each record here is one event, a call or a return"
    } else {
        return None;
    };
    Some(format!(
        "{what}. For a queue, a stack, a set, a register, a key-value store or a lock, write one object for each operation, with `thread`, `op`, `call`, `return`, and whichever of `key`, `value` and `result` apply"
    ))
}

/// If a reader's `problem` is at the start of a file of another kind, names that kind instead. The
/// file's content starts on `line`, with `sample`.
pub fn explain(problem: LineError, sample: &[u8], line: usize) -> LineError {
    let refusal = (problem.0 <= line + 1).then(|| refusal(sample)).flatten();
    refusal.map_or(problem, |cause| (line, cause))
}
