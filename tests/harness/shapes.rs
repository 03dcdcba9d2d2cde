//! Priority queues with one end, with peeks, with limits on their keys, and with handles.

use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use depq_check::harness::{Depq, Explore, Handle, Kind, Scenario, Stress, Subject, Workload};

use crate::{Atomic, Guarded, Mutex, Sorted, always_fails, always_passes};

type Keys = Sorted<Mutex<Vec<i64>>>;

/// If `BROKEN`, it chooses a key and removes it under separate locks.
#[derive(Default)]
struct MinOnly<const BROKEN: bool>(Keys);

impl<const BROKEN: bool> Depq for MinOnly<BROKEN> {
    fn insert(&self, key: i64) {
        self.0.insert(key);
    }

    fn extract_min(&self) -> Option<i64> {
        if !BROKEN {
            return self.0.extract_min();
        }
        let least = self.0.0.with(|keys| keys.first().copied())?;
        self.0.0.with(|keys| keys.retain(|&key| key != least));
        Some(least)
    }
}

#[derive(Default)]
struct MaxOnly(Keys);

impl Depq for MaxOnly {
    fn insert(&self, key: i64) {
        self.0.insert(key);
    }

    fn extract_max(&self) -> Option<i64> {
        self.0.extract_max()
    }
}

#[test]
fn a_queue_with_one_end_is_used_only_there() {
    always_passes(Subject::new("mine", MinOnly::<false>::default).min_only());
    always_fails(
        Subject::new("mine", MinOnly::<true>::default)
            .min_only()
            .distinct_keys(),
    );
    let max_only = Subject::new("mine", MaxOnly::default).max_only();
    always_passes(max_only.clone());
    for workload in [Workload::OneEnd, Workload::Drain] {
        let stress = Stress::new(max_only.clone()).workload(workload).rounds(1);
        stress.run().unwrap().assert_linearizable();
    }
    assert!(Explore::new(max_only).enumerate(3, 1).unwrap().complete());
}

/// Peeks read a copy of the least key. If `BROKEN`, that is updated after the lock is released.
struct Peeks<const BROKEN: bool>(Keys, Atomic<i64>);

impl<const BROKEN: bool> Default for Peeks<BROKEN> {
    fn default() -> Self {
        Peeks(Keys::default(), Atomic::new(0))
    }
}

impl<const BROKEN: bool> Peeks<BROKEN> {
    fn change<T>(&self, change: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        let mut keys = self.0.0.lock();
        let (result, least) = (change(&mut keys), keys.first().copied());
        let _held = (!BROKEN).then_some(keys);
        self.1.store(least.unwrap_or(0), SeqCst);
        result
    }
}

impl<const BROKEN: bool> Depq for Peeks<BROKEN> {
    fn insert(&self, key: i64) {
        self.change(|keys| keys.insert(keys.partition_point(|&other| other < key), key));
    }

    fn extract_min(&self) -> Option<i64> {
        self.change(|keys| (!keys.is_empty()).then(|| keys.remove(0)))
    }

    fn peek_min(&self) -> Option<i64> {
        Some(self.1.load(SeqCst)).filter(|&key| key != 0)
    }
}

#[test]
fn peeks_are_checked() {
    always_passes(
        Subject::new("mine", Peeks::<false>::default)
            .min_only()
            .with_peeks(),
    );
    let broken = Subject::new("mine", Peeks::<true>::default).min_only();
    always_passes(broken.clone());
    always_fails(broken.clone().with_peeks());
    let scenario = Scenario::new(&[], &[&["insert 2"], &["insert 1", "peek_min"]]).unwrap();
    let report = Explore::new(broken).run(&scenario).unwrap();
    assert!(report.to_string().contains("PeekMin"), "{report}");
    assert_eq!(report.kind(), Some(Kind::NotLinearizable));
}

