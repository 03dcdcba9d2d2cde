//! An `Arc` behind a raw pointer is used only while it has a count.

use std::mem::ManuallyDrop;

use depq_check::drop_in::sync::atomic::{AtomicPtr, Ordering::SeqCst};
use depq_check::drop_in::sync::{Arc, Mutex};
use depq_check::harness::{Depq, Kind};

use crate::{RACE, fails, passes};

const LOCKED: u8 = 0;
const COUNTS_LATE: u8 = 1;
const BORROWS: u8 = 2;
const UNWRAPS: u8 = 3;
const MOVES: u8 = 4;

/// An insert replaces the value, which an extract reads. The keys themselves are under the lock.
struct Slot<const HOW: u8>(AtomicPtr<u64>, Mutex<Vec<i64>>);

fn raw() -> *mut u64 {
    Arc::into_raw(Arc::new(7)).cast_mut()
}

impl<const HOW: u8> Default for Slot<HOW> {
    fn default() -> Self {
        Slot(AtomicPtr::new(raw()), Mutex::default())
    }
}

impl<const HOW: u8> Depq for Slot<HOW> {
    fn insert(&self, key: i64) {
        let mut keys = self.1.lock().unwrap();
        let mut old = unsafe { Arc::from_raw(self.0.swap(raw(), SeqCst)) };
        match HOW {
            UNWRAPS => _ = Arc::try_unwrap(old),
            MOVES => drop((Arc::downgrade(&old), Arc::make_mut(&mut old))),
            _ => drop(old),
        }
        keys.push(key);
    }

    fn extract_min(&self) -> Option<i64> {
        let held = (HOW == LOCKED).then(|| self.1.lock());
        let pointer = self.0.load(SeqCst);
        let lent = ManuallyDrop::new(unsafe { Arc::from_raw(pointer) });
        let owned = (HOW != BORROWS).then(|| Arc::clone(&lent));
        drop(held);
        let key = self.1.lock().unwrap().pop();
        assert_eq!(**owned.as_ref().unwrap_or(&lent), 7);
        key
    }

    fn extract_max(&self) -> Option<i64> {
        self.1.lock().unwrap().pop()
    }
}

impl<const HOW: u8> Drop for Slot<HOW> {
    fn drop(&mut self) {
        unsafe { Arc::decrement_strong_count(*self.0.get_mut()) };
    }
}

#[test]
fn a_use_after_the_last_count_has_gone_names_both_lines() {
    const HERE: &str = "frees it at tests/harness/drop_in/arcs.rs:";
    passes::<Slot<LOCKED>>(&[], RACE);
    fails::<Slot<COUNTS_LATE>>(&[], RACE, Kind::UseAfterReclaim, HERE);
    fails::<Slot<BORROWS>>(&[], RACE, Kind::UseAfterReclaim, HERE);
    fails::<Slot<MOVES>>(&[], RACE, Kind::UseAfterReclaim, HERE);
    fails::<Slot<UNWRAPS>>(&[], RACE, Kind::UseAfterReclaim, HERE);
}
