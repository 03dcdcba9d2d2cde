//! Keys that are not signed 64-bit integers. Only their order matters to a queue, so each is
//! replaced by its rank among the history's keys, and its spelling is kept for reports.

mod names;
mod review;
mod spellings;

use rustc_hash::FxHashSet;

pub(crate) use names::KeyNames;
pub(crate) use spellings::Keys;

use super::op::{Answer, DepqOp};
use crate::history::Operation;
use crate::history::builder::{Builder, Objection};
use crate::history::spelling::means_nothing;
use review::Review;

/// What a reader should say of the keys.
#[derive(Default)]
pub(crate) struct Remarks {
    pub warning: Option<String>,
    /// What might explain a violation.
    pub hint: Option<String>,
}

/// Gives the operations their final keys. These are ranks, if names are returned.
pub(crate) fn resolve(
    mut keys: Keys,
    builder: &mut Builder<DepqOp>,
    said_to_be_strings: bool,
) -> Result<(Option<KeyNames>, Remarks), Objection> {
    let (operations, places) = (&mut builder.operations[..], &builder.places);
    drop_empty_results(&mut keys, operations);
    let are_strings = said_to_be_strings || keys.spellings.iter().any(|it| it.is_word());
    let are_integers = !are_strings && keys.spellings.iter().all(|it| it.is_integer);
    if !are_integers {
        keys.note_plain_integers(operations);
    }
    let review = Review {
        keys: &keys,
        operations,
        places,
    };
    let remarks = match are_strings {
        true => review
            .mixture(said_to_be_strings)
            .map(|()| Remarks::default())?,
        false => Remarks {
            warning: review.rounding()?,
            hint: review.quoted_numbers(),
        },
    };
    let names = (!are_integers).then(|| KeyNames::rank(keys, operations, are_strings));
    Ok((names, remarks))
}

/// A result such as `NA` or `""` stands for an empty queue, unless it was inserted.
fn drop_empty_results(keys: &mut Keys, operations: &mut [Operation<DepqOp>]) {
    let Keys {
        text, spellings, ..
    } = keys;
    let blank = |it: &spellings::Spelling| {
        Some(it.of(text)).filter(|text| it.is_word() && means_nothing(text))
    };
    let blanks = spellings.iter().filter_map(|it| Some((it, blank(it)?)));
    let inserted: FxHashSet<&str> = blanks
        .filter(|it| it.0.is_inserted(operations))
        .map(|it| it.1)
        .collect();
    spellings.retain(|it| {
        let is_empty = blank(it).is_some_and(|text| !inserted.contains(text));
        if is_empty {
            let action = &mut operations[it.position as usize].action;
            *action = action.answered(Answer::Empty);
        }
        !is_empty
    });
}
