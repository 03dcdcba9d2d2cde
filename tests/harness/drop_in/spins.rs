//! Spin loops: waiting and back-off pass, and a livelock is a hang.

use depq_check::drop_in::sync::atomic::{AtomicBool, AtomicU32, Ordering::*};
use depq_check::drop_in::sync::{Condvar, Mutex};
use depq_check::drop_in::{boxed::Box, hint, thread};
use depq_check::harness::{Explore, Kind, Scenario, Strategy, Subject};

use super::{BOTH_ENDS, Behind, Lock, THREE, lock_fails, lock_passes};
use crate::{Guarded, Sorted, is_refused, passes};

/// Test and test-and-set, with exponential back-off.
#[derive(Default)]
struct Backoff<const ATOMIC: bool>(AtomicBool);

impl<const ATOMIC: bool> Lock for Backoff<ATOMIC> {
    fn lock(&self) {
        let mut step = 0;
        loop {
            while self.0.load(Relaxed) {
                match step {
                    0..=6 => (0..1 << step).for_each(|_| hint::spin_loop()),
                    _ => thread::yield_now(),
                }
                step += 1;
            }
            if !ATOMIC {
                return self.0.store(true, SeqCst);
            } else if !self.0.swap(true, Acquire) {
                return;
            }
        }
    }

    fn unlock(&self) {
        self.0.store(false, Release);
    }
}

#[test]
fn test_and_test_and_set_with_back_off() {
    lock_passes::<Backoff<true>>();
    lock_fails::<Backoff<false>>(Kind::DataRace, "writes a cell");
}

#[test]
fn every_strategy_sees_through_it() {
    let explore = Explore::new(Subject::new(
        "mine",
        Sorted::<Behind<Backoff<true>>>::default,
    ));
    let scenario = Scenario::new(&[2], BOTH_ENDS).unwrap();
    let unbounded = explore.clone().preemptions(None).run(&scenario).unwrap();
    assert!(unbounded.complete(), "{unbounded}");
    for strategy in [Strategy::Pct, Strategy::Random] {
        let sampled = explore.clone().strategy(strategy).iterations(300);
        sampled.generate(3).unwrap().assert_linearizable();
    }
}

const BARE: u8 = 0;
const COUNTS: u8 = 1;
const ALLOCATES: u8 = 2;
const BACKS_OFF_FIRST: u8 = 3;
const BARGES_IN: u8 = 4;
const NEVER_UNLOCKS: u8 = 5;
const BARE_AND_NEVER_UNLOCKS: u8 = 6;
const NEVER_RELOADS: u8 = 7;
const COUNTS_FOR_EVER: u8 = 8;

#[derive(Default)]
struct Swap<const HOW: u8>(AtomicBool, AtomicU32);

impl<const HOW: u8> Lock for Swap<HOW> {
    fn lock(&self) {
        if HOW == BACKS_OFF_FIRST {
            for _ in 0..500 {
                self.1.load(Relaxed);
                hint::spin_loop();
            }
        }
        if HOW == COUNTS_FOR_EVER {
            while self.1.fetch_add(2, Relaxed) != 1 {}
        }
        let mut tries = 0;
        while self.0.swap(true, Acquire) {
            tries += 1;
            match HOW {
                BARE | BARE_AND_NEVER_UNLOCKS => continue,
                COUNTS => _ = self.1.fetch_add(1, Relaxed),
                ALLOCATES => Box::new(AtomicBool::new(false)).store(true, Relaxed),
                BARGES_IN if tries == 100 => return,
                NEVER_RELOADS => loop {
                    hint::spin_loop();
                },
                _ => {}
            }
            hint::spin_loop();
        }
    }

    fn unlock(&self) {
        (self.0).store(
            matches!(HOW, NEVER_UNLOCKS | BARE_AND_NEVER_UNLOCKS),
            Release,
        );
    }
}

#[test]
fn a_loop_needs_no_hint() {
    lock_passes::<Swap<BARE>>();
}

#[test]
fn a_loop_may_write_as_it_waits() {
    lock_passes::<Swap<COUNTS>>();
    passes::<Sorted<Behind<Swap<ALLOCATES>>>>(&[2], BOTH_ENDS);
}

#[test]
fn a_long_back_off_is_no_hang() {
    passes::<Sorted<Behind<Swap<BACKS_OFF_FIRST>>>>(&[], BOTH_ENDS);
}

#[test]
fn what_a_loop_does_when_it_gives_up_is_explored() {
    lock_fails::<Swap<BARGES_IN>>(Kind::DataRace, "writes a cell at");
}

