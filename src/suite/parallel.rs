//! Works on several items at a time, and keeps their results in order.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{PoisonError, RwLock, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use super::budget::Budget;
use crate::check::{Exhausted, Limits};

/// As much as a main thread has, so that a file reads the same alone and among others.
const WORKER_STACK: usize = 8 << 20;

/// What one try at an item may spend.
pub(super) struct Allowance {
    pub limits: Limits,
    /// Whether this is only a share of the memory, so that a try with all of it may follow.
    pub is_share: bool,
}

impl Allowance {
    /// Whether a try that ended so should be made again with all of the memory.
    pub fn is_outgrown(&self, exhausted: Option<Exhausted>) -> bool {
        self.is_share && exhausted == Some(Exhausted::Memory)
    }
}

/// As [`in_order`], within the budget's memory for all the items. `work` gets their numbers too.
///
/// Each item gets a share of the memory. If `work` answers `None` to that, it gets the item again,
/// alone and with all of it, so that no verdict depends on what else was running.
pub(super) fn sharing_memory<T: Sync, R: Send>(
    items: &[T],
    budget: Budget,
    work: impl Fn(usize, &T, Allowance) -> Option<R> + Sync,
    mut take: impl FnMut(R),
) {
    // The allocator keeps for a thread much of what that has freed. So the workers' shares add
    // up to half of the memory, and only the calling thread ever has the whole.
    let workers = workers(items.len()) as u64;
    let turns = RwLock::new(());
    let with_share = |&(number, item): &(usize, &T)| {
        if workers == 1 {
            return Err((number, Duration::ZERO));
        }
        let _shared = turns.read().unwrap_or_else(PoisonError::into_inner);
        let share = budget.max_memory / (2 * workers);
        let (limits, is_share) = (budget.limits().max_memory(share), true);
        let start = Instant::now();
        work(number, item, Allowance { limits, is_share }).ok_or_else(|| (number, start.elapsed()))
    };
    let alone = |(number, spent)| {
        let _alone = turns.write().unwrap_or_else(PoisonError::into_inner);
        let (limits, is_share) = (budget.limits_with(|it| it.saturating_sub(spent)), false);
        work(number, &items[number], Allowance { limits, is_share })
            .expect("only a share is declined")
    };
    let numbered: Vec<_> = items.iter().enumerate().collect();
    in_order(&numbered, with_share, |it| take(it.unwrap_or_else(alone)));
}

/// How many of so many `items` are worked on at a time.
fn workers(items: usize) -> usize {
    thread::available_parallelism().map_or(1, |cores| items.min(cores.get()))
}

/// Does `work` on each item, on every core, and gives the results to `take` in the items' order.
///
/// The threads are not rayon's: one of those that waited inside a check could pick up another
/// item, and spend the first one's time limit on it.
fn in_order<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync, mut take: impl FnMut(R)) {
    let workers = workers(items.len());
    let (next, work) = (&AtomicUsize::new(0), &work);
    let mut taken = 0;
    thread::scope(|scope| {
        let (sender, results) = mpsc::channel();
        for sender in vec![sender; if workers > 1 { workers } else { 0 }] {
            let worker = move || {
                loop {
                    let number = next.fetch_add(1, Ordering::Relaxed);
                    let Some(item) = items.get(number) else { break };
                    if sender.send((number, work(item))).is_err() {
                        break;
                    }
                }
            };
            let builder = thread::Builder::new().stack_size(WORKER_STACK);
            if let Err(error) = builder.spawn_scoped(scope, worker) {
                tracing::debug!("going on with fewer threads: {error}");
            }
        }
        let mut early = BTreeMap::new();
        for (number, result) in results {
            early.insert(number, result);
            while let Some(result) = early.remove(&taken) {
                take(result);
                taken += 1;
            }
        }
    });
    // With no workers, that is all of them.
    items[taken..].iter().map(work).for_each(take);
}
