//! What the commands' JSON rows have in common.

use serde::Serialize;

/// A row as one line. The way through `Value` sorts its keys.
pub(super) fn line(row: impl Serialize) -> String {
    let value = serde_json::to_value(row).expect("a row is plain data");
    value.to_string()
}

/// The row of a command, a file or a subject that got no verdict.
#[derive(Default, Serialize)]
#[serde(tag = "verdict", rename = "error")]
pub(super) struct ErrorRow<'a> {
    pub message: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub subject: Option<&'a str>,
    /// Whether the fault is depq-check's own.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub bug: bool,
}

/// What `run` and `explore` add to a row when there is more to say than the verdict.
#[derive(Serialize)]
pub(super) struct Diagnosis {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kind: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
    #[serde(flatten)]
    pub reproduction: Option<Reproduction>,
}

/// The saved history of a failure, and the command that shows the failure again.
#[derive(Serialize)]
pub(super) struct Reproduction {
    pub history: Option<String>,
    pub reproduce: String,
}
