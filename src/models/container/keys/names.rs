//! Ranks the keys, and tells how the key of each rank was written.

use std::cmp::Ordering;

use super::natural;
use super::spellings::Keys;
use crate::history::assumption::Assumption::{self, NaturalKeys, NumericKeys, TextKeys};
use crate::history::decimal::{Decimal, word_at};
use crate::history::{Operation, sort};
use crate::models::container::Op;

#[derive(Debug)]
pub(crate) struct KeyNames {
    pub(super) keys: Keys,
    /// The index of one spelling of each rank's key: the earliest.
    by_rank: Vec<u32>,
    /// One of the assumptions about keys.
    pub order: Assumption,
    /// The first two spellings that were found to differ and yet be one number.
    pub(super) twins: Option<[u32; 2]>,
}

/// A key in the form in which it is compared exactly.
enum Exact<'a> {
    String(&'a str),
    Natural(&'a str),
    Finite(Decimal<'a>),
    /// With whether it is negative.
    Infinite(bool),
}

impl<'a> Exact<'a> {
    fn new(text: &'a str, order: Assumption) -> Self {
        let number = text.trim_ascii();
        match order {
            TextKeys => Exact::String(text),
            NaturalKeys => Exact::Natural(text),
            _ => Decimal::parse(number.as_bytes())
                .map_or(Exact::Infinite(number.starts_with('-')), Exact::Finite),
        }
    }

    fn compare(&self, other: &Self) -> Ordering {
        let side = |key: &Self| match key {
            Exact::Infinite(negative) => negative.cmp(&false).reverse().then(Ordering::Greater),
            _ => Ordering::Equal,
        };
        match (self, other) {
            (Exact::String(a), Exact::String(b)) => a.cmp(b),
            (Exact::Natural(a), Exact::Natural(b)) => natural::compare(a, b),
            (Exact::Finite(a), Exact::Finite(b)) => a.compare(b),
            _ => side(self).cmp(&side(other)),
        }
    }
}

/// A word that rises with `number`, and is the same for both zeros.
fn order_of(number: f64) -> u64 {
    let bits = (number + 0.0).to_bits();
    if number < 0.0 { !bits } else { bits | 1 << 63 }
}

impl KeyNames {
    /// Replaces each key of `operations` by its rank. All have their spellings in `keys`.
    pub(super) fn rank(keys: Keys, operations: &mut [Operation<Op>], order: Assumption) -> Self {
        let text = |index: u32| keys.spellings[index as usize].of(&keys.text);
        let all = 0..keys.spellings.len() as u32;
        // Strings often share their start, which says nothing of their order.
        let mut shared = all
            .clone()
            .find(|_| order == TextKeys)
            .map_or(&[][..], |first| text(first).as_bytes());
        for index in all.clone() {
            if shared.is_empty() {
                break;
            }
            let own = text(index).as_bytes();
            if !own.starts_with(shared) {
                shared = &shared[..own.iter().zip(shared).take_while(|(a, b)| a == b).count()];
            }
        }
        // One word orders most keys. Only those that share it are compared in full.
        let word = |index: u32| match order {
            NaturalKeys => 0,
            TextKeys => word_at(text(index).as_bytes(), shared.len()).swap_bytes(),
            _ => order_of(keys.spellings[index as usize].nearest),
        };
        let mut sorted: Vec<_> = all.map(|index| (word(index), index)).collect();
        sort::sort_pairs(&mut sorted);
        let groups = || sorted.chunk_by(|a, b| a.0 == b.0);

        // Each is compared with the first of its group in the file's order, which the cache likes.
        let mut ranks = vec![0; sorted.len()];
        for near in groups() {
            near.iter()
                .for_each(|entry| ranks[entry.1 as usize] = near[0].1);
        }
        let mut is_mixed = vec![false; sorted.len()];
        for (index, &first) in (0..).zip(&ranks) {
            if index != first && text(index) != text(first) {
                is_mixed[first as usize] = true;
            }
        }

        let (mut by_rank, mut twins) = (Vec::new(), None);
        // A data frame writes `3` as `3.0` in a column with a missing value.
        let plain = |index| text(index).strip_suffix(".0").unwrap_or(text(index));
        for near in groups() {
            if !is_mixed[near[0].1 as usize] {
                near.iter()
                    .for_each(|entry| ranks[entry.1 as usize] = by_rank.len() as u32);
                by_rank.push(near[0].1);
                continue;
            }
            let exact = near
                .iter()
                .map(|entry| (Exact::new(text(entry.1), order), entry.1));
            let mut exact: Vec<_> = exact.collect();
            exact.sort_by(|a, b| a.0.compare(&b.0));
            for same in exact.chunk_by(|a, b| a.0.compare(&b.0).is_eq()) {
                same.iter()
                    .for_each(|entry| ranks[entry.1 as usize] = by_rank.len() as u32);
                by_rank.push(same[0].1);
                twins = twins.or_else(|| {
                    let other = same.iter().find(|it| plain(it.1) != plain(same[0].1))?;
                    Some([same[0].1, other.1])
                });
            }
        }
        for (spelling, rank) in keys.spellings.iter().zip(ranks) {
            let action = &mut operations[spelling.position as usize].action;
            *action = action.with_key(rank.into());
        }
        KeyNames {
            keys,
            by_rank,
            order,
            twins,
        }
    }

    /// Whether some of the keys, which are in the order of text, have another by their numbers.
    pub(super) fn differ_naturally(&self) -> bool {
        const SAMPLE: usize = 256;
        let ranks = self.by_rank.iter().step_by(1 + self.by_rank.len() / SAMPLE);
        let texts = ranks.map(|&index| self.keys.spellings[index as usize].of(&self.keys.text));
        !texts.is_sorted_by(|a, b| natural::compare(a, b).is_le())
    }

    /// The key of a rank as it was first written, and a string in JSON's quotes.
    pub fn written(&self, rank: i64) -> String {
        self.spelt(self.text(rank))
    }

    /// The same, without the middle of a very long one.
    #[cfg(feature = "harness")]
    pub fn shown(&self, rank: i64) -> String {
        self.spelt(&crate::models::describe::clipped(self.text(rank)))
    }

    fn text(&self, rank: i64) -> &str {
        self.keys.spellings[self.by_rank[rank as usize] as usize].of(&self.keys.text)
    }

    fn spelt(&self, text: &str) -> String {
        match self.order {
            NumericKeys => text.trim_ascii().to_owned(),
            _ => serde_json::Value::from(text).to_string(),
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
