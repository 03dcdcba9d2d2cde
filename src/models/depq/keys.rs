//! Keys that are not signed 64-bit integers. Only their order matters to a queue, so each is
//! replaced by its rank among the history's keys, and its spelling is kept for reports.

use std::cmp::Ordering;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::op::{Answer, DepqOp};
use crate::history::Operation;
use crate::history::builder::{Builder, Objection, Places, growing};
use crate::history::decimal::{Decimal, word_at};
use crate::history::spelling::{excerpt, means_nothing};

/// From this many keys on, sorting them on several threads pays.
const WORTH_SHARING: usize = 1 << 14;

/// The keys of a file that are written otherwise than as plain integers.
#[derive(Debug, Default)]
pub(crate) struct Keys {
    /// Their spellings, end to end.
    text: String,
    /// By ascending position, until the plain integers join them.
    spellings: Vec<Spelling>,
    /// Whether some key is no whole number within 2⁵³ of zero, and so needs a closer look.
    is_unusual: bool,
}

/// How the operation at `position` writes its key.
#[derive(Clone, Copy, Debug)]
struct Spelling {
    start: usize,
    length: u32,
    position: u32,
    quoted: bool,
}

/// How the keys that ranks stand for were written.
#[derive(Debug)]
pub(crate) struct KeyNames {
    text: String,
    by_rank: Vec<Spelling>,
    pub are_strings: bool,
}

/// What a reader should say of the keys.
#[derive(Default)]
pub(crate) struct Remarks {
    pub warning: Option<String>,
    /// What might explain a violation.
    pub hint: Option<String>,
}

/// A key as a number. The derived order of the variants is theirs.
enum Number<'a> {
    MinusInfinity,
    Finite(Decimal<'a>),
    Infinity,
}

impl<'a> Number<'a> {
    #[inline]
    fn parse(text: &'a str) -> Option<Self> {
        let infinite = || {
            let word = text.strip_prefix(['-', '+']).unwrap_or(text);
            let is = word.eq_ignore_ascii_case("inf") || word.eq_ignore_ascii_case("infinity");
            is.then(|| match text.starts_with('-') {
                true => Number::MinusInfinity,
                false => Number::Infinity,
            })
        };
        (Decimal::parse(text.trim().as_bytes()).map(Number::Finite)).or_else(infinite)
    }

    fn sort_key(&self) -> u64 {
        match self {
            Number::MinusInfinity => 0,
            Number::Finite(number) => number.sort_key(),
            Number::Infinity => u64::MAX,
        }
    }

    fn compare(a: &str, b: &str) -> Ordering {
        match (Number::parse(a), Number::parse(b)) {
            (Some(Number::Finite(a)), Some(Number::Finite(b))) => a.compare(&b),
            (a, b) => a.map(|it| it.sort_key()).cmp(&b.map(|it| it.sort_key())),
        }
    }
}

impl Spelling {
    #[inline]
    fn of(self, text: &str) -> &str {
        &text[self.start..][..self.length as usize]
    }
}

impl Keys {
    /// Notes the key of the operation at `position`, and gives what stands for it until
    /// [`Self::resolve`]: itself if it is an integer that fits.
    pub fn note(&mut self, position: usize, text: &str, quoted: bool) -> i64 {
        self.keep(position, text, quoted);
        let number = Decimal::parse(text.trim().as_bytes()).filter(|it| it.places() == 0);
        let whole = number.and_then(|it| it.truncated());
        self.is_unusual |= whole.is_none() || number.is_some_and(|it| it.is_coarse_float());
        whole.unwrap_or(0)
    }

    /// The same for a small whole number that is known already, such as `3.0`.
    #[inline]
    pub fn keep(&mut self, position: usize, text: &str, quoted: bool) {
        self.spellings.push(Spelling {
            start: self.text.len(),
            length: text.len() as u32,
            position: position as u32,
            quoted,
        });
        self.text.push_str(text);
    }

    /// Adds the keys of operations that come after the first `offset`.
    pub fn append(&mut self, later: &Keys, offset: usize) {
        self.spellings
            .extend(later.spellings.iter().map(|it| Spelling {
                start: it.start + self.text.len(),
                position: it.position + offset as u32,
                ..*it
            }));
        self.text.push_str(&later.text);
        self.is_unusual |= later.is_unusual;
    }

    /// The memory that the keys take, and that it will take to sort them.
    pub fn bytes(&self) -> usize {
        2 * self.text.len() + 2 * growing(&self.spellings)
    }

