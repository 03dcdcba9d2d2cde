//! A queue whose writers publish its largest key in an `Arc`, so that a peek needs no lock. It has a bug.

use std::collections::BinaryHeap;
use std::sync::atomic::{AtomicPtr, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

struct Published {
    heap: Mutex<BinaryHeap<i64>>,
    largest: AtomicPtr<Option<i64>>,
}

fn raw(key: Option<i64>) -> *mut Option<i64> {
    Arc::into_raw(Arc::new(key)).cast_mut()
}

impl Published {
    fn change<R>(&self, work: impl FnOnce(&mut BinaryHeap<i64>) -> R) -> R {
        let mut heap = self.heap.lock().unwrap();
        let result = work(&mut heap);
        let old = self.largest.swap(raw(heap.peek().copied()), SeqCst);
        // SAFETY: it came from `raw`, and has just been unlinked.
        drop(unsafe { Arc::from_raw(old) });
        result
    }

    fn peek(&self) -> Option<i64> {
        let largest = self.largest.load(SeqCst);
        // SAFETY: there is none. `change` can free it before its count is raised.
        unsafe {
            Arc::increment_strong_count(largest);
            *Arc::from_raw(largest)
        }
    }
}

depq_check::export! {
    for Published;
    new = |_threads| Published { heap: Mutex::default(), largest: raw(None).into() };
    insert = |queue, _thread, key| queue.change(|heap| heap.push(key));
    extract_max = |queue, _thread| queue.change(BinaryHeap::pop);
    peek_max = |queue, _thread| queue.peek();
}
