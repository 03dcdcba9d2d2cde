//! How concurrent a history is.

use super::Operation;

/// How many operations there are, and how many of them were called while another was running.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Overlap {
    pub operations: u64,
    pub overlapping: u64,
}

impl Overlap {
    /// Counts `operations`, which may come in any order. A pending one runs for ever.
    pub fn of<A>(operations: impl Iterator<Item = Operation<A>> + Clone) -> Self {
        let times = operations.map(|op| (op.call, op.ret.unwrap_or(i64::MAX)));
        if times.clone().is_sorted() {
            return Self::of_sorted(times);
        }
        let mut times: Vec<_> = times.collect();
        times.sort_unstable();
        Self::of_sorted(times)
    }

    fn of_sorted(times: impl IntoIterator<Item = (i64, i64)>) -> Self {
        let (mut overlap, mut busy_until) = (Overlap::default(), i64::MIN);
        for (call, ret) in times {
            overlap.operations += 1;
            overlap.overlapping += u64::from(call < busy_until);
            busy_until = busy_until.max(ret);
        }
        overlap
    }

    /// The share of the operations that overlap, from 0 to 1.
    pub fn share(self) -> f64 {
        self.overlapping as f64 / self.operations.max(1) as f64
    }
}
