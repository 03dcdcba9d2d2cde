//! Seeded yields inside operations. Without them, threads that outnumber the cores hardly overlap.

use std::cell::RefCell;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use super::trail::Trail;
use crate::engine::place::Place;

/// One step in this many yields.
const PERIOD: u32 = 12;

/// Only the first reads of a run may yield, or a walk down a long list would yield all the way.
const READS_THAT_MAY_YIELD: u32 = 4;

thread_local! {
    static JITTER: RefCell<Option<Jitter>> = const { RefCell::new(None) };
}

/// One thread's source of yields.
pub(crate) struct Jitter {
    rng: Pcg32,
    reads_in_a_row: u32,
}

impl Jitter {
    /// Makes the calling thread yield at seeded steps from now on, or with no seed never.
    pub fn set(seed: Option<u64>) {
        JITTER.set(seed.map(|seed| Jitter {
            rng: Pcg32::seed_from_u64(seed),
            reads_in_a_row: 0,
        }));
    }

    /// A step that writes, at the caller's line.
    #[track_caller]
    pub fn step() {
        Self::point(false);
    }

    /// A step at the caller's line.
    #[track_caller]
    pub fn point(read: bool) {
        Trail::note(Place::caller());
        Self::may_yield(read);
    }

    /// As `may_yield`, for points that come so often that only some may count.
    #[cfg(feature = "cli")]
    pub fn seldom() {
        const ONE_IN: u32 = 8;
        let counts = |jitter: &mut Jitter| jitter.rng.random_ratio(1, ONE_IN);
        if JITTER.with_borrow_mut(|jitter| jitter.as_mut().is_some_and(counts)) {
            Self::may_yield(false);
        }
    }

    pub fn may_yield(read: bool) {
        let due = JITTER.with_borrow_mut(|jitter| {
            jitter.as_mut().is_some_and(|jitter| {
                jitter.reads_in_a_row = if read {
                    jitter.reads_in_a_row.saturating_add(1)
                } else {
                    0
                };
                jitter.reads_in_a_row <= READS_THAT_MAY_YIELD && jitter.rng.random_ratio(1, PERIOD)
            })
        });
        if due {
            std::thread::yield_now();
        }
    }
}