#[test]
fn an_operation_that_is_left_out_or_ruled_out_is_an_error() {
    let subject = Subject::new("mine", MinOnly::<false>::default);
    let stressed = |stress: Stress| stress.run().unwrap_err().to_string();
    let explored = |subject: Subject, initial: &[i64], op| {
        let scenario = Scenario::new(initial, &[&[op], &["insert 5"]]).unwrap();
        let error = Explore::new(subject).run(&scenario).unwrap_err();
        error.to_string()
    };
    let min_only = || subject.clone().min_only();
    let errors = [
        (stressed(Stress::new(subject.clone())), "Subject::min_only"),
        (
            explored(subject.clone(), &[], "extract_min"),
            "Subject::min_only",
        ),
        (explored(min_only(), &[], "extract_max"), "only a min end"),
        (
            explored(min_only(), &[], "peek_min"),
            "does not implement peek_min",
        ),
        (
            explored(min_only().distinct_keys(), &[5], "extract_min"),
            "5 twice",
        ),
        (
            explored(min_only().keys(0..=4), &[], "extract_min"),
            "inserts 5",
        ),
        (
            stressed(Stress::new(min_only().distinct_keys().keys(0..=4))),
            "5 operations at most",
        ),
        (
            stressed(Stress::new(min_only().distinct_keys()).workload(Workload::FewKeys)),
            "repeats them",
        ),
    ];
    for (error, words) in errors {
        assert!(error.contains(words), "{error}");
    }
}

/// Panics at a key outside its range, and if it is a set at one that it has had before.
struct Picky {
    keys: Keys,
    range: RangeInclusive<i64>,
    seen: Option<std::sync::Mutex<std::collections::BTreeSet<i64>>>,
}

impl Depq for Picky {
    fn insert(&self, key: i64) {
        assert!(self.range.contains(&key));
        assert!((self.seen.as_ref()).is_none_or(|seen| seen.lock().unwrap().insert(key)));
        self.keys.insert(key);
    }

    fn extract_min(&self) -> Option<i64> {
        self.keys.extract_min()
    }

    fn extract_max(&self) -> Option<i64> {
        self.keys.extract_max()
    }
}

#[test]
fn keys_stay_in_their_range_and_distinct_if_they_must() {
    let picky = |range: RangeInclusive<i64>, set: bool| {
        Subject::new("mine", move || Picky {
            keys: Keys::default(),
            range: range.clone(),
            seen: set.then(Default::default),
        })
    };
    for (range, set) in [(-3..=-1, false), (100..=9000, true), (i64::MIN..=0, true)] {
        let unrestricted = picky(range.clone(), set);
        let report = Explore::new(unrestricted.clone()).generate(20).unwrap();
        assert_eq!(report.kind(), Some(Kind::Panic));
        let subject = unrestricted.keys(range);
        always_passes(if set {
            subject.distinct_keys()
        } else {
            subject
        });
    }
}

/// Each thread stages a key in its own slot before it inserts it.
struct Staged {
    keys: Keys,
    slots: Vec<Atomic<i64>>,
    registered: AtomicUsize,
}

/// Not `Send`, as a handle that holds an epoch's guard is not.
struct Slot<'a>(&'a Staged, usize, std::marker::PhantomData<*mut ()>);

impl Handle for Slot<'_> {
    fn insert(&mut self, key: i64) {
        self.0.slots[self.1].store(key, SeqCst);
        self.0.keys.insert(self.0.slots[self.1].load(SeqCst));
    }

    fn extract_min(&mut self) -> Option<i64> {
        self.0.keys.extract_min()
    }

    fn extract_max(&mut self) -> Option<i64> {
        self.0.keys.extract_max()
    }
}

fn staged(slot_of: fn(usize) -> usize) -> Subject {
    let build = |handles| Staged {
        keys: Keys::default(),
        slots: (0..handles).map(|_| Atomic::new(0)).collect(),
        registered: AtomicUsize::new(0),
    };
    Subject::with_handles("mine", build, move |queue, index| {
        assert!(queue.registered.fetch_add(1, SeqCst) < queue.slots.len());
        Box::new(Slot(queue, slot_of(index), std::marker::PhantomData))
    })
}

#[test]
fn each_thread_gets_a_handle_and_an_index_of_its_own() {
    always_passes(staged(|index| index));
    always_fails(staged(|index| index / 2));
    let prefilled = Stress::new(staged(|index| index)).workload(Workload::Drain);
    prefilled.rounds(1).run().unwrap().assert_linearizable();
}
