//! What a skip list costs in bytes while nothing can be freed.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::thread;

use depq_check::queue::SkipListDepq;

thread_local! {
    /// The bytes that this thread has allocated, less those that it has freed.
    static HELD: Cell<isize> = const { Cell::new(0) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: each call goes to `System` as it came, and `HELD` allocates nothing.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HELD.set(HELD.get() + layout.size() as isize);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        HELD.set(HELD.get() - layout.size() as isize);
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }
}

#[test]
fn a_skip_list_that_keeps_running_empty_costs_under_200_bytes_a_key() {
    const KEYS: u64 = 6000;
    let _pinned = crossbeam_epoch::pin();
    for at_once in [1, 2, 30, 300] {
        let churn = move || {
            let queue = SkipListDepq::new();
            for _ in 0..KEYS / at_once {
                (0..at_once).for_each(|key| queue.insert(key));
                while queue.extract_min().is_some() {}
            }
            HELD.get() / KEYS as isize
        };
        let bytes = thread::spawn(churn).join().unwrap();
        assert!(bytes < 200, "{bytes} bytes a key, {at_once} at once");
    }
}
