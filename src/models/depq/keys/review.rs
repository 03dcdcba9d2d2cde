//! Looks for keys whose order is not what their writer meant.

use super::spellings::{Keys, Spelling};
use crate::history::Operation;
use crate::history::builder::{Objection, Places};
use crate::history::decimal::Decimal;
use crate::history::spelling::excerpt;
use crate::models::depq::DepqOp;

pub(super) struct Review<'a> {
    pub keys: &'a Keys,
    pub operations: &'a [Operation<DepqOp>],
    pub places: &'a Places,
}

impl Review<'_> {
    fn all(&self) -> impl Iterator<Item = &Spelling> + Clone {
        self.keys.spellings.iter()
    }

    fn text(&self, key: &Spelling) -> &str {
        key.of(&self.keys.text)
    }

    fn shown(&self, key: &Spelling) -> String {
        excerpt(self.text(key))
    }

    fn cited(&self, key: &Spelling) -> String {
        format!(
            "{} at {}",
            self.shown(key),
            self.places.cite(key.position as usize)
        )
    }

    /// Strings have one order and numbers another, so a history of strings may hold no numbers.
    pub fn mixture(&self, said_to_be_strings: bool) -> Result<(), Objection> {
        let object = |key: &Spelling, cause: String| {
            Err((
                key.position as usize,
                format!("the key {} {cause}", self.shown(key)),
            ))
        };
        let bare = self
            .all()
            .filter(|it| !it.is_quoted && it.nearest.is_finite());
        let bare = bare.min_by_key(|it| it.position);
        let words = self.all().filter(|it| it.is_word());
        let Some(word) = words.clone().next().filter(|_| !said_to_be_strings) else {
            let cause = "is a number, but the header says that the keys are strings";
            return bare.map_or(Ok(()), |number| object(number, cause.to_owned()));
        };
        let is_grouped = |it: &Spelling| {
            let text = self.text(it).trim_start_matches('-');
            text.contains(',') && text.chars().all(|c| c.is_ascii_digit() || ",.".contains(c))
        };
        if words.clone().all(is_grouped) {
            let cause = "has a comma that could mean several things; write numbers with a decimal point and no other mark";
            return object(word, cause.to_owned());
        }
        // If only results are words, such as `empty`, the keys are numbers even in quotes.
        let is_inserted = |it: &&Spelling| it.is_inserted(self.operations);
        let (number, advice) = match words.clone().find(is_inserted) {
            None => (
                bare.or(self.all().find(is_inserted)),
                "write null for an empty queue",
            ),
            Some(_) => (bare, "if all are strings, put each in quotes"),
        };
        number.map_or(Ok(()), |number| {
            let number = self.cited(number);
            object(
                word,
                format!(
                    "is not a number, and {number} is one, so the keys have no one order; {advice}"
                ),
            )
        })
    }

    /// Integer keys beyond 2⁵³ lose their last digits in a column of floats. Keys that become
    /// equal can hide a violation, and a result that no longer matches its insert would fake one.
    pub fn rounding(&self) -> Result<Option<String>, Objection> {
        const ADVICE: &str = "export the keys as integers or as strings (in pandas, dtype `Int64`)";
        let exact = |key: &Spelling| {
            Decimal::parse(self.text(key).trim_ascii().as_bytes()).map(|it| it.survives_as_float())
        };
        let is_rounded = |it: &&Spelling| {
            it.is_coarse && it.nearest.abs() <= u64::MAX as f64 && exact(it) == Some(true)
        };
        let Some(first) = self.all().find(is_rounded) else {
            return Ok(None);
        };
        // Keys with fractions were floats to begin with.
        if self.all().any(|it| it.nearest.fract() != 0.0) {
            return Ok(None);
        }
        let key = self.operations[first.position as usize]
            .action
            .key()
            .filter(|_| first.is_integer);
        let has_insert = || {
            let is_like = |it: &&Spelling| {
                it.is_coarse || it.nearest == first.nearest && exact(it) == Some(true)
            };
            self.all()
                .filter(is_like)
                .any(|it| it.is_inserted(self.operations))
                || self
                    .operations
                    .iter()
                    .any(|op| Some(op.action) == key.map(DepqOp::Insert))
        };
        if !has_insert() {
            let shown = self.shown(first);
            let cause = format!(
                "the result {shown} is a float that has lost its last digits, and the inserted keys have not; {ADVICE}"
            );
            return Err((first.position as usize, cause));
        }
        let key = self.cited(first);
        Ok(Some(format!(
            "the key {key} is a float beyond 2^53. If the export rounded it, a violation may be hidden; {ADVICE}"
        )))
    }

    /// The hint for keys that are all numbers in quotes, if as strings they could sort otherwise.
    pub fn quoted_numbers(&self) -> Option<String> {
        let first = self.all().next()?;
        let keyed = || {
            self.operations
                .iter()
                .filter(|op| op.action.key().is_some())
        };
        let differs =
            |it: &Spelling| it.length != first.length || self.text(it).contains(['-', '.']);
        let all_quoted = self.all().all(|it| it.is_quoted) && self.all().count() == keyed().count();
        (all_quoted && self.all().any(differs)).then(|| {
            r#"The keys are numbers in quotes, and were compared as numbers. If the queue compares them as text, give the history as JSON with the header {"keys":"strings"}."#.to_owned()
        })
    }
}
