//! Keys that are not signed 64-bit integers. Only their order matters to a queue, so each is
//! replaced by its rank among the history's keys, and its spelling is kept for reports.

mod names;
mod review;
mod spellings;

use rustc_hash::FxHashSet;

pub(crate) use names::KeyNames;
pub(crate) use spellings::{Keys, Style};

use super::op::{Answer, DepqOp};
use crate::history::Operation;
use crate::history::builder::{Builder, Objection};
use crate::history::spelling::means_nothing;
use review::Review;

/// Gives the operations their final keys. These are ranks, if names are returned.
pub(crate) fn resolve(
    mut keys: Keys,
    builder: &mut Builder<DepqOp>,
    said_to_be_strings: bool,
) -> Result<Option<KeyNames>, Objection> {
    let (operations, places) = (&mut builder.operations[..], &builder.places);
    let quoted_blank = (keys.has_words)
        .then(|| drop_empty_results(&mut keys, operations))
        .flatten();
    let are_strings =
        said_to_be_strings || keys.has_words && keys.spellings.iter().any(|it| it.is_word());
    let are_integers = !are_strings && keys.spellings.iter().all(|it| it.is_integer);
    if !are_integers {
        keys.note_plain_integers(operations);
    }
    let review = Review {
        keys: &keys,
        operations,
        places,
    };
    let remarks = &mut builder.remarks;
    if are_strings {
        review.mixture(said_to_be_strings)?;
        remarks.warnings.extend(quoted_blank.map(|position| {
            let place = places.cite(position);
            format!("the `result` at {place} is a string that was never inserted so, and is read as an empty queue")
        }));
        if !said_to_be_strings {
            review.numbers_as_text(remarks);
        }
    } else {
        remarks.warnings.extend(review.rounding()?);
        remarks.hint = review.quoted_numbers();
    }
    Ok((!are_integers).then(|| KeyNames::rank(keys, operations, are_strings)))
}

/// A result such as `NA` or `""` stands for an empty queue, unless it was inserted. Quotes count,
/// since R writes the string `"NA"` with them and a missing value without.
///
/// Gives the position of the first that is a word in quotes.
fn drop_empty_results(keys: &mut Keys, operations: &mut [Operation<DepqOp>]) -> Option<usize> {
    let Keys {
        text, spellings, ..
    } = keys;
    let blank = |it: &spellings::Spelling| {
        let is_blank = it.is_word() && it.length <= 4 && means_nothing(it.of(text));
        is_blank.then(|| (it.of(text), it.is_quoted))
    };
    let blanks = spellings.iter().filter_map(|it| Some((it, blank(it)?)));
    let inserted: FxHashSet<_> = blanks
        .filter(|it| it.0.is_inserted(operations))
        .map(|it| it.1)
        .collect();
    let mut first_quoted = None;
    spellings.retain(|it| {
        let is_empty = blank(it).is_some_and(|word| !inserted.contains(&word));
        if is_empty {
            let action = &mut operations[it.position as usize].action;
            *action = action.answered(Answer::Empty);
            first_quoted =
                first_quoted.or((it.is_quoted && it.length > 0).then_some(it.position as usize));
        }
        !is_empty
    });
    first_quoted
}
