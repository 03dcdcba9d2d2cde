//! Handles whose `Drop` does something.

use std::sync::atomic::Ordering::{Acquire, Release};

use depq_check::check::Sequential;
use depq_check::harness::{Depq, Draw, Explore, Handle, Kind, Object, Scenario, Stress, Subject};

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

/// Hands out 0, 1, 2 and so on.
struct Tickets(Atomic<u64>);

impl Object for Tickets {
    type Request = ();
    type Response = u64;
    type Model = Sequential<u64, (), u64>;

    fn generate(_: &mut Draw) {}

    fn model() -> Self::Model {
        Sequential::new(0, |next, ()| std::mem::replace(next, *next + 1))
    }
}

/// Each handle takes `batch` tickets at a time, which is right only for one.
fn tickets(batch: u64) -> Subject<Tickets> {
    Subject::of_handles(
        "tickets",
        |_| Tickets(Atomic::new(0)),
        move |tickets, _| {
            let mut own = 0..0;
            Box::new(move |()| {
                if own.is_empty() {
                    let first = tickets.0.fetch_add(batch, Release);
                    own = first..first + batch;
                }
                own.next().unwrap()
            })
        },
    )
}

#[test]
fn any_object_can_give_each_thread_a_handle() {
    for (batch, kind) in [(1, None), (4, Some(Kind::NotLinearizable))] {
        assert_eq!(
            Stress::new(tickets(batch)).rounds(5).run().unwrap().kind(),
            kind
        );
        assert_eq!(
            Explore::new(tickets(batch)).generate(5).unwrap().kind(),
            kind
        );
    }
    let without = Explore::new(Subject::of("tickets", || Tickets(Atomic::new(0))));
    assert!(
        without
            .generate(1)
            .unwrap_err()
            .to_string()
            .contains("of_handles")
    );
}
