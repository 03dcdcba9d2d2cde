//! Puts a queue of your own under the harness, which finds its bug, shrinks the scenario and
//! shows the steps. In a `#[test]`, end with `report.assert_linearizable()`.
//!
//! `cargo run --example own_queue`

use std::sync::atomic::Ordering::SeqCst;

use depq_check::harness::{Depq, Error, Explore, Subject};
use depq_check::history::Verdict;
use depq_check::runtime::{Atomic, Instrumented, Mutex, Native, Runtime};

/// A sorted vector under a lock, with a shortcut that spares an empty queue the lock.
///
/// Being generic over the runtime, the one source serves production and tests.
struct Shortcut<R: Runtime = Native> {
    keys: Mutex<Vec<i64>, R>,
    empty: Atomic<bool, R>,
}

impl<R: Runtime> Shortcut<R> {
    fn new() -> Self {
        Shortcut {
            keys: Mutex::default(),
            empty: Atomic::new(true),
        }
    }

    fn extract(&self, take: fn(&mut Vec<i64>) -> Option<i64>) -> Option<i64> {
        if self.empty.load(SeqCst) {
            return None;
        }
        let mut keys = self.keys.lock();
        let (key, empty) = (take(&mut keys), keys.is_empty());
        drop(keys);
        // The bug: with the lock gone, this can overwrite what a later insert has stored.
        self.empty.store(empty, SeqCst);
        key
    }
}

impl<R: Runtime> Depq for Shortcut<R> {
    fn insert(&self, key: i64) {
        let mut keys = self.keys.lock();
        let place = keys.partition_point(|&other| other < key);
        keys.insert(place, key);
        self.empty.store(false, SeqCst);
    }

    fn extract_min(&self) -> Option<i64> {
        self.extract(|keys| (!keys.is_empty()).then(|| keys.remove(0)))
    }

    fn extract_max(&self) -> Option<i64> {
        self.extract(Vec::pop)
    }
}

fn main() -> Result<(), Error> {
    let subject = Subject::new("shortcut", Shortcut::<Instrumented>::new);
    let report = Explore::new(subject).generate(200)?;
    println!("{report}");
    assert_eq!(report.verdict(), Verdict::Violation);
    Ok(())
}
