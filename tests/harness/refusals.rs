//! What an engine cannot see, or cannot do, is an error and never a verdict.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{LazyLock, RwLock};

use depq_check::harness::{Depq, Engine};
use depq_check::queue::{ListDepq, LockedDepq, SkipList};
use depq_check::runtime::Instrumented;

use crate::{Atomic, Guarded, Mutex, RACE, Sorted, explore, is_refused};

impl Guarded for RwLock<Vec<i64>> {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        use_keys(&mut self.write().unwrap())
    }
}

/// Only its inserts take a step that an engine sees.
#[derive(Default)]
struct Half(Sorted<RwLock<Vec<i64>>>, Atomic<usize>);

impl Depq for Half {
    fn insert(&self, key: i64) {
        self.0.insert(key);
        self.1.fetch_add(1, SeqCst);
    }

    fn extract_min(&self) -> Option<i64> {
        self.0.extract_min()
    }

    fn extract_max(&self) -> Option<i64> {
        self.0.extract_max()
    }
}

#[test]
fn operations_that_take_no_visible_step_are_named() {
    let both = "extract_min (thread 0), extract_min (thread 1)";
    is_refused::<Half>(&[1], &[&["extract_min"], &["extract_min"]], both);
    let mixed: crate::Threads = &[&["insert 1"], &["insert 2", "extract_max"]];
    is_refused::<Half>(&[], mixed, "in extract_max (thread 1), so");
    is_refused::<ListDepq<i64>>(&[], RACE, "insert (thread 0)");
}

#[test]
fn the_skip_list_base_is_refused() {
    type Queue = LockedDepq<i64, SkipList<i64, Instrumented>, Instrumented>;
    is_refused::<Queue>(&[1], RACE, "no engine can schedule");
}

/// Takes more steps each time that it is built.
struct Fickle(Mutex<Vec<i64>>, u64, Atomic<u64>);

impl Default for Fickle {
    fn default() -> Self {
        static BUILT: AtomicU64 = AtomicU64::new(0);
        let steps = BUILT.fetch_add(1, SeqCst) % 2;
        Fickle(Mutex::default(), 5 * steps, Atomic::new(0))
    }
}

impl Guarded for Fickle {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        let mut keys = self.0.lock();
        (0..self.1).for_each(|_| _ = self.2.load(SeqCst));
        use_keys(&mut keys)
    }
}

#[test]
fn a_queue_that_does_not_repeat_itself_is_an_error() {
    let three: crate::Threads = &[&["insert 1", "insert 3"], &["extract_min"], &["insert 2"]];
    is_refused::<Sorted<Fickle>>(&[], three, "did not repeat itself");
}

#[derive(Default)]
struct Global(Mutex<Vec<i64>>);

impl Guarded for Global {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        static CALLS: LazyLock<Atomic<u64>> = LazyLock::new(Atomic::default);
        CALLS.fetch_add(1, SeqCst);
        self.0.with(use_keys)
    }
}

#[test]
fn loom_refuses_a_word_that_outlives_an_execution() {
    let error = explore::<Sorted<Global>>(Engine::Loom, &[], RACE).unwrap_err();
    assert!(error.to_string().contains("outlives"), "{error}");
}

/// Correct on real threads, where each has a flag of its own.
#[derive(Default)]
struct PerThread(Mutex<Vec<i64>>);

impl Guarded for PerThread {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        thread_local!(static BUSY: Atomic<bool> = Atomic::new(false));
        assert!(!BUSY.with(|busy| busy.swap(true, SeqCst)));
        let result = self.0.with(use_keys);
        BUSY.with(|busy| busy.store(false, SeqCst));
        result
    }
}

#[test]
fn a_failure_that_involves_a_thread_local_word_is_no_verdict() {
    is_refused::<Sorted<PerThread>>(&[], RACE, "thread-local");
}
