//! Where the search got stuck, for the models that have no core.

use itertools::Itertools;

use super::explanation::{BYSTANDERS, Explanation};
use super::plain::shorten;
use super::source::Source;
use crate::check::{Refutation, Stuck};
use crate::words::{counted, grouped};

/// How many operations from the end of the longest order are drawn.
const TAIL: usize = 3;
/// How many allowed results are named, and in how many columns each.
const RESULTS: usize = 4;
const RESULT_WIDTH: usize = 80;

pub(super) fn explain(source: Source<'_>, stuck: &Stuck) -> Explanation {
    if let Some(refutation) = &stuck.refutation {
        return refuted(source, refutation);
    }
    let (x, order) = (stuck.operation, &stuck.order);
    let (keyed, span) = (source.operations().same_key(x, x).is_some(), source.span(x));
    let mut placed = vec![false; source.len()];
    order.iter().for_each(|&i| placed[i] = true);
    let unplaced = (0..source.len()).filter(|&i| {
        let begun = span.ret.is_none_or(|ret| source.span(i).call <= ret);
        begun && source.operations().same_key(i, x) != Some(false) && !placed[i]
    });
    // A pending operation stays open for ever, so a long history gathers many that play no part.
    let (mut pending, open): (Vec<usize>, Vec<usize>) =
        unplaced.partition(|&i| i != x && source.span(i).ret.is_none());
    let omitted = match pending.len() {
        0..=BYSTANDERS => 0,
        _ => std::mem::take(&mut pending).len(),
    };
    let tail = order.iter().rev().take(TAIL).copied();

    let on_key = if keyed { " on its key" } else { "" };
    let progress = match order.last() {
        Some(&last) => format!(
            "the longest legal order found{on_key} has {} and ends with {} at {}",
            counted(order.len(), "operation"),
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
            grouped(all - RESULTS)
        ),
    };
    Explanation {
        sentence: format!(
            "At {}, {} cannot be placed: {progress}{allowed}.",
            source.place(x),
            source.action(x)
        ),
        culprit: Some(x),
        cited: order.last().copied().into_iter().collect(),
        scene: tail.chain(open).chain(pending).collect(),
        omitted,
        caption: format!(
            "Where the search got stuck: the end of the longest legal order{on_key}, and the \
             operations that were open then."
        ),
    }
}

/// A result that a model ruled out without a full search.
fn refuted(source: Source<'_>, refutation: &Refutation) -> Explanation {
    let Refutation {
        operation,
        reason,
        nearby,
    } = refutation;
    let (place, action) = (source.place(*operation), source.action(*operation));
    let caption = match nearby.is_empty() {
        true => "The operation that cannot be placed.",
        false => "The operation that cannot be placed, and the finished ones nearest to it.",
    };
    Explanation {
        sentence: format!("At {place}, {action} cannot be placed: {reason}."),
        culprit: Some(*operation),
        cited: Vec::new(),
        scene: nearby.iter().chain([operation]).copied().collect(),
        omitted: 0,
        caption: caption.to_owned(),
    }
}
