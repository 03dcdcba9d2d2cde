//! Mutexes, read-write locks, cells and reference counts.

use depq_check::drop_in::cell::UnsafeCell;
use depq_check::drop_in::sync::atomic::{AtomicBool, Ordering::*, fence};
use depq_check::drop_in::sync::{Arc, Mutex, RwLock};
use depq_check::drop_in::{hint, thread};
use depq_check::harness::{Depq, Kind};

use super::{BOTH_ENDS, Behind, Lock, THREE, lock_fails, lock_passes, only_loom_finds};
use crate::{Guarded, RACE, Sorted, fails, passes};

#[test]
fn a_mutex_passes() {
    passes::<Sorted<Mutex<Vec<i64>>>>(&[2], THREE);
}

/// Looks under the read lock, and takes the write lock only if there is a key.
#[derive(Default)]
struct Upgrade<const RECHECKS: bool>(RwLock<Vec<i64>>);

impl<const RECHECKS: bool> Depq for Upgrade<RECHECKS> {
    fn insert(&self, key: i64) {
        let mut keys = self.0.write().unwrap();
        keys.push(key);
        keys.sort_unstable();
    }

    fn extract_min(&self) -> Option<i64> {
        let seen = *self.0.read().unwrap().first()?;
        let mut keys = self.0.write().unwrap();
        let key = if RECHECKS { *keys.first()? } else { seen };
        keys.retain(|&other| other != key);
        Some(key)
    }

    fn extract_max(&self) -> Option<i64> {
        self.0.write().unwrap().pop()
    }
}

#[test]
fn an_upgrade_must_check_again() {
    passes::<Upgrade<true>>(&[2], THREE);
    fails::<Upgrade<false>>(
        &[2],
        BOTH_ENDS,
        Kind::NotLinearizable,
        "read unlock (locks.rs:",
    );
}

#[derive(Default)]
struct KeepsReading(RwLock<Vec<i64>>);

impl Guarded for KeepsReading {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        let _reading = self.0.read();
        use_keys(&mut self.0.write().unwrap())
    }
}

#[test]
fn an_upgrade_under_the_read_lock_is_a_deadlock() {
    fails::<Sorted<KeepsReading>>(&[], RACE, Kind::Deadlock, "nobody is left");
}

#[derive(Default)]
struct Tries<const RETRIES: bool>(Mutex<Vec<i64>>);

impl<const RETRIES: bool> Guarded for Tries<RETRIES> {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        loop {
            match self.0.try_lock() {
                Ok(mut keys) => return use_keys(&mut keys),
                Err(_) if RETRIES => thread::yield_now(),
                Err(_) => return use_keys(&mut Vec::new()),
            }
        }
    }
}

#[test]
fn a_try_lock_can_fail_however_short_the_critical_section() {
    passes::<Sorted<Tries<true>>>(&[2], THREE);
    fails::<Sorted<Tries<false>>>(&[1, 2], BOTH_ENDS, Kind::NotLinearizable, "try_lock fails");
}

#[derive(Default)]
struct NoLock;

impl Lock for NoLock {
    fn lock(&self) {}

    fn unlock(&self) {}
}

#[test]
fn a_race_on_a_cell_names_both_lines() {
    lock_fails::<NoLock>(
        Kind::DataRace,
        "writes a cell at tests/harness/drop_in/mod.rs:",
    );
    lock_fails::<NoLock>(Kind::DataRace, "writes it at tests/harness/drop_in/mod.rs:");
}

#[derive(Default)]
struct Fenced<const ACQUIRES: bool>(AtomicBool);

impl<const ACQUIRES: bool> Lock for Fenced<ACQUIRES> {
    fn lock(&self) {
        while self.0.swap(true, Relaxed) {
            hint::spin_loop();
        }
        if ACQUIRES {
            fence(Acquire);
        }
    }

    fn unlock(&self) {
        fence(Release);
        self.0.store(false, Relaxed);
    }
}

#[test]
fn fences_order_a_relaxed_lock() {
    lock_passes::<Fenced<true>>();
    only_loom_finds::<Sorted<Behind<Fenced<false>>>>(BOTH_ENDS, Kind::DataRace, "writes a cell");
}

#[derive(Default)]
struct Weak<const RETRIES: bool>(AtomicBool, Mutex<Vec<i64>>);

impl<const RETRIES: bool> Guarded for Weak<RETRIES> {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        let mut keys = self.1.lock().unwrap();
        while (self.0.compare_exchange_weak(false, true, Relaxed, Relaxed)).is_err() {
            assert!(RETRIES, "nobody else can have set it");
        }
        self.0.store(false, Relaxed);
        use_keys(&mut keys)
    }
}

#[test]
fn a_weak_cas_can_fail_for_no_reason() {
    passes::<Sorted<Weak<true>>>(&[2], BOTH_ENDS);
    fails::<Sorted<Weak<false>>>(&[2], BOTH_ENDS, Kind::Panic, "fails spuriously");
}

/// Its destructor writes what all its owners have read.
#[derive(Default)]
struct Token(UnsafeCell<u8>);

unsafe impl Sync for Token {}

impl Drop for Token {
    fn drop(&mut self) {
        self.0.with_mut(|byte| unsafe { *byte = 0 });
    }
}

/// Each operation lets go of one of two references, outside the lock.
struct Counted<const ATOMICALLY: bool>(Mutex<Vec<Arc<Token>>>, AtomicBool, Mutex<Vec<i64>>);

impl<const ATOMICALLY: bool> Default for Counted<ATOMICALLY> {
    fn default() -> Self {
        Counted(
            vec![Arc::default(); 2].into(),
            false.into(),
            Mutex::default(),
        )
    }
}

impl<const ATOMICALLY: bool> Guarded for Counted<ATOMICALLY> {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        let token = self.0.lock().unwrap().pop();
        if let Some(token) = token {
            token.0.with(|_| ());
            let last = match ATOMICALLY {
                true => Arc::into_inner(token).is_some(),
                false => Arc::strong_count(&token) == 1,
            };
            self.1.fetch_or(last, Relaxed);
        } else {
            assert!(self.1.load(Relaxed), "nobody was last");
        }
        self.2.with(use_keys)
    }
}

#[test]
fn the_last_reference_sees_all_but_a_count_can_be_out_of_date() {
    passes::<Sorted<Counted<true>>>(&[], BOTH_ENDS);
    fails::<Sorted<Counted<false>>>(&[], BOTH_ENDS, Kind::Panic, "Arc::strong_count");
}
