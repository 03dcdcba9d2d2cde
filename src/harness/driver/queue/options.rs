//! What a container may be asked.

use std::ops::RangeInclusive;

use itertools::Itertools;

use super::request::Request;
use crate::End;
use crate::harness::driver::script::Script;
use crate::harness::relaxed::RankBound;
use crate::models::container::Container;
use crate::models::depq::Depq;

#[derive(Clone, Debug)]
pub(crate) struct Options {
    pub container: &'static dyn Container,
    pub relaxed: Option<RankBound>,
    pub ends: &'static [End],
    /// Whether only one thread may extract or peek at each end.
    pub dual_consumer: bool,
    /// Whether generated scenarios have peeks.
    pub peeks: bool,
    pub distinct_keys: bool,
    pub keys: RangeInclusive<i64>,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            container: &Depq,
            relaxed: None,
            ends: &End::BOTH,
            dual_consumer: false,
            peeks: false,
            distinct_keys: false,
            keys: i64::MIN..=i64::MAX,
        }
    }
}

impl Options {
    pub fn is_set(&self) -> bool {
        self.container.terms().order.is_none()
    }

    /// Whether to insert a key twice on purpose. A FIFO queue or a stack never looks at its values.
    pub fn repeats_keys(&self) -> bool {
        !self.distinct_keys && self.container.terms().is_by_key()
    }

    /// Says what cannot be asked of the container at all, in words that follow the subject's name.
    pub(super) fn is_consistent(&self) -> Result<(), String> {
        match self.is_set() && self.relaxed.is_some() {
            true => Err("is a set, which has no order and so no rank error".to_owned()),
            false => Ok(()),
        }
    }

    /// How many keys there are in the range.
    pub fn room(&self) -> i128 {
        (i128::from(*self.keys.end()) - i128::from(*self.keys.start()) + 1).max(0)
    }

    /// The key in the range for `rank`, from 1 to `count`. That is `rank` itself if they all fit.
    /// Order is kept, and ranks share a key only if the range has fewer than `count`.
    pub fn key(&self, rank: i64, count: i64) -> i64 {
        let (rank, count) = (i128::from(rank), i128::from(count));
        let (least, most) = (i128::from(*self.keys.start()), i128::from(*self.keys.end()));
        let key = if self.room() < count {
            least + (rank - 1) * self.room() / count
        } else {
            1.clamp(least, most - count + 1) + rank - 1
        };
        key as i64
    }

    /// Says what is not allowed in `script`, in words that follow the subject's name.
    pub(super) fn allows(&self, script: &Script<Request>) -> Result<(), String> {
        let keys = || script.requests().filter_map(Request::key);
        let name = |request: &Request| request.action(self.container).words().name;
        let elsewhere =
            |request: &&Request| request.end().is_some_and(|end| !self.ends.contains(&end));
        if let Some(request) = script.requests().find(elsewhere) {
            Err(format!(
                "has only a {} end, but this scenario calls {}",
                self.ends[0],
                name(request)
            ))
        } else if let Some(end) = script
            .shared_role(Request::end)
            .filter(|_| self.dual_consumer)
        {
            Err(format!(
                "allows one consumer at each end, but several threads of this scenario call \
                 {}{}; a lock or a combiner at each end lifts that limit",
                name(&Request::Extract(end)),
                if script.requests().contains(&Request::Peek(end)) {
                    " or peek there"
                } else {
                    ""
                }
            ))
        } else if let Some(key) = keys().find(|key| !self.keys.contains(key)) {
            Err(format!(
                "takes the keys {:?}, but this scenario inserts {key}",
                self.keys
            ))
        } else if let Some(key) = keys()
            .duplicates()
            .next()
            .filter(|_| self.distinct_keys && !self.is_set())
        {
            Err(format!(
                "takes distinct keys only, but this scenario inserts {key} twice"
            ))
        } else {
            Ok(())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_become_keys_in_the_range_and_keep_their_order() {
        let keys = |keys| {
            let options = Options {
                keys,
                ..Options::default()
            };
            [1, 2, 3, 4].map(|rank| options.key(rank, 4))
        };
        assert_eq!(keys(i64::MIN..=i64::MAX), [1, 2, 3, 4]);
        assert_eq!(keys(10..=99), [10, 11, 12, 13]);
        assert_eq!(keys(i64::MIN..=2), [-1, 0, 1, 2]);
        assert_eq!(keys(7..=8), [7, 7, 8, 8]);
        assert_eq!(keys(i64::MAX..=i64::MAX), [i64::MAX; 4]);
    }
}