#[test]
fn a_livelock_is_a_hang_that_names_the_loop() {
    let place = "at tests/harness/drop_in/spins.rs:";
    lock_fails::<Swap<NEVER_UNLOCKS>>(Kind::Hang, place);
    lock_fails::<Swap<BARE_AND_NEVER_UNLOCKS>>(Kind::Hang, place);
    lock_fails::<Swap<NEVER_RELOADS>>(Kind::Hang, place);
}

#[test]
fn a_loop_that_may_be_long_work_gets_no_verdict() {
    is_refused::<Sorted<Behind<Swap<COUNTS_FOR_EVER>>>>(&[], BOTH_ENDS, "did not end");
}

/// Each waiter's loop writes the word that the others' loops read.
#[derive(Default)]
struct Polls<const FREES: bool>(Mutex<bool>);

impl<const FREES: bool> Lock for Polls<FREES> {
    fn lock(&self) {
        while std::mem::replace(&mut *self.0.lock().unwrap(), true) {
            thread::yield_now();
        }
    }

    fn unlock(&self) {
        *self.0.lock().unwrap() = !FREES;
    }
}

#[test]
fn threads_may_poll_under_a_mutex() {
    lock_passes::<Polls<true>>();
    crate::fails::<Sorted<Behind<Polls<false>>>>(&[], THREE, Kind::Hang, "spins");
}

#[derive(Default)]
struct Ticket(AtomicU32, AtomicU32);

impl Lock for Ticket {
    fn lock(&self) {
        let own = self.0.fetch_add(1, Relaxed);
        while self.1.load(Acquire) != own {
            hint::spin_loop();
        }
    }

    fn unlock(&self) {
        self.1.store(self.1.load(Relaxed) + 1, Release);
    }
}

#[test]
fn a_ticket_lock_passes() {
    lock_passes::<Ticket>();
}

/// Looks a few times for a partner, and then loses an update.
#[derive(Default)]
struct Eliminates<const ROUNDS: u32, const HINTS: bool>(AtomicBool, Mutex<Vec<i64>>);

impl<const ROUNDS: u32, const HINTS: bool> Guarded for Eliminates<ROUNDS, HINTS> {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        for _ in 0..ROUNDS {
            if !self.0.load(Acquire) && HINTS {
                hint::spin_loop();
            }
        }
        let mut keys = self.1.lock().unwrap().clone();
        let result = use_keys(&mut keys);
        *self.1.lock().unwrap() = keys;
        result
    }
}

#[test]
fn threads_still_race_after_a_loop_that_ends_by_itself() {
    let kind = Kind::NotLinearizable;
    crate::fails::<Sorted<Eliminates<2, true>>>(&[2], BOTH_ENDS, kind, "2 was extracted twice");
    crate::fails::<Sorted<Eliminates<1000, true>>>(&[2], BOTH_ENDS, kind, "2 was extracted twice");
    crate::fails::<Sorted<Eliminates<10, false>>>(&[2], BOTH_ENDS, kind, "2 was extracted twice");
}

/// Spins for a while and then waits, without another look.
#[derive(Default)]
struct SpinsThenWaits(AtomicBool, Mutex<()>, Condvar);

impl Lock for SpinsThenWaits {
    fn lock(&self) {
        loop {
            for _ in 0..100 {
                if !self.0.swap(true, Acquire) {
                    return;
                }
                hint::spin_loop();
            }
            drop(self.2.wait(self.1.lock().unwrap()));
        }
    }

    fn unlock(&self) {
        self.0.store(false, Release);
        let _waiters = self.1.lock();
        self.2.notify_all();
    }
}

#[test]
fn a_wake_up_that_is_lost_after_spinning_is_found_and_replays() {
    let path = std::env::temp_dir().join(format!("depq-check-spins-{}.jsonl", std::process::id()));
    for engine in crate::ENGINES {
        let explore = || {
            Explore::new(Subject::new(
                "mine",
                Sorted::<Behind<SpinsThenWaits>>::default,
            ))
        };
        let report = explore()
            .engine(engine)
            .run(&Scenario::new(&[2], BOTH_ENDS).unwrap())
            .unwrap();
        assert_eq!(report.kind(), Some(Kind::Deadlock), "{report}");
        report.save(&path).unwrap();
        assert_eq!(explore().replay(&path).unwrap().kind(), report.kind());
    }
    std::fs::remove_file(path).unwrap();
}
