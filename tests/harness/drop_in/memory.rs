//! Nodes: each is published before it is used, used before it is freed, and freed once.

use std::ptr::null_mut;

use depq_check::drop_in::boxed::Box;
use depq_check::drop_in::epoch::{self, Atomic, Owned};
use depq_check::drop_in::sync::Mutex;
use depq_check::drop_in::sync::atomic::{AtomicI64, AtomicPtr, Ordering::*};
use depq_check::harness::{Depq, Explore, Kind, Scenario, Subject};

use super::{BOTH_ENDS, THREE, only_loom_finds};
use crate::{ENGINES, RACE, fails, passes};

const HERE: &str = "it at tests/harness/drop_in/memory.rs:";

const RETIRES: u8 = 0;
const DEFERS: u8 = 1;
const DEFERS_A_BOX: u8 = 2;
const AT_ONCE: u8 = 3;
const UNPROTECTED: u8 = 4;
const TWICE: u8 = 5;
const NEVER: u8 = 6;
const RELAXED: u8 = 7;
const DEFERS_UNPROTECTED: u8 = 8;

struct Version(Vec<i64>, #[expect(dead_code)] Atomic<Version>);

/// Each operation replaces the whole vector.
struct Copies<const HOW: u8>(Atomic<Version>);

impl<const HOW: u8> Default for Copies<HOW> {
    fn default() -> Self {
        Copies(Atomic::new(Version(Vec::new(), Atomic::null())))
    }
}

impl<const HOW: u8> Copies<HOW> {
    fn update<T>(&self, change: impl Fn(&mut Vec<i64>) -> T) -> T {
        let publish = if HOW == RELAXED { Relaxed } else { Release };
        loop {
            let unprotected = matches!(HOW, UNPROTECTED | DEFERS_UNPROTECTED);
            let pinned = (!unprotected).then(epoch::pin);
            let guard = pinned.as_ref().unwrap_or(unsafe { epoch::unprotected() });
            let old = self.0.load(Acquire, guard);
            let mut keys = unsafe { old.deref() }.0.clone();
            let result = change(&mut keys);
            let new = Owned::new(Version(keys, Atomic::null()));
            if (self.0.compare_exchange(old, new, publish, Relaxed, guard)).is_err() {
                continue;
            }
            unsafe {
                match HOW {
                    DEFERS | DEFERS_UNPROTECTED => {
                        epoch::pin().defer_unchecked(move || old.into_owned())
                    }
                    DEFERS_A_BOX => {
                        let raw = old.as_raw().cast_mut();
                        guard.defer_unchecked(move || std::boxed::Box::from_raw(raw));
                    }
                    AT_ONCE => drop(old.into_owned()),
                    TWICE => (0..2).for_each(|_| guard.defer_destroy(old)),
                    NEVER => {}
                    _ => epoch::pin().defer_destroy(old),
                }
            }
            return result;
        }
    }
}

impl<const HOW: u8> Depq for Copies<HOW> {
    fn insert(&self, key: i64) {
        self.update(|keys| keys.insert(keys.partition_point(|&other| other < key), key));
    }

    fn extract_min(&self) -> Option<i64> {
        self.update(|keys| (!keys.is_empty()).then(|| keys.remove(0)))
    }

    fn extract_max(&self) -> Option<i64> {
        self.update(Vec::pop)
    }
}

impl<const HOW: u8> Drop for Copies<HOW> {
    fn drop(&mut self) {
        drop(unsafe { std::mem::take(&mut self.0).into_owned() });
    }
}

#[test]
fn each_way_to_defer_a_free_passes() {
    passes::<Copies<RETIRES>>(&[2], THREE);
    passes::<Copies<DEFERS>>(&[2], THREE);
    passes::<Copies<DEFERS_A_BOX>>(&[2], THREE);
    crate::always_passes(Subject::new("mine", Copies::<RETIRES>::default));
}

#[test]
fn a_use_after_a_free_names_both_lines() {
    fails::<Copies<AT_ONCE>>(&[], RACE, Kind::UseAfterReclaim, HERE);
    fails::<Copies<UNPROTECTED>>(&[], RACE, Kind::UseAfterReclaim, HERE);
    fails::<Copies<DEFERS_UNPROTECTED>>(&[], RACE, Kind::UseAfterReclaim, HERE);
}

#[test]
fn a_second_free_names_the_first() {
    fails::<Copies<TWICE>>(&[], RACE, Kind::DoubleRetire, HERE);
}

#[test]
fn a_leak_names_the_allocation_unless_it_is_allowed() {
    let allocation = "allocates at tests/harness/drop_in/memory.rs:";
    fails::<Copies<NEVER>>(&[], RACE, Kind::Leak, allocation);
    for engine in ENGINES {
        let subject = Subject::new("mine", Copies::<NEVER>::default).allow_leaks();
        let report = Explore::new(subject)
            .engine(engine)
            .run(&Scenario::new(&[], RACE).unwrap());
        report.unwrap().assert_linearizable();
    }
}

#[test]
fn a_relaxed_publish_names_the_allocation() {
    only_loom_finds::<Copies<RELAXED>>(RACE, Kind::DataRace, HERE);
}

const AT_THE_END: u8 = 9;
const TO_A_STATIC: u8 = 10;

/// Room for one key, in a node behind a raw pointer.
#[derive(Default)]
struct Raw<const HOW: u8>(AtomicPtr<AtomicI64>, Mutex<Vec<Box<AtomicI64>>>);

impl<const HOW: u8> Depq for Raw<HOW> {
    fn insert(&self, key: i64) {
        let publish = if HOW == RELAXED { Relaxed } else { Release };
        self.0.store(Box::into_raw(Box::new(key.into())), publish);
    }

    fn extract_min(&self) -> Option<i64> {
        static SPARE: AtomicPtr<AtomicI64> = AtomicPtr::new(null_mut());
        let node = self.0.load(Acquire);
        let key = unsafe { node.as_ref() }?.load(Relaxed);
        (self.0.compare_exchange(node, null_mut(), AcqRel, Acquire)).ok()?;
        let own = || unsafe { Box::from_raw(node) };
        match HOW {
            AT_ONCE => drop(own()),
            TWICE => drop((own(), own())),
            NEVER => {}
            TO_A_STATIC => SPARE.store(node, Release),
            _ => self.1.lock().unwrap().push(own()),
        }
        Some(key)
    }

    fn extract_max(&self) -> Option<i64> {
        self.extract_min()
    }
}

#[test]
fn raw_pointers_get_the_same_checks() {
    passes::<Raw<AT_THE_END>>(&[], THREE);
    passes::<Raw<TO_A_STATIC>>(&[], THREE);
    fails::<Raw<AT_ONCE>>(&[1], BOTH_ENDS, Kind::UseAfterReclaim, HERE);
    fails::<Raw<TWICE>>(&[1], BOTH_ENDS, Kind::DoubleRetire, HERE);
    fails::<Raw<NEVER>>(&[1], BOTH_ENDS, Kind::Leak, "never freed 1 of its nodes");
    let relaxed = crate::explore::<Raw<RELAXED>>(ENGINES[1], &[], RACE).unwrap();
    assert_eq!(relaxed.kind(), Some(Kind::DataRace), "{relaxed}");
}

struct Link(i64, *mut Link);

/// Treiber's stack, with no protection of its nodes. It is in order if each key is a new least.
#[derive(Default)]
struct Treiber(AtomicPtr<Link>);

impl Depq for Treiber {
    fn insert(&self, key: i64) {
        let node = Box::into_raw(Box::new(Link(key, null_mut())));
        let _ = self.0.fetch_update(AcqRel, Acquire, |top| {
            unsafe { (*node).1 = top };
            Some(node)
        });
    }

    fn extract_min(&self) -> Option<i64> {
        let below = |top: *mut Link| Some(unsafe { top.as_ref() }?.1);
        let top = self.0.fetch_update(AcqRel, Acquire, below).ok()?;
        Some(unsafe { Box::from_raw(top) }.0)
    }
}

#[test]
fn a_freed_nodes_address_can_come_back() {
    let threads: crate::Threads = &[&["extract_min"], &["extract_min", "insert 2", "insert 1"]];
    let scenario = Scenario::new(&[3], threads).unwrap();
    let subject = Subject::new("mine", Treiber::default).min_only();
    let report = Explore::new(subject).run(&scenario).unwrap();
    assert!(
        report.to_string().contains("reuses the memory of node"),
        "{report}"
    );
}
