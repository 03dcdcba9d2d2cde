//! Whose turn it is to consume at one end: CC-Synch, with a way round it while nobody waits.

use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;

use crate::End;
use crate::queue::cc_synch::CcSynch;
use crate::runtime::{Atomic, Cell, Runtime};

/// A request that finds the lock free serves itself. Any other joins CC-Synch, whose combiner takes
/// the lock for its batch. That spares a request which meets no other two cache lines.
pub(super) struct Turns<T: Send + 'static, R: Runtime> {
    lock: CachePadded<Lock<R>>,
    combiner: CcSynch<T, R>,
}

struct Lock<R: Runtime> {
    is_held: Atomic<bool, R>,
    /// Set while a combiner waits or works, so that later requests queue behind it. It is Relaxed,
    /// since it only keeps things fair.
    is_wanted: Atomic<bool, R>,
    /// The holder's: the batches and requests so far.
    tally: Cell<(u64, u64), R>,
}

struct Held<'a, R: Runtime>(&'a Lock<R>);

impl<R: Runtime> Lock<R> {
    #[inline]
    fn try_take(&self) -> Option<Held<'_, R>> {
        // Acquire pairs with the store in `drop`.
        (!self.is_held.swap(true, Acquire)).then(|| Held(self))
    }

    fn take(&self) -> Held<'_, R> {
        self.is_wanted.store(true, Relaxed);
        loop {
            // Relaxed: the swap reads it again.
            self.is_held.wait_while(true, Relaxed);
            if let Some(held) = self.try_take() {
                return held;
            }
        }
    }
}

impl<R: Runtime> Held<'_, R> {
    /// Counts a batch, and gives the numbers of its requests.
    #[inline]
    fn count(&self, served: u64) -> Range<u64> {
        // SAFETY: we hold the lock.
        let tally = unsafe { self.0.tally.get_mut() };
        *tally = (tally.0 + 1, tally.1 + served);
        tally.1 - served..tally.1
    }
}

impl<R: Runtime> Drop for Held<'_, R> {
    #[inline]
    fn drop(&mut self) {
        // Release pairs with the swap in `try_take`.
        self.0.is_held.store(false, Release);
    }
}

impl<T: Send + 'static, R: Runtime> Turns<T, R> {
    pub fn new(end: End) -> Self {
        Turns {
            lock: CachePadded::new(Lock {
                is_held: Atomic::new(false),
                is_wanted: Atomic::new(false),
                tally: Cell::new((0, 0)),
            }),
            combiner: CcSynch::new(end),
        }
    }

    /// As [`CcSynch::run`]. `close` gets the numbers of its batch's requests, and may be left out
    /// if `serve` panics.
    #[inline]
    pub fn run(&self, mut serve: impl FnMut() -> T, close: impl FnOnce(Range<u64>)) -> T {
        if !self.lock.is_wanted.load(Relaxed)
            && let Some(held) = self.lock.try_take()
        {
            let result = serve();
            close(held.count(1));
            return result;
        }
        self.combine(serve, close)
    }

    #[inline(never)]
    fn combine(&self, mut serve: impl FnMut() -> T, close: impl FnOnce(Range<u64>)) -> T {
        let batch = std::cell::Cell::new(None);
        let serve = || {
            let (held, served) = batch.take().unwrap_or_else(|| (self.lock.take(), 0));
            batch.set(Some((held, served + 1)));
            serve()
        };
        self.combiner.run(serve, || {
            let (held, served) = batch.take().expect("a combiner serves itself first");
            self.lock.is_wanted.store(false, Relaxed);
            close(held.count(served));
        })
    }

    /// The mean number of requests in a batch, over all of `instances`.
    #[cfg(feature = "cli")]
    pub fn mean_batch(instances: &mut [Self]) -> Option<f64> {
        // SAFETY: `&mut` means that no request is under way.
        let tallies = instances.iter().map(|it| unsafe { *it.lock.tally.peek() });
        let (batches, requests) = tallies.fold((0, 0), |sum, it| (sum.0 + it.0, sum.1 + it.1));
        (batches > 0).then(|| requests as f64 / batches as f64)
    }
}
