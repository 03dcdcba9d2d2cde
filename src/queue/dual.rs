//! The dual-consumer DEPQ: Algorithm 1, with ownership to keep each end to one consumer.

use std::sync::Arc;

use super::generic::{Generic, constructors};
use super::{Heap, Key, PriorityQueue};
use crate::End;
use crate::runtime::{Native, Runtime};

/// A DEPQ for any number of inserters and one consumer at each end. It is lock-free if its
/// bases are.
///
/// ```
/// use depq_check::queue::DualDepq;
///
/// let (inserter, mut min, mut max) = DualDepq::new().split();
/// inserter.insert(1);
/// inserter.clone().insert(2);
/// std::thread::scope(|scope| {
///     scope.spawn(|| assert_eq!(min.extract_min(), Some(1)));
///     scope.spawn(|| assert_eq!(max.extract_max(), Some(2)));
/// });
/// ```
///
/// With two consumers at one end it would not be linearizable, so that does not compile. An end
/// cannot be shared:
///
/// ```compile_fail,E0499
/// use depq_check::queue::DualDepq;
///
/// let (inserter, mut min, mut max) = DualDepq::new().split();
/// inserter.insert(1);
/// inserter.clone().insert(2);
/// std::thread::scope(|scope| {
///     scope.spawn(|| assert_eq!(min.extract_min(), Some(1)));
///     scope.spawn(|| assert_eq!(min.extract_min(), Some(2)));
/// });
/// ```
///
/// Nor can either be cloned:
///
/// ```compile_fail,E0599
/// let (_, min, _) = depq_check::queue::DualDepq::<u32>::new().split();
/// let second = min.clone();
/// ```
///
/// ```compile_fail,E0599
/// let (_, _, max) = depq_check::queue::DualDepq::<u32>::new().split();
/// let second = max.clone();
/// ```
pub struct DualDepq<K, Q = Heap<K>, R: Runtime = Native> {
    generic: Generic<K, Q, R>,
}

constructors!(DualDepq {});

/// Inserts into a [`DualDepq`]. Clone it for more inserters.
pub struct Inserter<K, Q = Heap<K>, R: Runtime = Native>(Arc<Generic<K, Q, R>>);

/// The only consumer at the min end of a [`DualDepq`].
pub struct MinEnd<K, Q = Heap<K>, R: Runtime = Native>(Arc<Generic<K, Q, R>>);

/// The only consumer at the max end of a [`DualDepq`].
pub struct MaxEnd<K, Q = Heap<K>, R: Runtime = Native>(Arc<Generic<K, Q, R>>);

impl<K, Q, R: Runtime> DualDepq<K, Q, R> {
    /// Hands out the inserter and the two ends. The queue lives as long as any of them.
    #[allow(
        clippy::type_complexity,
        reason = "an alias would hide the three handles"
    )]
    pub fn split(self) -> (Inserter<K, Q, R>, MinEnd<K, Q, R>, MaxEnd<K, Q, R>) {
        let generic = Arc::new(self.generic);
        (
            Inserter(generic.clone()),
            MinEnd(generic.clone()),
            MaxEnd(generic),
        )
    }
}

impl<K: Key, Q: PriorityQueue<K, R>, R: Runtime> Inserter<K, Q, R> {
    /// Adds `key`.
    pub fn insert(&self, key: K) {
        self.0.insert(key);
    }
}

impl<K, Q, R: Runtime> Clone for Inserter<K, Q, R> {
    fn clone(&self) -> Self {
        Inserter(self.0.clone())
    }
}

impl<K: Key, Q: PriorityQueue<K, R>, R: Runtime> MinEnd<K, Q, R> {
    /// Removes a smallest key, or returns `None` if there is none.
    pub fn extract_min(&mut self) -> Option<K> {
        self.0.extract(End::Min)
    }
}

impl<K: Key, Q: PriorityQueue<K, R>, R: Runtime> MaxEnd<K, Q, R> {
    /// Removes a largest key, or returns `None` if there is none.
    pub fn extract_max(&mut self) -> Option<K> {
        self.0.extract(End::Max)
    }
}
