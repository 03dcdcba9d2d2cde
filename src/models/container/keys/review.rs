//! Looks for keys whose order is not what their writer meant.

use super::names::KeyNames;
use super::spellings::{Keys, Spelling};
use crate::history::Operation;
use crate::history::assumption::Assumption::{self, NaturalKeys, NumericKeys, TextKeys};
use crate::history::assumption::Doubt;
use crate::history::builder::{OperationError, Places};
use crate::history::decimal::Decimal;
use crate::history::spelling::{self, excerpt};
use crate::models::container::Op;

pub(super) struct Review<'a> {
    pub keys: &'a Keys,
    pub operations: &'a [Operation<Op>],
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

    /// Strings have one order and numbers another, so a history of strings may hold no numbers,
    /// unless the user has `given` an order.
    pub fn mixture(
        &self,
        given: Option<Assumption>,
        said_to_be_strings: bool,
    ) -> Result<(), OperationError> {
        let reject = |key: &Spelling, cause: String| {
            Err((
                key.position as usize,
                format!("the key {} {cause}", self.shown(key)),
            ))
        };
        if let Some(given) = given {
            let word = self.all().find(|it| given == NumericKeys && it.is_word());
            return word.map_or(Ok(()), |word| reject(word, "is not a number".to_owned()));
        }
        let bare = self
            .all()
            .filter(|it| !it.is_quoted && it.nearest.is_finite());
        let bare = bare.min_by_key(|it| it.position);
        let words = self.all().filter(|it| it.is_word());
        let Some(word) = words.clone().next().filter(|_| !said_to_be_strings) else {
            let cause = "is a number, but the header says that the keys are strings";
            return bare.map_or(Ok(()), |number| reject(number, cause.to_owned()));
        };
        let is_grouped = |it: &Spelling| {
            let text = self.text(it).trim_start_matches('-');
            text.contains(',') && text.chars().all(|c| c.is_ascii_digit() || ",.".contains(c))
        };
        if words.clone().all(is_grouped) {
            let cause = "has a comma that could mean several things; write numbers with a decimal point and no other mark";
            return reject(word, cause.to_owned());
        }
        let has_thousands = |it: &Spelling| spelling::is_grouped(self.text(it).as_bytes(), b'.');
        if self.keys.are_untyped && bare.is_some() && words.clone().all(has_thousands) {
            let cause = "is not a number; if its points mark thousands, add --assume decimal-comma";
            return reject(word, cause.to_owned());
        }
        // If only results are words, such as `empty`, the keys are numbers even in quotes.
        let is_argument = |it: &&Spelling| it.is_argument(self.operations);
        let (number, advice) = match words.clone().find(is_argument) {
            None => (
                bare.or(self.all().find(is_argument)),
                "; write null for an empty queue",
            ),
            Some(_) => (
                bare,
                ", so the keys have no one order; if all are strings, put each in quotes, or add --assume text-keys",
            ),
        };
        number.map_or(Ok(()), |number| {
            let number = self.cited(number);
            reject(
                word,
                format!("is not a number, and {number} is one{advice}"),
            )
        })
    }

    /// Integer keys beyond 2⁵³ lose their last digits in a column of floats. Keys that become
    /// equal can hide a violation, and a result that no longer matches its insert would fake one.
    pub fn rounding(&self) -> Result<Option<String>, OperationError> {
        const ADVICE: &str = "export the keys as integers or as strings (in pandas, dtype `Int64`)";
        let exact = |key: &Spelling| {
            Decimal::parse(self.text(key).trim_ascii().as_bytes()).map(|it| it.survives_as_float())
        };
        let is_rounded = |it: &&Spelling| {
            it.is_coarse && it.nearest.abs() <= u64::MAX as f64 && exact(it) == Some(true)
        };
        let Some(first) = self.all().find(is_rounded) else {
            let abridged = self.all().find(|it| self.is_abridged(it));
            return Ok(abridged.map(|key| {
                let key = self.cited(key);
                format!("the key {key} is as a spreadsheet shortens a long number, which may hide a violation; {ADVICE}")
            }));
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
                .any(|it| it.is_argument(self.operations))
                || self
                    .operations
                    .iter()
                    .any(|op| Some(op.action) == key.map(Op::Insert))
        };
        if !has_insert() {
            let shown = self.shown(first);
            let cause = format!(
                "the result {shown} is a float that has lost its last digits, and the inserted keys have not; {ADVICE}"
            );
            return Err((first.position as usize, cause));
        }
        if let Some(position) = self
            .exact_key(false)
            .filter(|_| self.exact_key(true).is_none())
        {
            let key = self.cited(first);
            let cause = format!(
                "this result has all its digits, but the inserted keys are floats that have lost their last, such as {key}; {ADVICE}"
            );
            return Err((position, cause));
        }
        let key = self.cited(first);
        Ok(Some(format!(
            "the key {key} is a float beyond 2^53. If the export rounded it, a violation may be hidden; {ADVICE}"
        )))
    }

    /// Whether `key` is like `1.23457E+11`.
    fn is_abridged(&self, key: &Spelling) -> bool {
        key.length <= "-1.23457E+11".len() as u32
            && key.nearest.abs() >= 1e11
            && self.text(key).contains("E+")
    }

    /// The position of an early insert, or result, whose key has more digits than a float keeps.
    fn exact_key(&self, inserted: bool) -> Option<usize> {
        const SAMPLE: usize = 256;
        let is_wanted = |&(position, _): &(usize, String)| {
            matches!(self.operations[position].action, Op::Insert(_)) == inserted
        };
        let is_exact = |(_, text): &(usize, String)| {
            Decimal::parse(text.trim_ascii().as_bytes()).is_some_and(|it| !it.survives_as_float())
        };
        let spelt = self.all().filter(|it| it.nearest.abs() > 9e15);
        let spelt = spelt.map(|it| (it.position as usize, self.text(it).to_owned()));
        let plain = self
            .operations
            .iter()
            .enumerate()
            .filter_map(|(position, op)| {
                let key = op.action.key().filter(|key| key.unsigned_abs() > 1 << 53)?;
                Some((position, key.to_string()))
            });
        let found = spelt.filter(is_wanted).take(SAMPLE).find(is_exact);
        (found.or_else(|| plain.filter(is_wanted).take(SAMPLE).find(is_exact))).map(|it| it.0)
    }

    /// One stray word or a `%` makes text of all the keys, and as text 10 comes before 9.
    pub fn doubt_of_text(&self, names: &KeyNames) -> Option<Doubt> {
        let numeric = self.all().filter(|it| {
            let mut bytes = self.text(it).bytes();
            !it.is_word()
                || !bytes.clone().any(|byte| byte.is_ascii_alphabetic())
                    && bytes.any(|byte| byte.is_ascii_digit())
        });
        let (mut count, mut first_length, mut differ) = (0, None, false);
        for key in numeric {
            count += 1;
            differ |= *first_length.get_or_insert(key.length) != key.length;
        }
        let word = self.all().find(|it| it.is_word())?;
        (differ || names.differ_naturally()).then(|| Doubt {
            seen: format!(
                "the key {} is no number, so all the keys were compared as text, where 10 comes before 9",
                self.cited(word)
            ),
            taken: TextKeys,
            other: NaturalKeys,
            is_strong: differ && 2 * count > self.all().count(),
        })
    }

    /// Keys that were read as numbers may be text if they are in quotes or in a table. `twins` are
    /// two spellings of one number, and `respelt` is a key that was not written in decimal.
    pub fn doubts_of_numbers(
        &self,
        twins: Option<[u32; 2]>,
        respelt: Option<(usize, String)>,
    ) -> Vec<Doubt> {
        let all_quoted =
            self.all().all(|it| it.is_quoted) && self.keys.quotes_integers(self.operations);
        let may_be_text = all_quoted || self.keys.are_untyped;
        let twins = twins.filter(|_| may_be_text && respelt.is_none());
        let twins =
            twins.map(|it| it.map(|index| self.cited(&self.keys.spellings[index as usize])));
        let lengths_differ = || {
            let keys = self.operations.iter().filter_map(|op| op.action.key());
            let mut lengths = keys.map(|key| (key >= 0).then(|| key.max(1).ilog10()));
            let first = lengths.next();
            first == Some(None) || lengths.any(|length| Some(length) != first)
        };
        // No one way to print a number gives both `1.10` and `1.9`, as a list of versions has.
        let fractions = self
            .all()
            .take(1 << 10)
            .filter(|it| may_be_text && !it.is_integer);
        let fractions = fractions.filter_map(|it| Some((it, self.text(it).split_once('.')?.1)));
        let shortest = fractions.clone().map(|it| it.1.len()).min();
        let version = fractions
            .clone()
            .find(|it| it.1.ends_with('0') && Some(it.1.len()) > shortest);
        let seen = match (&twins, respelt, version) {
            (Some([one, other]), ..) => {
                format!("the keys {one} and {other} were read as numbers, and so taken for one key")
            }
            (_, Some((position, key)), _) => format!(
                "the key {} at {} was read as a number",
                excerpt(&key),
                self.places.cite(position)
            ),
            (.., Some((key, _))) => format!("the key {} was read as a number", self.cited(key)),
            _ if all_quoted && (self.all().any(|it| !it.is_integer) || lengths_differ()) => {
                "the keys are numbers in quotes, and were compared as numbers".to_owned()
            }
            _ => return Vec::new(),
        };
        let doubt = |other| Doubt {
            seen: seen.clone(),
            taken: NumericKeys,
            other,
            is_strong: twins.is_some(),
        };
        [Some(TextKeys), version.map(|_| NaturalKeys)]
            .into_iter()
            .flatten()
            .map(doubt)
            .collect()
    }
}
