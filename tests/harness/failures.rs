//! Wrong queues fail with the right kind, and the process outlives them.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use depq_check::harness::{Depq, Kind, Stress, Subject};

use crate::{Atomic, Guarded, Mutex, RACE, Sorted, Threads, fails, passes};

const INSERTS: Threads = &[&["insert 1"], &["insert 2"]];

/// Inserts and extracts take two locks in opposite orders.
#[derive(Default)]
struct Inverted {
    queue: Sorted<Mutex<Vec<i64>>>,
    locks: [Mutex<()>; 2],
}

impl Depq for Inverted {
    fn insert(&self, key: i64) {
        let _held = (self.locks[0].lock(), self.locks[1].lock());
        self.queue.insert(key);
    }

    fn extract_min(&self) -> Option<i64> {
        let _held = (self.locks[1].lock(), self.locks[0].lock());
        self.queue.extract_min()
    }

    fn extract_max(&self) -> Option<i64> {
        self.queue.extract_max()
    }
}

/// Nothing gets in while it holds one key.
#[derive(Default)]
struct Full(Atomic<usize>, Mutex<Vec<i64>>);

impl Guarded for Full {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        self.0.wait_while(1, SeqCst);
        let mut keys = self.1.lock();
        let result = use_keys(&mut keys);
        self.0.store(keys.len(), SeqCst);
        result
    }
}

#[test]
fn a_deadlock_is_found_wherever_it_is() {
    fails::<Inverted>(&[], RACE, Kind::Deadlock, "thread 1 in extract_min");
    let bystander: Threads = &[&["insert 1"], &["extract_min"], &["extract_max"]];
    fails::<Inverted>(&[], bystander, Kind::Deadlock, "thread 0 in insert 1");
    fails::<Sorted<Full>>(&[1], INSERTS, Kind::Deadlock, "thread 1 in insert 2");
    fails::<Sorted<Full>>(&[1, 2], INSERTS, Kind::Deadlock, "thread 2 in insert 2");
}

/// Takes `0` when it is dropped.
struct LocksOnDrop<'a>(&'a Mutex<Vec<i64>>);

impl Drop for LocksOnDrop<'_> {
    fn drop(&mut self) {
        self.0.lock();
    }
}

/// Panics at the second key, in words that loom uses too. With `STUCK`, a destructor then waits
/// for a lock that the thread still holds.
#[derive(Default)]
struct Panics<const STUCK: bool>(Mutex<Vec<i64>>, Mutex<Vec<i64>>);

impl<const STUCK: bool> Guarded for Panics<STUCK> {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        let mut keys = self.0.lock();
        let crowded = !keys.is_empty();
        let _cleanup = LocksOnDrop(if STUCK && crowded { &self.0 } else { &self.1 });
        assert!(!crowded, "Causality violation of mine");
        use_keys(&mut keys)
    }
}

#[test]
fn a_panic_is_reported_with_its_message_whatever_the_destructors_do() {
    fails::<Sorted<Panics<false>>>(&[], INSERTS, Kind::Panic, "violation of mine");
    fails::<Sorted<Panics<true>>>(&[], INSERTS, Kind::Panic, "violation of mine");
}

/// Correct, but lets go of its lock by a panic that it catches.
#[derive(Default)]
struct Catches(Mutex<Vec<i64>>, Atomic<u64>);

impl Guarded for Catches {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        let mut result = None;
        let _ = catch_unwind(AssertUnwindSafe(|| {
            let mut keys = self.0.lock();
            self.1.fetch_add(1, SeqCst);
            result = Some(use_keys(&mut keys));
            resume_unwind(Box::new(()));
        }));
        result.unwrap()
    }
}

#[test]
fn a_panic_that_the_queue_catches_is_no_failure() {
    passes::<Sorted<Catches>>(&[], RACE);
}

/// Works on a copy, and writes it back under a second lock.
#[derive(Default)]
pub struct Copies(Mutex<Vec<i64>>);

impl Guarded for Copies {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        let mut keys = self.0.lock().clone();
        let result = use_keys(&mut keys);
        *self.0.lock() = keys;
        result
    }
}

#[test]
fn a_lost_key_is_not_linearizable() {
    fails::<Sorted<Copies>>(&[], INSERTS, Kind::NotLinearizable, "failures.rs:");
}

fn stressed<Q: Depq + Default>() -> Option<Kind> {
    let stress = Stress::new(Subject::new("mine", Q::default)).operations(20);
    let stress = stress.hang_timeout(Duration::from_secs(1));
    stress.run().unwrap().kind()
}

/// Panics, and then again in a destructor, which cannot unwind.
#[derive(Default)]
struct PanicsTwice;

impl Guarded for PanicsTwice {
    fn with<T>(&self, _: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        struct Guard;
        impl Drop for Guard {
            fn drop(&mut self) {
                panic!("the second of mine");
            }
        }
        let _guard = Guard;
        panic!("the first of mine")
    }
}

#[test]
#[ignore = "aborts the process, and is run by the next test"]
fn panic_twice() {
    fails::<Sorted<PanicsTwice>>(&[], RACE, Kind::Panic, "the first of mine");
}

#[test]
fn a_panic_that_cannot_unwind_is_shown_before_it_aborts_the_process() {
    let mut child = std::process::Command::new(std::env::current_exe().unwrap());
    let output = child.args(["--ignored", "panic_twice"]).output().unwrap();
    let shown = String::from_utf8_lossy(&output.stderr);
    assert!(shown.contains("the second of mine (at "), "{shown}");
}

#[derive(Default)]
struct NeverDropped(Mutex<Vec<i64>>, Atomic<bool>);

impl Guarded for NeverDropped {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        self.0.with(use_keys)
    }
}

impl Drop for NeverDropped {
    fn drop(&mut self) {
        self.1.wait_while(false, SeqCst);
    }
}

#[test]
fn a_drop_that_never_returns_is_a_failure() {
    fails::<Sorted<NeverDropped>>(&[], RACE, Kind::Deadlock, "drops the object");
    assert_eq!(stressed::<Sorted<NeverDropped>>(), Some(Kind::Hang));
}
