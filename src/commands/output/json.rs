//! What the commands' JSON rows have in common.

use serde::Serialize;

use crate::check::RankErrors;
use crate::report::is_unprintable;

/// A row as one line. The way through `Value` sorts its keys.
///
/// It escapes more than JSON demands, so that the console has nothing left to spell out.
pub(crate) fn line(row: impl Serialize) -> String {
    escaped(&serde_json::to_value(row).expect("a row is plain data"))
}

fn escaped(value: &serde_json::Value) -> String {
    let mut line = String::new();
    for c in value.to_string().replace("##[", "##\\u005b").chars() {
        if is_unprintable(c) {
            let escape = |unit: &u16| format!("\\u{unit:04x}");
            line.extend(c.encode_utf16(&mut [0; 2]).iter().map(escape));
        } else {
            line.push(c);
        }
    }
    line
}

/// The row of a command, a file or a subject that got no verdict.
#[derive(Default, Serialize)]
#[serde(tag = "verdict", rename = "error")]
pub(crate) struct ErrorRow<'a> {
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
pub(crate) struct Diagnosis {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kind: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rank_error: Option<RankError>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hint: Option<String>,
    #[serde(flatten)]
    pub reproduction: Option<Reproduction>,
}

#[derive(Serialize)]
pub(crate) struct RankError {
    max: usize,
    mean: f64,
}

impl RankError {
    pub fn of(errors: &RankErrors) -> Self {
        let (max, mean) = (errors.max(), errors.mean());
        RankError { max, mean }
    }
}

/// The saved history of a failure, and the command that shows the failure again.
#[derive(Serialize)]
pub(crate) struct Reproduction {
    pub history: Option<String>,
    pub reproduce: String,
}
