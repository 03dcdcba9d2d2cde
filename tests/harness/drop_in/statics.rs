//! Statics and thread-locals, which each execution and each thread has afresh.

use std::cell::{Cell, RefCell};

use depq_check::drop_in::sync::atomic::{AtomicUsize, Ordering::*};
use depq_check::drop_in::sync::{LazyLock, Mutex, Once, RwLock};
use depq_check::drop_in::{thread, thread_local};
use depq_check::harness::Kind;

use super::{BOTH_ENDS, THREE, runs_under_each_engine};
use crate::{Guarded, RACE, Sorted, fails, is_refused, passes};

#[test]
fn each_execution_begins_with_the_initial_values() {
    static COUNT: AtomicUsize = AtomicUsize::new(7);
    static LIST: Mutex<Vec<u8>> = Mutex::new(Vec::new());
    static LARGE: Mutex<(Vec<u8>, u64)> = Mutex::new((Vec::new(), 1_000_000));
    static NAME: RwLock<&str> = RwLock::new("first");
    static LAZY: LazyLock<Mutex<Vec<u8>>> = LazyLock::new(|| vec![1].into());
    static ONCE: Once = Once::new();
    fn first_use() {
        assert_eq!(COUNT.fetch_add(1, Relaxed), 7);
        assert!(LIST.lock().unwrap().is_empty() && !ONCE.is_completed());
        LIST.lock().unwrap().push(1);
        assert_eq!(std::mem::take(&mut *NAME.write().unwrap()), "first");
        assert_eq!(LAZY.lock().unwrap().pop(), Some(1));
        assert_eq!(std::mem::take(&mut LARGE.lock().unwrap().1), 1_000_000);
        ONCE.call_once(|| ());
    }
    // Neither the real threads nor searches at the same time have any effect on each other.
    runs_under_each_engine(first_use);
    first_use();
    std::thread::scope(|scope| {
        (0..3).for_each(|_| _ = scope.spawn(|| runs_under_each_engine(first_use)));
    });
    assert_eq!(COUNT.load(Relaxed), 8);
}

#[derive(Default)]
struct Global;

impl Guarded for Global {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        static KEYS: Mutex<Vec<i64>> = Mutex::new(Vec::new());
        KEYS.with(use_keys)
    }
}

#[test]
fn a_queue_may_live_in_a_static() {
    passes::<Sorted<Global>>(&[2], THREE);
}

#[derive(Default)]
struct MadeAtRunTime;

impl Guarded for MadeAtRunTime {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        static KEYS: std::sync::LazyLock<Mutex<Vec<i64>>> =
            std::sync::LazyLock::new(|| Vec::with_capacity(8).into());
        KEYS.with(use_keys)
    }
}

#[test]
fn a_static_that_cannot_be_made_again_is_refused() {
    is_refused::<Sorted<MadeAtRunTime>>(&[], RACE, "`LazyLock`");
}

/// Gives each thread a slot, in which it marks that it is inside an operation.
#[derive(Default)]
struct Slots<const ATOMICALLY: bool>([AtomicUsize; 4], Mutex<Vec<i64>>);

impl<const ATOMICALLY: bool> Guarded for Slots<ATOMICALLY> {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        thread_local!(static SLOT: Cell<Option<usize>> = const { Cell::new(None) });
        let slot = SLOT.get().unwrap_or_else(|| match ATOMICALLY {
            true => NEXT.fetch_add(1, Relaxed),
            false => {
                let slot = NEXT.load(Relaxed);
                NEXT.store(slot + 1, Relaxed);
                slot
            }
        });
        SLOT.set(Some(slot));
        assert_eq!(self.0[slot].swap(1, Relaxed), 0, "a shared slot");
        let result = self.1.with(use_keys);
        self.0[slot].store(0, Relaxed);
        result
    }
}

#[test]
fn each_thread_has_its_own_locals() {
    passes::<Sorted<Slots<true>>>(&[2], THREE);
    fails::<Sorted<Slots<false>>>(&[], BOTH_ENDS, Kind::Panic, "a shared slot");
}

/// Counts the threads whose locals are alive.
#[derive(Default)]
struct Registry(Mutex<Vec<i64>>);

static REGISTERED: AtomicUsize = AtomicUsize::new(0);

struct Registration;

impl Drop for Registration {
    fn drop(&mut self) {
        REGISTERED.fetch_sub(1, Relaxed);
    }
}

impl Guarded for Registry {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        thread_local!(static OWN: RefCell<Registration> = {
            REGISTERED.fetch_add(1, Relaxed);
            Registration.into()
        });
        OWN.with_borrow(|_| self.0.with(use_keys))
    }
}

impl Drop for Registry {
    fn drop(&mut self) {
        assert_eq!(REGISTERED.load(Relaxed), 0);
    }
}

#[test]
fn locals_are_dropped_before_the_queue() {
    passes::<Sorted<Registry>>(&[2], BOTH_ENDS);
}

#[derive(Default)]
struct Delegates(Mutex<Vec<i64>>);

impl Guarded for Delegates {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        thread::spawn(|| ()).join().unwrap();
        self.0.with(use_keys)
    }
}

#[test]
fn a_thread_of_the_subjects_own_is_refused() {
    is_refused::<Sorted<Delegates>>(&[], RACE, "a thread of its own");
}
