//! Locks that are built on condition variables and on parking.

use std::time::Duration;

use depq_check::drop_in::sync::atomic::{AtomicBool, Ordering::SeqCst};
use depq_check::drop_in::sync::{Condvar, Mutex};
use depq_check::drop_in::thread::{self, Thread};
use depq_check::harness::Kind;

use super::{Behind, Lock, lock_fails, lock_passes};
use crate::{Sorted, fails};

const WHILE: u8 = 0;
const IF: u8 = 1;
const NO_NOTIFY: u8 = 2;
const POLLS: u8 = 3;
const POLLS_IN_VAIN: u8 = 4;

#[derive(Default)]
struct Monitor<const HOW: u8>(Mutex<bool>, Condvar);

impl<const HOW: u8> Lock for Monitor<HOW> {
    fn lock(&self) {
        let mut busy = self.0.lock().unwrap();
        while *busy {
            busy = match HOW {
                POLLS | POLLS_IN_VAIN => {
                    self.1
                        .wait_timeout(busy, Duration::from_millis(1))
                        .unwrap()
                        .0
                }
                _ => self.1.wait(busy).unwrap(),
            };
            if HOW == IF {
                break;
            }
        }
        *busy = true;
    }

    fn unlock(&self) {
        *self.0.lock().unwrap() = HOW == POLLS_IN_VAIN;
        if matches!(HOW, WHILE | IF) {
            self.1.notify_one();
        }
    }
}

#[test]
fn a_wait_needs_a_loop_round_it() {
    lock_passes::<Monitor<WHILE>>();
    lock_fails::<Monitor<IF>>(Kind::DataRace, "wakes spuriously");
}

#[test]
fn a_timeout_makes_up_for_a_missing_notification() {
    lock_fails::<Monitor<NO_NOTIFY>>(Kind::Deadlock, "unlock and wait");
    lock_passes::<Monitor<POLLS>>();
    lock_fails::<Monitor<POLLS_IN_VAIN>>(Kind::Hang, "times out");
}

/// The flag is not under the mutex, so a notification can come between the look and the wait.
#[derive(Default)]
struct Unguarded(AtomicBool, Mutex<()>, Condvar);

impl Lock for Unguarded {
    fn lock(&self) {
        let mut waiting = self.1.lock().unwrap();
        while self.0.swap(true, SeqCst) {
            waiting = self.2.wait(waiting).unwrap();
        }
    }

    fn unlock(&self) {
        self.0.store(false, SeqCst);
        self.2.notify_all();
    }
}

#[test]
fn a_lost_wake_up_is_a_deadlock() {
    lock_fails::<Unguarded>(Kind::Deadlock, "notify_all");
}

/// Hands out turns, and relies on the longest waiter being the one that wakes.
#[derive(Default)]
struct Turns<const ALL: bool>(Mutex<(u32, u32)>, Condvar);

impl<const ALL: bool> Lock for Turns<ALL> {
    fn lock(&self) {
        let mut turns = self.0.lock().unwrap();
        let own = turns.0;
        turns.0 += 1;
        drop(self.1.wait_while(turns, |turns| turns.1 != own));
    }

    fn unlock(&self) {
        self.0.lock().unwrap().1 += 1;
        match ALL {
            true => self.1.notify_all(),
            false => self.1.notify_one(),
        }
    }
}

#[test]
fn notify_one_may_wake_any_waiter() {
    lock_passes::<Turns<true>>();
    fails::<Sorted<Behind<Turns<false>>>>(&[2], super::THREE, Kind::Deadlock, "notify_one");
}

#[derive(Default)]
struct Parks<const RECHECKS: bool>(AtomicBool, Mutex<Vec<Thread>>);

impl<const RECHECKS: bool> Lock for Parks<RECHECKS> {
    fn lock(&self) {
        while self.0.swap(true, SeqCst) {
            self.1.lock().unwrap().push(thread::current());
            if !RECHECKS || self.0.load(SeqCst) {
                thread::park();
            }
        }
    }

    fn unlock(&self) {
        self.0.store(false, SeqCst);
        let parked = std::mem::take(&mut *self.1.lock().unwrap());
        parked.iter().for_each(|thread| thread.unpark());
    }
}

#[test]
fn a_thread_must_look_again_before_it_parks() {
    lock_passes::<Parks<true>>();
    lock_fails::<Parks<false>>(Kind::Deadlock, "park (signals.rs:");
}
