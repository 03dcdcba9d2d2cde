//! What the threads of a round are asked to do.

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::options::Options;
use super::request::Request;
use crate::End;
use crate::harness::driver::script::Script;

/// How many keys [`Workload::FewKeys`] draws from.
const FEW_KEYS: i64 = 8;

/// On how many keys the threads of a set contend.
const HOT_KEYS: usize = 4;

/// How many dead items [`Workload::LateEnd`] leaves for each operation of a round.
const DEAD_ITEMS: usize = 5;

named! {
    /// The mix of operations in a round. Keys are distinct and in random order unless it says
    /// otherwise, or the subject's range has too few. A queue with one end gets every extract
    /// there. A set gets a remove for an extract and a `contains` for a peek, on keys that often meet.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    #[non_exhaustive]
    pub enum Workload {
        /// Half inserts, and a quarter extracts at each end.
        #[default]
        Balanced = "balanced",
        /// Four inserts to each extract.
        InsertHeavy = "insert-heavy",
        /// Only extracts, from a queue that is filled first.
        Drain = "drain",
        /// Two extracts to each insert, so that both ends race for the last key.
        NearlyEmpty = "nearly-empty",
        /// Half inserts, half extracts at the min end.
        OneEnd = "one-end",
        /// Balanced, with keys that each thread inserts in ascending order.
        Ascending = "ascending",
        /// Balanced, with only eight different keys.
        FewKeys = "few-keys",
        /// A third each of inserts, extracts and peeks.
        Peeks = "peeks",
        /// Each thread in turn fills the queue, drains it, refills it, and does balanced work.
        Refill = "refill",
        /// First five inserts for each operation of the round, each taken out again at one end.
        /// Then as `NearlyEmpty`, so that the other end's first extract passes over them all.
        LateEnd = "late-end",
        /// Balanced, after a prefill. Keys are from the whole range, and one in four is one of its
        /// least, its greatest or its middle, and may repeat.
        Extremes = "extremes",
    }
}

impl Workload {
    /// About how many times as many operations a round has as it is asked for.
    pub(crate) fn growth(self) -> usize {
        match self {
            Workload::LateEnd => 1 + 2 * DEAD_ITEMS,
            _ => 1,
        }
    }

    /// The share of inserts when `progress`, from 0 to 1, of a round is done.
    fn insert_share(self, progress: f64) -> f64 {
        match (self, progress) {
            (Workload::Drain, _) | (Workload::Refill, 0.25..0.55) => 0.0,
            (Workload::Refill, ..0.8) => 1.0,
            (Workload::InsertHeavy, _) => 0.8,
            (Workload::NearlyEmpty | Workload::Peeks | Workload::LateEnd, _) => 1.0 / 3.0,
            _ => 0.5,
        }
    }

    /// The requests that one thread makes first, and a key for each of the other `operations`.
    fn prefill(
        self,
        options: &Options,
        (operations, seed): (usize, u64),
        rng: &mut impl Rng,
    ) -> Result<(Vec<Request>, Vec<i64>), String> {
        let extra = match self {
            Workload::LateEnd => DEAD_ITEMS * operations,
            Workload::Extremes => operations / 4,
            Workload::Refill => rng.random_range(0..4),
            _ => 0,
        };
        let mut keys = self.keys(options, extra + operations, rng)?;
        let mut initial = Vec::new();
        if self == Workload::LateEnd {
            // Each key is the other end's new first, so that no insert walks past the dead ones.
            let end = options.ends[rng.random_range(0..options.ends.len())];
            keys.sort_by_cached_key(|&key| if end == End::Min { key } else { !key });
            let behind = keys[0];
            let dead = keys.drain(..extra).skip(1);
            initial.extend(dead.flat_map(|key| [Request::Insert(key), Request::Extract(end)]));
            // Every other round, that end must get past them all to a key. The threads would
            // seldom leave one there.
            if seed % 2 == 0 && options.ends.len() == 2 {
                initial.extend([Request::Insert(behind), Request::Extract(end.opposite())]);
            }
            keys.shuffle(rng);
        } else if self == Workload::Drain {
            let most = &keys[..operations - operations / 10];
            initial.extend(most.iter().copied().map(Request::Insert));
        } else {
            initial.extend(keys.drain(..extra).map(Request::Insert));
        }
        Ok((initial, keys))
    }

    /// Deals `operations` requests to `threads` threads. Where each end has one consumer, the
    /// first thread has the min end and the last has the max end.
    pub(crate) fn round(
        self,
        options: &Options,
        seed: u64,
        threads: usize,
        operations: usize,
    ) -> Result<Script<Request>, String> {
        let mut rng = Pcg64Mcg::seed_from_u64(seed);
        let (mut initial, keys) = self.prefill(options, (operations, seed), &mut rng)?;
        if options.is_set() {
            let mut latest = 0;
            for request in &mut initial {
                latest = request.key().unwrap_or(latest);
                *request = on_set(*request, latest);
            }
        }
        let mut script = Script {
            initial,
            threads: vec![Vec::new(); threads],
        };
        for (number, &key) in keys.iter().enumerate() {
            let mut request =
                if rng.random_bool(self.insert_share(number as f64 / operations as f64)) {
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
            if options.is_set() {
                // Half of the requests meet on a few keys. The others let the set grow and shrink.
                let recent = number.saturating_sub(2 * threads)..=number;
                let among = if rng.random() {
                    0..=number.min(HOT_KEYS - 1)
                } else {
                    recent
                };
                request = on_set(request, keys[rng.random_range(among)]);
            }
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
            Workload::Extremes => {
                spread(&mut keys, options, rng);
                keys.shuffle(rng);
            }
            _ => keys.shuffle(rng),
        }
        Ok(keys)
    }
}

/// What a set is asked in place of `request`.
fn on_set(request: Request, key: i64) -> Request {
    match request {
        Request::Extract(_) => Request::Remove(key),
        Request::Peek(_) => Request::Contains(key),
        other => other.with_key(key),
    }
}

/// Spreads ascending `keys` over the whole range, from its least to its greatest.
fn spread(keys: &mut [i64], options: &Options, rng: &mut impl Rng) {
    let least = i128::from(*options.keys.start());
    let most = i128::from(*options.keys.end());
    let gaps = keys.len().saturating_sub(1).max(1) as i128;
    let middle = (least + most) / 2;
    let special = [
        least,
        least + 1,
        middle - 1,
        middle,
        middle + 1,
        most - 1,
        most,
    ];
    for (rank, key) in (0..).zip(keys) {
        *key = match options.repeats_keys() && rng.random_ratio(1, 4) {
            true => special[rng.random_range(0..special.len())].clamp(least, most),
            false => least + (most - least) * rank / gaps,
        } as i64;
    }
}
