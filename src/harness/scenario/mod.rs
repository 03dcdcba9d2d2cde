//! Scenarios: a few threads with a few operations each, small enough to explore.

pub(crate) mod family;

use std::fmt;

use itertools::Itertools;

use super::error::suggestion;
use super::{Error, Request};
use crate::End;
use crate::history::{DepqOp, operation_named, whole_number};

/// The keys that a queue starts with, and the operations of each thread.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Scenario {
    pub(crate) initial: Vec<i64>,
    pub(crate) threads: Vec<Vec<Request>>,
}

impl Scenario {
    /// A scenario whose operations are written as in a scenario file: `"insert 3"`,
    /// `"extract_min"` or `"extract_max"`.
    pub fn new(initial: &[i64], threads: &[&[&str]]) -> Result<Self, Error> {
        let thread = |ops: &&[&str]| ops.iter().map(|op| request(op)).collect();
        let threads: Result<_, _> = threads.iter().map(thread).collect();
        Ok(Scenario {
            initial: initial.to_vec(),
            threads: threads.map_err(Error)?,
        })
    }

    /// How many operations the threads have in all.
    pub(crate) fn operations(&self) -> usize {
        self.threads.iter().map(Vec::len).sum()
    }

    /// How many keys are ever inserted.
    pub(crate) fn inserts(&self) -> usize {
        let requests = self.threads.iter().flatten();
        self.initial.len()
            + requests
                .filter(|op| matches!(op, Request::Insert(_)))
                .count()
    }

    /// An end at which more than one thread extracts.
    pub(crate) fn shared_end(&self) -> Option<End> {
        End::BOTH.into_iter().find(|&end| {
            let threads = self.threads.iter();
            threads
                .filter(|ops| ops.contains(&Request::Extract(end)))
                .count()
                > 1
        })
    }
}

/// The `initial` and `threads` lines of a scenario file.
impl fmt::Display for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let thread = |ops: &Vec<Request>| {
            format!("[{}]", ops.iter().map(|op| format!("\"{op}\"")).join(", "))
        };
        writeln!(f, "initial = {:?}", self.initial)?;
        write!(
            f,
            "threads = [{}]",
            self.threads.iter().map(thread).join(", ")
        )
    }
}

/// Parses one operation, such as `insert 3`, `ExtractMin` or `insert(3)`.
pub(crate) fn request(text: &str) -> Result<Request, String> {
    let words = text.replace(['(', ')'], " ");
    let words: Vec<_> = words.split_whitespace().collect();
    let named = |words: &[&str]| operation_named(&words.join("_"));
    match (named(&words), words.split_first()) {
        (Some(DepqOp::Extract(end, _)), _) => Ok(Request::Extract(end)),
        (Some(DepqOp::Insert(_)), _) => Err(format!("{text:?} needs a key, as in \"insert 3\"")),
        (Some(_), _) => Err(format!(
            "{text:?} cannot be explored: the queues do not peek"
        )),
        (None, Some((name, [key]))) if matches!(named(&[name]), Some(DepqOp::Insert(_))) => {
            let key = whole_number(key).map_err(|why| format!("bad key in {text:?}: {why}"))?;
            Ok(Request::Insert(key))
        }
        (None, _) => Err(format!(
            "unknown operation {text:?}{} (the operations are \"insert KEY\", \"extract_min\" and \"extract_max\")",
            suggestion(text, ["insert", "extract_min", "extract_max"])
        )),
    }
}
