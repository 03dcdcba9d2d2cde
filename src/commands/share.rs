//! Works on several items at a time, within one limit on memory.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError, RwLock};
use std::time::{Duration, Instant};

use super::budget::Budget;
use crate::check::Exhausted;
use crate::parallel::{Pace, cores, in_order};

/// What one try at an item may spend.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(super) struct Share {
    pub budget: Budget,
    /// Whether this is only a share of the memory, so that a try with all of it may follow.
    pub is_part: bool,
}

impl Share {
    /// Whether a try that ended so should be made again with all of the memory.
    pub fn is_outgrown(&self, exhausted: Option<Exhausted>) -> bool {
        self.is_part && exhausted == Some(Exhausted::Memory)
    }
}

/// As [`in_order`], within the budget's memory for all the items. `work` gets their numbers too.
///
/// Each item gets a share of the memory. If `work` answers `None` to that, it gets the item again,
/// alone and with all of it, so that no verdict depends on what else was running.
pub(super) fn sharing_memory<T: Sync, R: Send>(
    items: &[T],
    budget: Budget,
    work: impl Fn(usize, &T, Share) -> Option<R> + Sync,
    mut take: impl FnMut(R),
) {
    // The results wait here, so that the threads' code is compiled once for all types of result.
    let results = Mutex::new(HashMap::new());
    let results = || results.lock().unwrap_or_else(PoisonError::into_inner);
    let attempt = |number: usize, share| {
        let result = work(number, &items[number], share)?;
        results().insert(number, result);
        Some(())
    };
    share_out(items.len(), budget, &attempt, &mut |number| {
        let result = results().remove(&number);
        take(result.expect("its work is done"));
    });
}

fn share_out(
    count: usize,
    budget: Budget,
    work: &(dyn Fn(usize, Share) -> Option<()> + Sync),
    done: &mut dyn FnMut(usize),
) {
    // The allocator keeps for a thread much of what that has freed. So the workers' shares add
    // up to half of the memory, and only the calling thread ever has the whole.
    let workers = cores().min(count).max(1);
    let turns = RwLock::new(());
    // Gives the time that it spent in vain, if the item needs all of the memory.
    let with_share = |number: usize, _: &_| {
        if workers == 1 {
            return (number, Some(Duration::ZERO));
        }
        let _shared = turns.read().unwrap_or_else(PoisonError::into_inner);
        let (mut budget, is_part) = (budget, true);
        budget.max_memory /= 2 * workers as u64;
        let start = Instant::now();
        let declined = work(number, Share { budget, is_part }).is_none();
        (number, declined.then(|| start.elapsed()))
    };
    let pace = Pace {
        workers,
        ahead: count,
        joins_in: false,
    };
    in_order(&mut (0..count), pace, &with_share, &mut |(
        number,
        spent,
    )| {
        if let Some(spent) = spent {
            let _alone = turns.write().unwrap_or_else(PoisonError::into_inner);
            let timeout = budget.timeout.map(|it| it.saturating_sub(spent));
            let (budget, is_part) = (Budget { timeout, ..budget }, false);
            work(number, Share { budget, is_part }).expect("only a share is declined");
        }
        done(number);
        ControlFlow::Continue(())
    });
}
