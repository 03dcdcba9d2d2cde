//! A result that a model ruled out without a full search.

use super::explanation::Explanation;
use super::source::Source;
use crate::check::Refutation;

pub(super) fn explain(source: Source<'_>, refutation: &Refutation) -> Explanation {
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
