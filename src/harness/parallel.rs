//! Works on several items at a time, and keeps their results in order.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError, mpsc};
use std::thread;

/// As much as a main thread has, so that a file reads the same alone and among others.
const WORKER_STACK: usize = 8 << 20;

pub(crate) fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// How many items are worked on at a time, and how many may be begun before one is taken.
#[derive(Clone, Copy)]
pub(crate) struct Pace {
    pub workers: usize,
    pub ahead: usize,
}

impl Pace {
    /// For searches, whose results are small and of which any may be the last.
    pub fn of_searches(workers: usize) -> Self {
        let ahead = 32 * workers;
        Pace { workers, ahead }
    }
}

/// Does `work` on each item and gives the results to `take` in the items' order, until that breaks
/// off. `work` gets a flag that is set once no result is wanted. One worker never reads ahead.
///
/// The threads are not rayon's: one of those that waited inside a check could pick up another
/// item, and spend the first one's time limit on it.
pub(crate) fn in_order<T: Send, R: Send>(
    mut items: impl Iterator<Item = T>,
    pace: Pace,
    work: impl Fn(T, &AtomicBool) -> R + Sync,
    mut take: impl FnMut(R) -> ControlFlow<()>,
) {
    let (unwanted, work) = (&AtomicBool::new(false), &work);
    let (orders, queue) = mpsc::channel();
    let queue = &Mutex::new(queue);
    thread::scope(|scope| {
        let (sender, results) = mpsc::channel();
        let start = |sender: mpsc::Sender<_>| {
            let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).recv();
            let worker = move || {
                while let Some((number, item)) = next().ok().filter(|_| !unwanted.load(Relaxed)) {
                    let result = catch_unwind(AssertUnwindSafe(|| work(item, unwanted)));
                    let _ = sender.send((number, result));
                }
            };
            let builder = thread::Builder::new().stack_size(WORKER_STACK);
            let started = builder.spawn_scoped(scope, worker);
            started
                .inspect_err(|error| tracing::debug!("going on with fewer threads: {error}"))
                .ok()
        };
        let senders = vec![sender; if pace.workers > 1 { pace.workers } else { 0 }];
        // Whichever way this ends, the workers find the queue closed.
        let orders = orders;
        if senders.into_iter().filter_map(start).count() == 0 {
            let _ = items.try_for_each(|item| take(work(item, unwanted)));
            return;
        }
        let (mut items, mut early, mut sent) = (items.fuse(), BTreeMap::new(), 0);
        for number in 0.. {
            for item in items.by_ref().take(pace.ahead - (sent - number)) {
                let _ = orders.send((sent, item));
                sent += 1;
            }
            if number == sent {
                break;
            }
            while !early.contains_key(&number) {
                early.extend(Some(results.recv().expect("the workers outlive the queue")));
            }
            let result = early.remove(&number).expect("it has arrived");
            if take(result.unwrap_or_else(|panic| resume_unwind(panic))).is_break() {
                break;
            }
        }
        unwanted.store(true, Relaxed);
    });
}
