//! Code that was written for loom, or for the standard library's `UnsafeCell`.

use depq_check::drop_in as loom;
use depq_check::harness::{Engine, Kind};
use loom::alloc::Track;
use loom::cell::UnsafeCell;
use loom::sync::atomic::{AtomicBool, AtomicUsize, Ordering::*};

use super::{BOTH_ENDS, only_loom_finds, runs_under_each_engine};
use crate::{Guarded, Sorted, explore, fails, passes};

loom::lazy_static! {
    static ref CALLS: AtomicUsize = AtomicUsize::new(0);
}

#[test]
fn looms_names_behave_as_looms() {
    runs_under_each_engine(|| {
        let mut number = AtomicUsize::new(0);
        number.with_mut(|it| *it = 1);
        assert_eq!(unsafe { number.unsync_load() }, 1);
        assert_eq!(CALLS.fetch_add(1, SeqCst), 0);
        assert_eq!(Track::new(5).into_inner(), 5);
        let notify = loom::sync::Notify::new();
        notify.notify();
        notify.wait();

        let mut cell = const { UnsafeCell::new(0) };
        unsafe { cell.get().write(1) };
        *cell.get_mut() += *cell.get();
        cell = UnsafeCell::new(cell.into_inner());
        assert_eq!(unsafe { cell.get().read() }, 2);
    });
}

#[test]
#[should_panic = "runs no `loom::model`"]
fn a_model_is_not_run_as_if_it_were_searched() {
    loom::model::Builder::new().check(|| ());
}

/// `STRENGTH` is 0 for no lock, 1 for a relaxed one, 2 for a sound one, and 3 to leak besides.
struct Raw<const STRENGTH: u8>(AtomicBool, UnsafeCell<Vec<i64>>);

unsafe impl<const STRENGTH: u8> Sync for Raw<STRENGTH> {}

impl<const STRENGTH: u8> Default for Raw<STRENGTH> {
    fn default() -> Self {
        if STRENGTH == 3 {
            std::mem::forget(Track::new(()));
        }
        Raw(AtomicBool::new(false), UnsafeCell::new(Vec::new()))
    }
}

impl<const STRENGTH: u8> Guarded for Raw<STRENGTH> {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        let order = if STRENGTH == 1 { Relaxed } else { SeqCst };
        while self.0.swap(true, order) && STRENGTH > 0 {
            loom::hint::spin_loop();
        }
        // What `get` returns lives on past the unlock.
        let keys = &mut *self.1.get();
        let result = use_keys(keys);
        self.0.store(false, order);
        result
    }
}

/// Outside its lock, it counts its operations through a pointer that it has read before.
#[derive(Default)]
struct Counted(Raw<2>, UnsafeCell<u32>);

unsafe impl Sync for Counted {}

impl Guarded for Counted {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        let count = self.1.get();
        let next = *count + 1;
        unsafe { count.write(next) };
        self.0.with(use_keys)
    }
}

#[test]
fn a_later_write_through_a_stored_pointer_is_watched() {
    fails::<Sorted<Counted>>(&[2], BOTH_ENDS, Kind::DataRace, "writes");
}

#[test]
fn a_cell_that_is_used_as_a_raw_pointer_is_watched() {
    passes::<Sorted<Raw<2>>>(&[2], BOTH_ENDS);
    only_loom_finds::<Sorted<Raw<1>>>(BOTH_ENDS, Kind::DataRace, "writes it at");
    fails::<Sorted<Raw<0>>>(&[2], BOTH_ENDS, Kind::DataRace, "writes");
}

#[test]
fn a_tracked_value_must_be_dropped() {
    let report = explore::<Sorted<Raw<3>>>(Engine::Shuttle, &[], BOTH_ENDS);
    assert_eq!(report.unwrap().kind(), Some(Kind::Leak));
}
