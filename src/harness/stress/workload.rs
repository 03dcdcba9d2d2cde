//! What the threads of a round are asked to do.

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::End;
use crate::harness::Request;

/// How many keys [`Workload::FewKeys`] draws from.
const FEW_KEYS: i64 = 8;

/// The mix of operations in a round. Keys are distinct and in random order unless it says otherwise.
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
}

/// The requests of one round.
pub(super) struct Plan {
    /// Inserted by one thread before the others start.
    pub prefill: Vec<i64>,
    pub threads: Vec<Vec<Request>>,
    /// How many inserts there are in all.
    pub inserts: usize,
}

impl Workload {
    #[cfg(feature = "cli")]
    pub(crate) const ALL: [Workload; 7] = [
        Workload::Balanced,
        Workload::InsertHeavy,
        Workload::Drain,
        Workload::NearlyEmpty,
        Workload::OneEnd,
        Workload::Ascending,
        Workload::FewKeys,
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
        }
    }

    /// Deals `operations` requests to `threads` threads. With `dual_consumer`, the first thread
    /// has the min end and the last has the max end.
    pub(super) fn plan(
        self,
        seed: u64,
        threads: usize,
        operations: usize,
        dual_consumer: bool,
    ) -> Plan {
        let mut rng = Pcg64Mcg::seed_from_u64(seed);
        let (insert_share, prefilled) = match self {
            Workload::InsertHeavy => (0.8, 0),
            Workload::Drain => (0.0, operations - operations / 10),
            Workload::NearlyEmpty => (1.0 / 3.0, 0),
            _ => (0.5, 0),
        };
        let mut keys: Vec<i64> = (1..=operations as i64).collect();
        match self {
            Workload::Ascending => {}
            Workload::FewKeys => keys.fill_with(|| rng.random_range(1..=FEW_KEYS)),
            _ => keys.shuffle(&mut rng),
        }
        let mut plan = Plan {
            prefill: keys[..prefilled].to_vec(),
            threads: vec![Vec::new(); threads],
            inserts: prefilled,
        };
        for (number, key) in keys.into_iter().enumerate() {
            let request = if rng.random_bool(insert_share) {
                plan.inserts += 1;
                Request::Insert(key)
            } else if self == Workload::OneEnd || rng.random() {
                Request::Extract(End::Min)
            } else {
                Request::Extract(End::Max)
            };
            let thread = match request {
                Request::Extract(End::Min) if dual_consumer => 0,
                Request::Extract(End::Max) if dual_consumer => threads - 1,
                _ => number % threads,
            };
            plan.threads[thread].push(request);
        }
        plan
    }
}
