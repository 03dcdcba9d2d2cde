//! Loom must show no execution that the memory model forbids, and still those that it allows.

use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};

use depq_check::harness::{Depq, Engine, Kind};
use depq_check::runtime::{Instrumented, fence};

use crate::{Atomic, RACE, Threads, explore, passes};

const THREE: Threads = &[&["insert 1"], &["extract_min"], &["extract_max"]];
const BOTH_ENDS: Threads = &[&["extract_min"], &["extract_max"]];

/// `side` is 1 for `extract_max` and 0 otherwise.
trait Lock: Default + Send + Sync + 'static {
    fn lock(&self, side: usize);
    fn unlock(&self, side: usize);
}

fn strong_or_relaxed(strong: bool, order: Ordering) -> Ordering {
    if strong { order } else { Relaxed }
}

#[derive(Default)]
struct Swap<const ACQUIRES: bool, const RELEASES: bool>(Atomic<bool>);

impl<const ACQUIRES: bool, const RELEASES: bool> Lock for Swap<ACQUIRES, RELEASES> {
    fn lock(&self, _: usize) {
        while self.0.swap(true, strong_or_relaxed(ACQUIRES, Acquire)) {
            self.0.wait_while(true, Relaxed);
        }
    }

    fn unlock(&self, _: usize) {
        self.0.store(false, strong_or_relaxed(RELEASES, Release));
    }
}

#[derive(Default)]
struct Cas(Atomic<bool>);

impl Lock for Cas {
    fn lock(&self, _: usize) {
        while (self.0.compare_exchange(false, true, Acquire, Relaxed)).is_err() {
            self.0.wait_while(true, Relaxed);
        }
    }

    fn unlock(&self, _: usize) {
        self.0.store(false, Release);
    }
}

#[derive(Default)]
struct Ticket {
    next: Atomic<u64>,
    serving: Atomic<u64>,
}

impl Lock for Ticket {
    fn lock(&self, _: usize) {
        let ticket = self.next.fetch_add(1, Relaxed);
        let mut serving = self.serving.load(Acquire);
        while serving != ticket {
            serving = self.serving.wait_while(serving, Acquire);
        }
    }

    fn unlock(&self, _: usize) {
        self.serving.fetch_add(1, Release);
    }
}

/// How a side of a [`Flags`] lock orders raising its flag before looking at the other's.
const SEQ_CST: u8 = 0;
const FENCE: u8 = 1;
const RELEASE_ONLY: u8 = 2;
const SEQ_CST_STORE_AND_FENCE: u8 = 3;
const SEQ_CST_STORE_ONLY: u8 = 4;

/// Burns and Lamport's lock for two threads, in which side 1 gives way.
#[derive(Default)]
struct Flags<const FIRST: u8, const SECOND: u8>([Atomic<bool>; 2]);

impl<const FIRST: u8, const SECOND: u8> Lock for Flags<FIRST, SECOND> {
    fn lock(&self, side: usize) {
        let (mine, theirs, how) = (&self.0[side], &self.0[1 - side], [FIRST, SECOND][side]);
        let (raise, look, fenced) = match how {
            SEQ_CST => (SeqCst, SeqCst, false),
            FENCE => (Release, Acquire, true),
            RELEASE_ONLY => (Release, SeqCst, false),
            _ => (SeqCst, Acquire, how == SEQ_CST_STORE_AND_FENCE),
        };
        loop {
            mine.store(true, raise);
            if fenced {
                fence::<Instrumented>(SeqCst);
            }
            if side == 0 {
                theirs.wait_while(true, look);
                return;
            }
            if !theirs.load(look) {
                return;
            }
            mine.store(false, Release);
            theirs.wait_while(true, look);
        }
    }

    fn unlock(&self, side: usize) {
        self.0[side].store(false, Release);
    }
}

/// How many there are of each of the keys 0 to 3. Only the lock orders the accesses.
#[derive(Default)]
struct Counts<L>(L, [Atomic<u64>; 4]);

impl<L: Lock> Counts<L> {
    fn take(&self, side: usize, mut keys: impl Iterator<Item = usize>) -> Option<i64> {
        self.0.lock(side);
        let found = keys.find_map(|key| Some((key, self.1[key].load(Relaxed).checked_sub(1)?)));
        if let Some((key, left)) = found {
            self.1[key].store(left, Relaxed);
        }
        self.0.unlock(side);
        found.map(|(key, _)| key as i64)
    }
}

impl<L: Lock> Depq for Counts<L> {
    fn insert(&self, key: i64) {
        self.0.lock(0);
        let count = &self.1[key as usize];
        count.store(count.load(Relaxed) + 1, Relaxed);
        self.0.unlock(0);
    }

    fn extract_min(&self) -> Option<i64> {
        self.take(0, 0..4)
    }

    fn extract_max(&self) -> Option<i64> {
        self.take(1, (0..4).rev())
    }
}

#[test]
fn swap_cas_and_ticket_locks_pass() {
    for threads in [RACE, THREE] {
        passes::<Counts<Swap<true, true>>>(&[2], threads);
        passes::<Counts<Cas>>(&[2], threads);
        passes::<Counts<Ticket>>(&[2], threads);
    }
}

#[test]
fn a_lock_that_rests_on_the_order_of_seq_cst_operations_passes() {
    passes::<Counts<Flags<SEQ_CST, SEQ_CST>>>(&[2], BOTH_ENDS);
    passes::<Counts<Flags<SEQ_CST, FENCE>>>(&[2], BOTH_ENDS);
    passes::<Counts<Flags<FENCE, SEQ_CST>>>(&[2], BOTH_ENDS);
    passes::<Counts<Flags<FENCE, FENCE>>>(&[2], BOTH_ENDS);
}

#[test]
fn a_lock_with_too_weak_an_ordering_fails_under_loom_alone() {
    fn kinds<L: Lock>() -> [Option<Kind>; 2] {
        let kind = |engine| {
            explore::<Counts<L>>(engine, &[2], BOTH_ENDS)
                .unwrap()
                .kind()
        };
        [Engine::Shuttle, Engine::Loom].map(kind)
    }
    let expected = [None, Some(Kind::NotLinearizable)];
    assert_eq!(kinds::<Swap<false, false>>(), expected);
    assert_eq!(kinds::<Swap<true, false>>(), expected);
    assert_eq!(kinds::<Swap<false, true>>(), expected);
    assert_eq!(kinds::<Flags<RELEASE_ONLY, RELEASE_ONLY>>(), expected);
    type OneFence = Flags<SEQ_CST_STORE_AND_FENCE, SEQ_CST_STORE_ONLY>;
    assert_eq!(kinds::<OneFence>(), expected);
}

/// Room for one key, and so correct if there is one insert in all.
#[derive(Default)]
struct Slot(Atomic<i64>);

impl Depq for Slot {
    fn insert(&self, key: i64) {
        self.0.store(key, SeqCst);
    }

    fn extract_min(&self) -> Option<i64> {
        Some(self.0.swap(0, SeqCst)).filter(|&key| key != 0)
    }

    fn extract_max(&self) -> Option<i64> {
        self.extract_min()
    }
}

#[test]
fn a_swap_never_misses_a_store() {
    passes::<Slot>(&[], RACE);
    passes::<Slot>(&[], THREE);
}
