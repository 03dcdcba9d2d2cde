//! What the threads of a round are asked to do.

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::options::Options;
use super::request::Request;
use crate::End;
use crate::models::driver::Script;

/// How many keys [`Workload::FewKeys`] draws from.
const FEW_KEYS: i64 = 8;

/// The mix of operations in a round. Keys are distinct and in random order unless it says
/// otherwise, or the subject's range has too few. A queue with one end gets every extract there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Workload {
    /// Half inserts, and a quarter extracts at each end.
    #[default]
    Balanced,
    /// Four inserts to each extract.
    InsertHeavy,
    /// Only extracts, from a queue that is filled first.
    Drain,
    /// Two extracts to each insert, so that both ends race for the last key.
    NearlyEmpty,
    /// Half inserts, half extracts at the min end.
    OneEnd,
    /// Balanced, with keys that each thread inserts in ascending order.
    Ascending,
    /// Balanced, with only eight different keys.
    FewKeys,
    /// A third each of inserts, extracts and peeks.
    Peeks,
}

impl Workload {
    #[cfg(feature = "cli")]
    pub(crate) const ALL: [Workload; 8] = [
        Workload::Balanced,
        Workload::InsertHeavy,
        Workload::Drain,
        Workload::NearlyEmpty,
        Workload::OneEnd,
        Workload::Ascending,
        Workload::FewKeys,
        Workload::Peeks,
    ];

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Workload::Balanced => "balanced",
            Workload::InsertHeavy => "insert-heavy",
            Workload::Drain => "drain",
            Workload::NearlyEmpty => "nearly-empty",
            Workload::OneEnd => "one-end",
            Workload::Ascending => "ascending",
            Workload::FewKeys => "few-keys",
            Workload::Peeks => "peeks",
        }
    }

    /// Deals `operations` requests to `threads` threads. Where each end has one consumer, the
    /// first thread has the min end and the last has the max end.
    pub(super) fn round(
        self,
        options: &Options,
        seed: u64,
        threads: usize,
        operations: usize,
    ) -> Result<Script<Request>, String> {
        let mut rng = Pcg64Mcg::seed_from_u64(seed);
        let (insert_share, prefilled) = match self {
            Workload::InsertHeavy => (0.8, 0),
            Workload::Drain => (0.0, operations - operations / 10),
            Workload::NearlyEmpty | Workload::Peeks => (1.0 / 3.0, 0),
            _ => (0.5, 0),
        };
        let keys = self.keys(options, operations, &mut rng)?;
        let mut script = Script {
            initial: keys[..prefilled]
                .iter()
                .copied()
                .map(Request::Insert)
                .collect(),
            threads: vec![Vec::new(); threads],
        };
        for (number, key) in keys.into_iter().enumerate() {
            let request = if rng.random_bool(insert_share) {
                Request::Insert(key)
            } else {
                let first = self == Workload::OneEnd || rng.random();
                let end = options.ends[if first { 0 } else { options.ends.len() - 1 }];
                if self == Workload::Peeks && rng.random() {
                    Request::Peek(end)
                } else {
                    Request::Extract(end)
                }
            };
            let thread = match request.end().filter(|_| options.dual_consumer) {
                Some(End::Min) => 0,
                Some(End::Max) => threads - 1,
                None => number % threads,
            };
            script.threads[thread].push(request);
        }
        Ok(script)
    }

    /// A key for each of `count` operations, in case it is an insert.
    fn keys(self, options: &Options, count: usize, rng: &mut impl Rng) -> Result<Vec<i64>, String> {
        let (range, count) = (&options.keys, count as i64);
        if options.room() == 0 {
            return Err(format!("takes the keys {range:?}, and there are none"));
        } else if options.distinct_keys && self == Workload::FewKeys {
            return Err("takes distinct keys only, and the workload few-keys repeats them".into());
        } else if options.distinct_keys && options.room() < count.into() {
            return Err(format!(
                "takes distinct keys in {range:?}, so a round can have {} operations at most",
                options.room()
            ));
        }
        let mut keys: Vec<i64> = (1..=count).map(|rank| options.key(rank, count)).collect();
        match self {
            Workload::Ascending => {}
            Workload::FewKeys => {
                keys.fill_with(|| options.key(rng.random_range(1..=FEW_KEYS), FEW_KEYS));
            }
            _ => keys.shuffle(rng),
        }
        Ok(keys)
    }
}
