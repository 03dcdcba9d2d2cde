//! Keys that are not signed 64-bit integers. Only their order matters to a queue, so each is
//! replaced by its rank among the history's keys, and its spelling is kept for reports.

mod names;
mod natural;
mod review;
mod spellings;

use std::mem::take;

use rustc_hash::FxHashSet;

pub(crate) use names::KeyNames;
pub(crate) use spellings::{Keys, Style};

use super::op::{Answer, Op};
use super::terms::Terms;
use crate::history::Operation;
use crate::history::assumption::Assumption::{NumericKeys, TextKeys};
use crate::history::assumption::{Assumed, Assumption};
use crate::history::builder::{Builder, OperationError};
use crate::history::spelling::means_nothing;
use review::Review;

/// Gives the operations their final keys. These are ranks, if names are returned. Their order is
/// the one that the user has `assumed`, or else the one that a header has `stated`.
pub(crate) fn resolve(
    terms: &Terms,
    mut keys: Keys,
    builder: &mut Builder<Op>,
    assumed: Assumed,
    stated: Option<Assumption>,
) -> Result<Option<KeyNames>, OperationError> {
    let (operations, places) = (&mut builder.operations[..], &builder.places);
    let (mut given, remarks) = (assumed.answer(TextKeys), &mut builder.remarks);
    let has_words = |keys: &Keys| keys.spellings.iter().any(|it| it.is_word());
    let said = given.or(stated);
    let (mut order, mut quoted_blank, mut respelt) = (said.unwrap_or(NumericKeys), None, None);
    if has_words(&keys) {
        quoted_blank = drop_empty_results(&mut keys, operations);
        if order == NumericKeys {
            respelt = keys.read_other_notations(operations);
            order = if has_words(&keys) { TextKeys } else { order };
        }
        // Where keys need no order, words and numbers can stand side by side.
        let is_given = |it: &spellings::Spelling| it.is_word() && it.is_argument(operations);
        if !terms.is_by_key() && keys.spellings.iter().any(is_given) {
            given = given.or(Some(TextKeys));
        }
    }
    let are_integers = order == NumericKeys && keys.spellings.iter().all(|it| it.is_integer);
    // Only ranks show that `007` and `7` have become one key.
    let is_ranked = !are_integers || keys.spellings.iter().any(|it| it.is_padded(&keys.text));
    if is_ranked {
        keys.note_plain_integers(operations);
    }
    let review = Review {
        keys: &keys,
        operations,
        places,
    };
    if order == NumericKeys {
        remarks.warnings.extend(review.rounding()?);
    } else {
        review.mixture(given, stated.is_some())?;
        remarks.warnings.extend(quoted_blank.map(|position| {
            let place = places.cite(position);
            format!("the `result` at {place} is a string that was never inserted so, and is read as an empty queue")
        }));
    }
    // Integers stay as they are, so only a copy of their operations gets the ranks.
    let names = is_ranked.then(|| match are_integers {
        true => KeyNames::rank(take(&mut keys), &mut operations.to_vec(), order),
        false => KeyNames::rank(take(&mut keys), operations, order),
    });
    let keys = names.as_ref().map_or(&keys, |names| &names.keys);
    let review = Review {
        keys,
        operations,
        places,
    };
    match &names {
        _ if said.or(given).is_some() => {}
        Some(names) if order == TextKeys => remarks.doubts.extend(review.doubt_of_text(names)),
        _ => remarks
            .doubts
            .extend(review.doubts_of_numbers(names.as_ref().and_then(|it| it.twins), respelt)),
    }
    Ok(names.filter(|_| !are_integers))
}

/// A result such as `NA` or `""` stands for an empty queue, unless it was inserted. Quotes count,
/// since R writes the string `"NA"` with them and a missing value without.
///
/// Gives the position of the first that is a word in quotes.
fn drop_empty_results(keys: &mut Keys, operations: &mut [Operation<Op>]) -> Option<usize> {
    let Keys {
        text, spellings, ..
    } = keys;
    let blank = |it: &spellings::Spelling| {
        let is_blank = it.is_word() && it.length <= 4 && means_nothing(it.of(text));
        is_blank.then(|| (it.of(text), it.is_quoted))
    };
    let blanks = spellings.iter().filter_map(|it| Some((it, blank(it)?)));
    let inserted: FxHashSet<_> = blanks
        .filter(|it| it.0.is_argument(operations))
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
