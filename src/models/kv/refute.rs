//! Refutes the history of one key without a search, where a get returns what nobody wrote.

use rustc_hash::{FxHashMap, FxHashSet};

use super::op::{Access, Held};
use crate::check::Refutation;
use crate::check::timeline::Timeline;

/// A get of a value that is not blank needs a last write: a put of that value or an append of its
/// end, called before the get returns.
pub(super) fn never_written<'a>(
    part: &Timeline,
    ops: impl Iterator<Item = Access<'a>>,
) -> Option<Refutation> {
    let ops: Vec<_> = ops.collect();
    let (mut first_call, mut lengths) = (FxHashMap::default(), FxHashSet::default());
    for (&op, span) in ops.iter().zip(&part.spans) {
        first_call.entry(op).or_insert(span.call);
        if let Access::Append(tail) = op {
            lengths.insert(tail.len());
        }
    }
    let mut finished = (ops.iter().zip(&part.spans)).filter(|(_, span)| !span.is_pending());
    let (_, span) = finished.find(|&(&op, span)| {
        let in_time = |write| first_call.get(&write).is_some_and(|&call| call <= span.ret);
        let is_appended = |text: &'a str| {
            let mut ends = lengths
                .iter()
                .filter_map(|&length| text.get(text.len().checked_sub(length)?..));
            ends.any(|end| !end.is_empty() && in_time(Access::Append(end)))
        };
        match op {
            Access::Get(found) if found.is_blank("") || in_time(Access::Put(found)) => false,
            Access::Get(Held::String(text)) => !is_appended(text),
            Access::Get(Held::Other(_)) => true,
            Access::Put(_) | Access::Append(_) => false,
        }
    })?;
    Some(Refutation {
        operation: span.position as usize,
        reason: "by then, nothing had put that value or appended its end".to_owned(),
        nearby: Vec::new(),
    })
}
