//! [`Depq`] for the queues of this crate.

use super::traits::Depq;
use crate::End;
use crate::queue::{CombiningDepq, ListDepq, LockedDepq, PriorityQueue, SkipListDepq};
use crate::runtime::Runtime;

/// A base that threads can share.
pub(crate) trait SharedBase<R: Runtime>:
    PriorityQueue<i64, R> + Send + Sync + 'static
{
}

impl<R: Runtime, Q: PriorityQueue<i64, R> + Send + Sync + 'static> SharedBase<R> for Q {}

/// The methods of [`Depq`], from a function that inserts a key and one that extracts at an end.
/// Given neither, it takes the type's own methods of the same names.
macro_rules! forward {
    (fn $name:ident, $end:expr, $extract:expr) => {
        fn $name(&self) -> Option<i64> {
            let extract: fn(&Self, $crate::End) -> Option<i64> = $extract;
            extract(self, $end)
        }
    };
    () => {
        forward!(Self::insert, |queue, end| match end {
            End::Min => Self::extract_min(queue),
            End::Max => Self::extract_max(queue),
        });
    };
    ($insert:expr, $extract:expr) => {
        fn insert(&self, key: i64) {
            let insert: fn(&Self, i64) = $insert;
            insert(self, key);
        }

        forward!(fn extract_min, $crate::End::Min, $extract);
        forward!(fn extract_max, $crate::End::Max, $extract);
    };
}

#[cfg(feature = "cli")]
pub(crate) use forward;

impl<Q: SharedBase<R>, R: Runtime> Depq for LockedDepq<i64, Q, R> {
    forward!();
}

impl<Q: SharedBase<R>, R: Runtime> Depq for CombiningDepq<i64, Q, R> {
    forward!();
}

impl<R: Runtime> Depq for ListDepq<i64, R> {
    forward!();
}

impl<R: Runtime> Depq for SkipListDepq<i64, R> {
    forward!();
}
