//! Every queue over every base, behind one trait.

use std::sync::Mutex;

use depq_check::End;
use depq_check::queue::{
    CombiningDepq, DualDepq, Inserter, Key, ListDepq, LockedDepq, MaxEnd, MinEnd, PriorityQueue,
    SkipListDepq,
};

pub trait Queue<K>: Send + Sync + 'static {
    /// The most keys that it keeps once both ends have run empty: each list's head, by default.
    const KEPT: usize = 2;

    fn put(&self, key: K);
    fn take(&self, end: End) -> Option<K>;
}

/// The handles of a [`DualDepq`], with each end lent to one thread at a time.
pub struct Handles<K, Q>(Inserter<K, Q>, Mutex<MinEnd<K, Q>>, Mutex<MaxEnd<K, Q>>);

impl<K, Q> From<DualDepq<K, Q>> for Handles<K, Q> {
    fn from(queue: DualDepq<K, Q>) -> Self {
        let (inserter, min, max) = queue.split();
        Handles(inserter, min.into(), max.into())
    }
}

impl<K: Key, Q: PriorityQueue<K> + Send + Sync + 'static> Queue<K> for Handles<K, Q> {
    fn put(&self, key: K) {
        self.0.insert(key);
    }

    fn take(&self, end: End) -> Option<K> {
        match end {
            End::Min => self
                .1
                .lock()
                .unwrap_or_else(|e| e.into_inner())
                .extract_min(),
            End::Max => self
                .2
                .lock()
                .unwrap_or_else(|e| e.into_inner())
                .extract_max(),
        }
    }
}

macro_rules! shared_queues {
    ($($queue:ident $(<$base:ident>)? $(keeps $kept:literal)?),*) => {$(
        impl<K: Key $(, $base: PriorityQueue<K> + Send + Sync + 'static)?> Queue<K> for $queue<K $(, $base)?> {
            $(const KEPT: usize = $kept;)?

            fn put(&self, key: K) {
                self.insert(key);
            }

            fn take(&self, end: End) -> Option<K> {
                match end {
                    End::Min => self.extract_min(),
                    End::Max => self.extract_max(),
                }
            }
        }
    )*};
}

shared_queues!(LockedDepq<Q>, CombiningDepq<Q>, ListDepq, SkipListDepq keeps 4);

/// Makes a module of tests, each of which hands one empty queue to the function `$test`.
macro_rules! test_queues {
    (all: $test:ident) => {
        mod $test {
            crate::queues::test_queues!(@delete $test);
            crate::queues::test_queues!(@base $test, heap, Heap);
            crate::queues::test_queues!(@base $test, list, List);
            crate::queues::test_queues!(@base $test, skip_list, SkipList);

            #[test]
            fn list_based() {
                super::$test(depq_check::queue::ListDepq::new());
            }

            #[test]
            fn shared_skip_list() {
                super::$test(depq_check::queue::SkipListDepq::new());
            }
        }
    };
    (with_delete: $test:ident) => {
        mod $test {
            crate::queues::test_queues!(@delete $test);
        }
    };
    (@delete $test:ident) => {
        crate::queues::test_queues!(@base $test, heap_with_delete, Heap, with_delete);
        crate::queues::test_queues!(@base $test, skip_list_with_delete, SkipList, with_delete);
    };
    (@base $test:ident, $name:ident, $base:ident $(, $option:ident)?) => {
        mod $name {
            use depq_check::queue::{CombiningDepq, DualDepq, LockedDepq, $base};

            #[test]
            fn dual() {
                let queue = DualDepq::<_, $base<_>>::default()$(.$option())?;
                super::super::$test(crate::queues::Handles::from(queue));
            }

            #[test]
            fn locked() {
                super::super::$test(LockedDepq::<_, $base<_>>::default()$(.$option())?);
            }

            #[test]
            fn combining() {
                super::super::$test(CombiningDepq::<_, $base<_>>::default()$(.$option())?);
            }
        }
    };
}

pub(crate) use test_queues;
