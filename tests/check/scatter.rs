//! Seeded histories built the other way round from a simulation: first a sequential run, and then
//! a call of random length around each of its operations.

use std::collections::BTreeSet;

use depq_check::End;
use depq_check::history::{Answer, DepqOp, Operation};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::simulate::{perform, set_answer};

#[derive(Clone, Copy, Debug)]
pub struct Scatter {
    pub operations: usize,
    /// About how many operations are in progress at a time.
    pub overlap: f64,
    pub keys: u32,
    /// At 1 all keys are as likely, and above that the small ones are more so.
    pub skew: f64,
    /// The share of inserts. The queue stays small below a half, and grows above it.
    pub inserts: f64,
    /// The chance that an operation is pending.
    pub pending: f64,
    /// The chance that a pending operation took effect.
    pub effective: f64,
}

impl Scatter {
    /// A linearizable history, in which each operation has a thread of its own.
    pub fn run(&self, seed: u64) -> Vec<Operation<DepqOp>> {
        let rng = &mut Pcg64Mcg::seed_from_u64(seed);
        let mut queue = BTreeSet::new();
        let operation = |index: usize| {
            let mut action = match rng.random_bool(self.inserts) {
                true => {
                    let share = rng.random::<f64>().powf(self.skew);
                    DepqOp::Insert((share * f64::from(self.keys)) as i64)
                }
                false => DepqOp::Extract(End::BOTH[rng.random_range(0..2)], Answer::Unknown),
            };
            let is_pending = rng.random_bool(self.pending);
            if !is_pending || rng.random_bool(self.effective) {
                action = perform(&mut queue, action, index);
            }
            if is_pending {
                set_answer(&mut action, Answer::Unknown);
            }
            // Exponential lengths, with the operations ten ticks apart.
            let mut length = || (-5.0 * self.overlap * (1.0 - rng.random::<f64>()).ln()) as i64;
            let point = 10 * index as i64;
            Operation {
                thread: index as u32,
                action,
                call: point - length(),
                ret: (!is_pending).then(|| point + length()),
            }
        };
        (0..self.operations).map(operation).collect()
    }
}
