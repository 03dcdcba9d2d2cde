//! Handles whose `Drop` does something.

use std::sync::atomic::Ordering::{Acquire, Release};

use depq_check::harness::{Depq, Explore, Handle, Kind, Scenario, Stress, Subject};

use crate::{Atomic, ENGINES, Mutex, RACE, Sorted};

/// Knows which of its handles are open, and insists that none is when it is dropped.
struct Registry {
    keys: Sorted<Mutex<Vec<i64>>>,
    open: Vec<Atomic<u64>>,
    insert_panics: bool,
}

impl Drop for Registry {
    fn drop(&mut self) {
        assert!(self.open.iter().all(|open| open.load(Acquire) == 0));
    }
}

struct Registered<'a>(&'a Registry, usize);

impl Handle for Registered<'_> {
    fn insert(&mut self, key: i64) {
        self.0.keys.insert(key);
        assert!(!self.0.insert_panics, "my insert gives up");
    }

    fn extract_min(&mut self) -> Option<i64> {
        self.0.keys.extract_min()
    }
}

impl Drop for Registered<'_> {
    fn drop(&mut self) {
        // As `lock().unwrap()` would, on a mutex that the first panic has poisoned.
        assert!(!(self.0.insert_panics && std::thread::panicking()));
        self.0.open[self.1].store(0, Release);
    }
}

fn registry(insert_panics: bool) -> Subject {
    let build = move |handles| Registry {
        keys: Sorted::default(),
        open: (0..handles).map(|_| Atomic::new(0)).collect(),
        insert_panics,
    };
    let subject = Subject::with_handles("mine", build, |queue, index| {
        queue.open[index].store(1, Release);
        Box::new(Registered(queue, index))
    });
    subject.min_only()
}

fn explored(insert_panics: bool) -> [Option<Kind>; 2] {
    ENGINES.map(|engine| {
        let explore = Explore::new(registry(insert_panics)).engine(engine);
        explore
            .run(&Scenario::new(&[], RACE).unwrap())
            .unwrap()
            .kind()
    })
}

#[test]
fn the_queue_sees_that_its_handles_were_dropped() {
    assert_eq!(explored(false), [None; 2]);
}

#[test]
fn a_handle_is_not_dropped_after_a_panic() {
    assert_eq!(explored(true), [Some(Kind::Panic); 2]);
    let stressed = Stress::new(registry(true)).run().unwrap();
    assert_eq!(stressed.kind(), Some(Kind::Panic));
}
