//! Where the search got stuck, for the models that have no core.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::Why;
use crate::check::Stuck;
use crate::history::{AnyHistory, KvOp};
use crate::report::evidence::plain::{count, shorten, thousands};
use crate::report::evidence::source::Source;

/// How many operations from the end of the longest order are drawn.
const TAIL: usize = 3;
/// How many allowed results are named, and in how many columns each.
const RESULTS: usize = 4;
const RESULT_WIDTH: usize = 80;

pub(super) fn explain(source: Source<'_>, stuck: &Stuck) -> Why {
    let (x, order) = (stuck.operation, &stuck.order);
    let (key, span) = (store_key(source, x), source.span(x));
    let placed: FxHashSet<usize> = order.iter().copied().collect();
    let unplaced = (0..source.len()).filter(|&i| {
        let begun = span.ret.is_none_or(|ret| source.span(i).call <= ret);
        begun && store_key(source, i) == key && !placed.contains(&i)
    });
    let tail = order.iter().rev().take(TAIL).copied();

    let on_key = if key.is_some() { " on its key" } else { "" };
    let progress = match order.last() {
        Some(&last) => format!(
            "the longest legal order found{on_key} has {} and ends with {} at {}",
            count(order.len(), "operation"),
            source.action(last),
            source.place(last)
        ),
        None => format!("no legal order{on_key} was found even to begin"),
    };
    let named = stuck.allowed.iter().take(RESULTS);
    let mut results = named.map(|result| shorten(result, RESULT_WIDTH));
    let allowed = match stuck.allowed.len() {
        0 => String::new(),
        1..=RESULTS => format!("; the model would have allowed {}", results.join(" or ")),
        all => format!(
            "; the model would have allowed {} or {} more",
            results.join(", "),
            thousands(all - RESULTS)
        ),
    };
    Why {
        sentence: format!(
            "At {}, {} cannot be placed: {progress}{allowed}.",
            source.place(x),
            source.action(x)
        ),
        culprit: Some(x),
        cited: order.last().copied().into_iter().collect(),
        scene: tail.chain(unplaced).collect(),
        caption: format!(
            "Where the search got stuck: the end of the longest legal order{on_key}, and the \
             operations that were open then."
        ),
    }
}

/// The key of an operation on a key-value store, whose keys are checked apart.
fn store_key<'a>(source: Source<'a>, position: usize) -> Option<&'a str> {
    let AnyHistory::Kv(history) = &source.file.history else {
        return None;
    };
    let (KvOp::Get(key, _) | KvOp::Put(key, _) | KvOp::Append(key, _)) =
        &history.operations()[position].action;
    Some(key)
}
