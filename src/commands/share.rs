//! Works on several items at a time, within one limit on memory.

use std::ops::ControlFlow;
use std::sync::{PoisonError, RwLock};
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
    // The allocator keeps for a thread much of what that has freed. So the workers' shares add
    // up to half of the memory, and only the calling thread ever has the whole.
    let workers = cores().min(items.len()).max(1);
    let turns = RwLock::new(());
    let with_share = |(number, item), _: &_| {
        if workers == 1 {
            return Err((number, Duration::ZERO));
        }
        let _shared = turns.read().unwrap_or_else(PoisonError::into_inner);
        let max_memory = budget.max_memory / (2 * workers as u64);
        let (budget, is_part) = (
            Budget {
                max_memory,
                ..budget
            },
            true,
        );
        let start = Instant::now();
        work(number, item, Share { budget, is_part }).ok_or_else(|| (number, start.elapsed()))
    };
    let alone = |(number, spent)| {
        let _alone = turns.write().unwrap_or_else(PoisonError::into_inner);
        let timeout = budget.timeout.map(|it| it.saturating_sub(spent));
        let (budget, is_part) = (Budget { timeout, ..budget }, false);
        work(number, &items[number], Share { budget, is_part }).expect("only a share is declined")
    };
    let ahead = items.len();
    in_order(
        &mut items.iter().enumerate(),
        Pace {
            workers,
            ahead,
            joins_in: false,
        },
        &with_share,
        &mut |result| {
            take(result.unwrap_or_else(alone));
            ControlFlow::Continue(())
        },
    );
}