    /// Gives the operations their final keys. These are ranks, if names are returned.
    pub fn resolve(
        mut self,
        builder: &mut Builder<DepqOp>,
        said_to_be_strings: bool,
    ) -> Result<(Option<KeyNames>, Remarks), Objection> {
        let (operations, places) = (&mut builder.operations[..], &builder.places);
        let mut remarks = Remarks::default();
        let (mut are_strings, mut are_integers) = (said_to_be_strings, !said_to_be_strings);
        if self.is_unusual {
            self.drop_empty_results(operations);
            let number = |it: &Spelling| Number::parse(it.of(&self.text));
            let fits = |it| matches!(number(it), Some(Number::Finite(it)) if it.places() == 0 && it.truncated().is_some());
            are_integers &= self.spellings.iter().all(fits);
            are_strings |=
                !are_integers && self.spellings.par_iter().any(|it| number(it).is_none());
        }
        if !are_strings {
            remarks.warning = self.rounding(operations, places)?;
            remarks.hint = self
                .spellings
                .iter()
                .any(|it| it.quoted)
                .then(|| self.quoted_numbers(operations))
                .flatten();
        }
        if are_integers {
            return Ok((None, remarks));
        }
        self.spell_integers(operations);
        if are_strings {
            self.refuse_mixture(operations, places, said_to_be_strings)?;
        }
        Ok((Some(self.rank(operations, are_strings)), remarks))
    }

    /// A result such as `NA` or `""` stands for an empty queue, unless it was inserted.
    fn drop_empty_results(&mut self, operations: &mut [Operation<DepqOp>]) {
        let blank = |it: &Spelling| Some(it.of(&self.text)).filter(|text| means_nothing(text));
        let inserts = self.spellings.iter().filter(|it| inserts(operations, it));
        let inserted: FxHashSet<&str> = inserts.filter_map(blank).collect();
        self.spellings.retain(|it| {
            let is_empty = blank(it).is_some_and(|text| !inserted.contains(text));
            if is_empty {
                let action = &mut operations[it.position as usize].action;
                *action = action.answered(Answer::Empty);
            }
            !is_empty
        });
    }

    /// Integer keys beyond 2⁵³ lose their last digits in a column of floats. Keys that become
    /// equal can hide a violation, and a result that no longer matches its insert would fake one.
    fn rounding(
        &self,
        operations: &[Operation<DepqOp>],
        places: &Places,
    ) -> Result<Option<String>, Objection> {
        let coarse = |it: &&Spelling| {
            let number = Decimal::parse(it.of(&self.text).as_bytes());
            number
                .is_some_and(|it| it.is_coarse_float() && it.point <= 20 && it.survives_as_float())
        };
        let has_fraction = |it: &Spelling| {
            Decimal::parse(it.of(&self.text).as_bytes()).is_some_and(|it| it.places() > 0)
        };
        if !self.is_unusual || self.spellings.iter().any(has_fraction) {
            return Ok(None);
        }
        let first = |insert| {
            (self
                .spellings
                .iter()
                .filter(|it| inserts(operations, it) == insert))
            .find(coarse)
        };
        let advice = "export the keys as integers or as strings (in pandas, dtype `Int64`)";
        match (first(true), first(false)) {
            (None, None) => Ok(None),
            (None, Some(result)) if self.has_no_insert(result, operations) => {
                let shown = excerpt(result.of(&self.text));
                let cause = format!(
                    "the result {shown} is a float that has lost its last digits, and the inserted keys have not; {advice}"
                );
                Err((result.position as usize, cause))
            }
            (Some(key), _) | (_, Some(key)) => Ok(Some(format!(
                "the key {} at {} is a float beyond 2^53. If the export rounded it, a violation may be hidden; {advice}",
                excerpt(key.of(&self.text)),
                places.cite(key.position as usize)
            ))),
        }
    }

    fn has_no_insert(&self, result: &Spelling, operations: &[Operation<DepqOp>]) -> bool {
        let (text, key) = (
            result.of(&self.text),
            operations[result.position as usize].action.key(),
        );
        let is_same = |it: &Spelling| {
            inserts(operations, it) && Number::compare(it.of(&self.text), text).is_eq()
        };
        let is_plainly_same =
            |op: &Operation<DepqOp>| key != Some(0) && Some(op.action) == key.map(DepqOp::Insert);
        !self.spellings.iter().any(is_same) && !operations.iter().any(is_plainly_same)
    }

    /// The hint for keys that are all numbers in quotes, if as strings they could sort otherwise.
    fn quoted_numbers(&self, operations: &[Operation<DepqOp>]) -> Option<String> {
        let keyed = operations.iter().filter(|op| op.action.key().is_some());
        let all_quoted = self.spellings.iter().filter(|it| it.quoted).count() == keyed.count();
        let differs = |it: &Spelling| {
            it.length != self.spellings[0].length || it.of(&self.text).contains(['-', '.'])
        };
        (all_quoted && self.spellings.iter().any(differs)).then(|| {
            r#"The keys are numbers in quotes, and were compared as numbers. If the queue compares them as text, give the history as JSON with the header {"keys":"strings"}."#.to_owned()
        })
    }

    /// Notes the keys that are plain integers too.
    fn spell_integers(&mut self, operations: &[Operation<DepqOp>]) {
        let (spelt, mut next) = (self.spellings.len(), 0);
        let mut buffer = itoa::Buffer::new();
        for (position, op) in operations.iter().enumerate() {
            if next < spelt && self.spellings[next].position as usize == position {
                next += 1;
            } else if let Some(key) = op.action.key() {
                self.keep(position, buffer.format(key), false);
            }
        }
    }

