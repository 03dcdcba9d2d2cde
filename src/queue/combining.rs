//! Algorithm 1 with CC-Synch at each end (Section 4 of the paper).

use super::cc_synch::CcSynch;
use super::generic::{Generic, constructors};
use super::{Heap, Key, PriorityQueue};
use crate::End;
use crate::runtime::{Native, Runtime};

/// A DEPQ for any number of threads. At each end, one of the waiting threads performs a whole
/// batch of extracts for the others. Inserts never wait for it.
///
/// ```
/// use depq_check::queue::CombiningDepq;
///
/// let queue = CombiningDepq::new();
/// queue.insert('b');
/// queue.insert('a');
/// assert_eq!(queue.extract_min(), Some('a'));
/// ```
pub struct CombiningDepq<K: Key, Q = Heap<K>, R: Runtime = Native> {
    generic: Generic<K, Q, R>,
    combiners: [CcSynch<Option<K>, R>; 2],
}

constructors!(CombiningDepq {
    combiners: End::BOTH.map(CcSynch::new)
});

impl<K: Key, Q: PriorityQueue<K, R>, R: Runtime> CombiningDepq<K, Q, R> {
    /// Adds `key`.
    pub fn insert(&self, key: K) {
        self.generic.insert(key);
    }

    /// Removes a smallest key, or returns `None` if there is none.
    pub fn extract_min(&self) -> Option<K> {
        self.extract(End::Min)
    }

    /// Removes a largest key, or returns `None` if there is none.
    pub fn extract_max(&self) -> Option<K> {
        self.extract(End::Max)
    }

    fn extract(&self, end: End) -> Option<K> {
        self.combiners[end as usize].run(|| self.generic.extract(end), || ())
    }

    /// How many extracts a combiner has served at a time, on average.
    #[cfg(feature = "cli")]
    pub(crate) fn mean_batch(&mut self) -> Option<f64> {
        super::cc_synch::mean_batch(self.combiners.each_mut().map(CcSynch::tally))
    }
}
