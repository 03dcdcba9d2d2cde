//! Whose turn it is to consume at one end: CC-Synch, with a way round it while nobody waits.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_utils::CachePadded;

use super::spin_lock::SpinLock;
use crate::End;
use crate::queue::cc_synch::CcSynch;
use crate::runtime::{Atomic, Runtime};

/// A request that finds the lock free serves itself. Any other joins CC-Synch, whose combiner takes
/// the lock for its batch. That spares a request which meets no other two cache lines.
pub(super) struct Turns<T: Send + 'static, R: Runtime> {
    lock: CachePadded<Lock<R>>,
    combiner: CcSynch<T, R>,
}

struct Lock<R: Runtime> {
    /// Guards the number of requests so far.
    served: SpinLock<u64, R>,
    /// Set while a combiner waits or works, so that later requests queue behind it. It is Relaxed,
    /// since it only keeps things fair.
    is_wanted: Atomic<bool, R>,
}

/// Counts a batch of so many `requests`, and gives their numbers.
#[inline]
fn count(served: &mut u64, requests: u64) -> Range<u64> {
    *served += requests;
    *served - requests..*served
}

impl<T: Send + 'static, R: Runtime> Turns<T, R> {
    pub fn new(end: End) -> Self {
        Turns {
            lock: CachePadded::new(Lock {
                served: SpinLock::new(0),
                is_wanted: Atomic::new(false),
            }),
            combiner: CcSynch::new(end),
        }
    }

    /// As [`CcSynch::run`]. `close` gets the numbers of its batch's requests, and may be left out
    /// if `serve` panics.
    #[inline]
    pub fn run(&self, mut serve: impl FnMut() -> T, close: impl FnOnce(Range<u64>)) -> T {
        if !self.lock.is_wanted.load(Relaxed)
            && let Some(mut held) = self.lock.served.try_lock()
        {
            let result = serve();
            close(count(held.value(), 1));
            return result;
        }
        self.combine(serve, close)
    }

    #[inline(never)]
    fn combine(&self, mut serve: impl FnMut() -> T, close: impl FnOnce(Range<u64>)) -> T {
        let batch = std::cell::Cell::new(None);
        let serve = || {
            let (held, served) = batch.take().unwrap_or_else(|| {
                self.lock.is_wanted.store(true, Relaxed);
                (self.lock.served.lock(), 0)
            });
            batch.set(Some((held, served + 1)));
            serve()
        };
        self.combiner.run(serve, || {
            let (mut held, served) = batch.take().expect("a combiner serves itself first");
            self.lock.is_wanted.store(false, Relaxed);
            close(count(held.value(), served));
        })
    }

    /// As [`CcSynch::tally`]. A request that served itself is a batch of one.
    #[cfg(feature = "cli")]
    pub fn tally(&mut self) -> (u64, u64) {
        let ((batches, combined), served) = (self.combiner.tally(), *self.lock.served.get_mut());
        (batches + served - combined, served)
    }
}
