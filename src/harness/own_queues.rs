//! [`Depq`] for the queues of this crate.

use crate::harness::Depq;
use crate::queue::{CombiningDepq, ListDepq, LockedDepq, PriorityQueue};
use crate::runtime::Runtime;

/// A base that threads can share.
pub(crate) trait SharedBase<R: Runtime>:
    PriorityQueue<i64, R> + Send + Sync + 'static
{
}

impl<R: Runtime, Q: PriorityQueue<i64, R> + Send + Sync + 'static> SharedBase<R> for Q {}

macro_rules! forward {
    () => {
        fn insert(&self, key: i64) {
            Self::insert(self, key);
        }

        fn extract_min(&self) -> Option<i64> {
            Self::extract_min(self)
        }

        fn extract_max(&self) -> Option<i64> {
            Self::extract_max(self)
        }
    };
}

impl<Q: SharedBase<R>, R: Runtime> Depq for LockedDepq<i64, Q, R> {
    forward!();
}

impl<Q: SharedBase<R>, R: Runtime> Depq for CombiningDepq<i64, Q, R> {
    forward!();
}

impl<R: Runtime> Depq for ListDepq<i64, R> {
    forward!();
}
