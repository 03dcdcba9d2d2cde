//! How a file was read, as one line of text and as JSON.

use std::fmt;

use itertools::Itertools;

use crate::formats::ReadAs;
use crate::harness::checked::Checked;
use crate::harness::relaxed::RankBound;
use crate::history::assumption::Assumption::{EntryTimes, NaturalKeys, TextKeys};
use crate::history::spelling::excerpt;

/// How many ignored fields the line names.
const NAMED: usize = 8;

#[derive(serde::Serialize)]
pub(super) struct Summary<'a> {
    format: String,
    model: &'static str,
    /// The order of a queue's keys, or `independent` where each key is an object of its own.
    keys: Option<&'static str>,
    /// Of a FIFO queue or a stack, since some tools check only that nothing is lost.
    #[serde(skip_serializing_if = "Option::is_none")]
    order: Option<&'static str>,
    clock: &'static str,
    assumed: Vec<&'static str>,
    ignored: &'a [String],
}

impl<'a> Summary<'a> {
    /// `None` if the file was not read to its end.
    pub fn of(checked: &'a Checked) -> Option<Self> {
        let file = &checked.file;
        let ReadAs {
            formats,
            model,
            assumed,
            ignored,
        } = &file.read_as;
        let operations = file.history.operations();
        let container = file.history.container();
        let queue = container.filter(|it| it.container.terms().is_by_key());
        let is_sequence =
            queue.is_none() && container.is_some_and(|it| it.container.terms().order.is_some());
        let order = is_sequence.then_some(match checked.relaxed {
            None => "checked",
            Some(RankBound(Some(_))) => "checked up to a rank error",
            Some(RankBound(None)) => "not checked",
        });
        let keys = match queue.map(|queue| queue.names.map(|it| it.order)) {
            Some(Some(TextKeys)) => Some("text"),
            Some(Some(NaturalKeys)) => Some("natural"),
            Some(_) => Some("numeric"),
            None => (operations.len() > 0 && operations.same_key(0, 0).is_some())
                .then_some("independent"),
        };
        let clock = match file.timed {
            true => "call and return times",
            false if assumed.has(EntryTimes) => "entry times",
            false => "entry order",
        };
        (!formats.is_empty()).then(|| Summary {
            format: formats.join(" and "),
            model,
            keys,
            order,
            clock,
            assumed: assumed.names().collect(),
            ignored,
        })
    }
}

impl fmt::Display for Summary<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "read as {}; model: {}", self.format, self.model)?;
        self.keys
            .map_or(Ok(()), |keys| write!(f, "; keys: {keys}"))?;
        self.order
            .map_or(Ok(()), |order| write!(f, "; order: {order}"))?;
        write!(f, "; clock: {}", self.clock)?;
        if !self.assumed.is_empty() {
            write!(f, "; assumed: {}", self.assumed.join(", "))?;
        }
        let named = self.ignored.iter().take(NAMED);
        let named = named.map(|it| excerpt(it)).join(", ");
        match self.ignored.len() {
            0 => write!(f, "; fields ignored: none"),
            1..=NAMED => write!(f, "; fields ignored: {named}"),
            all => write!(f, "; fields ignored: {named} and {} more", all - NAMED),
        }
    }
}