    /// Strings have one order and numbers another, so a history must keep to one of them.
    fn refuse_mixture(
        &self,
        operations: &[Operation<DepqOp>],
        places: &Places,
        said_to_be_strings: bool,
    ) -> Result<(), Objection> {
        let shown = |it: &Spelling| excerpt(it.of(&self.text));
        let is_number = |it: &Spelling| Decimal::parse(it.of(&self.text).as_bytes()).is_some();
        let bare = self
            .spellings
            .iter()
            .filter(|it| !it.quoted && is_number(it));
        let bare = bare.min_by_key(|it| it.position);
        if said_to_be_strings {
            return bare.map_or(Ok(()), |number| {
                let cause = format!(
                    "the header says that the keys are strings, but {} is a number",
                    shown(number)
                );
                Err((number.position as usize, cause))
            });
        }
        let words = || {
            self.spellings
                .iter()
                .filter(|it| Number::parse(it.of(&self.text)).is_none())
        };
        let word = words().next().expect("a word makes them strings");
        let is_grouped = |it: &Spelling| {
            let text = it.of(&self.text).trim_start_matches('-');
            text.contains(',') && text.chars().all(|c| c.is_ascii_digit() || ",.".contains(c))
        };
        if words().all(is_grouped) {
            let cause = format!(
                "the key {} has a separator that could mean several things; write numbers with a decimal point and no other",
                shown(word)
            );
            return Err((word.position as usize, cause));
        }
        // If only results are words, such as `empty`, the keys are numbers even in quotes.
        let inserted = || self.spellings.iter().find(|it| inserts(operations, it));
        let only_results = !words().any(|it| inserts(operations, it));
        match bare.or_else(|| inserted().filter(|_| only_results)) {
            None => Ok(()),
            Some(number) => {
                let advice = match only_results {
                    true => "write null for an empty queue",
                    false => "if all are strings, put each in quotes",
                };
                let cause = format!(
                    "the key {} is not a number, and {} at {} is one, so the keys have no one order; {advice}",
                    shown(word),
                    shown(number),
                    places.cite(number.position as usize)
                );
                Err((word.position as usize, cause))
            }
        }
    }

    fn rank(self, operations: &mut [Operation<DepqOp>], are_strings: bool) -> KeyNames {
        let text = |index: u32| self.spellings[index as usize].of(&self.text);
        let all = 0..self.spellings.len() as u32;
        // Strings often share their start, which says nothing of their order.
        let shared = match are_strings && !all.is_empty() {
            true => all.clone().fold(text(0).len(), |shared, index| {
                let pairs = text(0).bytes().zip(text(index).bytes()).take(shared);
                pairs.take_while(|(a, b)| a == b).count()
            }),
            false => 0,
        };
        let sort_key = |index: u32| match are_strings {
            true => word_at(text(index).as_bytes(), shared).swap_bytes(),
            false => Number::parse(text(index)).map_or(0, |it| it.sort_key()),
        };
        let compare = |a: &(u64, u32), b: &(u64, u32)| match (text(a.1), text(b.1)) {
            (a, b) if a == b => Ordering::Equal,
            (a, b) if are_strings => a.cmp(b),
            (a, b) => Number::compare(a, b),
        };
        let all = all.into_par_iter().with_min_len(WORTH_SHARING);
        let mut sorted: Vec<_> = all.map(|index| (sort_key(index), index)).collect();
        sorted.par_sort_unstable_by_key(|entry| entry.0);
        let mut by_rank = Vec::new();
        for near in sorted.chunk_by_mut(|a, b| a.0 == b.0) {
            let is_one = near[1..].iter().all(|it| compare(&near[0], it).is_eq());
            if !is_one {
                near.sort_unstable_by(compare);
            }
            for same in near.chunk_by(|a, b| is_one || compare(a, b).is_eq()) {
                let spellings = same.iter().map(|entry| self.spellings[entry.1 as usize]);
                for spelling in spellings.clone() {
                    let action = &mut operations[spelling.position as usize].action;
                    *action = action.with_key(by_rank.len() as i64);
                }
                by_rank.extend(spellings.min_by_key(|it| it.position));
            }
        }
        KeyNames {
            text: self.text,
            by_rank,
            are_strings,
        }
    }
}

fn inserts(operations: &[Operation<DepqOp>], key: &Spelling) -> bool {
    matches!(operations[key.position as usize].action, DepqOp::Insert(_))
}

impl KeyNames {
    /// The key of a rank as it was first written, and a string in JSON's quotes.
    pub fn written(&self, rank: i64) -> String {
        let text = self.by_rank[rank as usize].of(&self.text);
        match self.are_strings {
            true => serde_json::Value::from(text).to_string(),
            false => text.trim().to_owned(),
        }
    }

    /// The same as a JSON value. A number such as `.5` or `inf` needs quotes to be one.
    pub fn json(&self, rank: i64) -> String {
        let written = self.written(rank);
        match serde_json::from_str::<serde::de::IgnoredAny>(&written) {
            Ok(_) => written,
            Err(_) => format!("\"{written}\""),
        }
    }
}
