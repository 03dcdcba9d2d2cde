//! Adapters for `depq-check cargo`. A feature picks one, since a library holds one queue.

#![deny(unsafe_code)]

#[cfg(feature = "freed-arc")]
#[allow(unsafe_code)]
mod freed_arc;
#[cfg(any(feature = "parked-lock", feature = "relaxed-lock"))]
#[allow(unsafe_code)]
mod own_lock;

#[cfg(feature = "skip-set")]
depq_check::export! {
    for crossbeam_skiplist::SkipSet<i64>;
    new = |_threads| crossbeam_skiplist::SkipSet::new();
    insert = |set, _thread, key| _ = set.insert(key);
    extract_min = |set, _thread| Some(*set.pop_front()?);
    extract_max = |set, _thread| Some(*set.pop_back()?);
}

#[cfg(feature = "std-mutex")]
depq_check::export! {
    for std::sync::Mutex<std::collections::BinaryHeap<i64>>;
    new = |_threads| Default::default();
    insert = |heap, _thread, key| heap.lock().unwrap().push(key);
    extract_max = |heap, _thread| heap.lock().unwrap().pop();
}

#[cfg(feature = "parking-lot")]
depq_check::export! {
    for parking_lot::Mutex<std::collections::BinaryHeap<i64>>;
    new = |_threads| Default::default();
    insert = |heap, _thread, key| heap.lock().push(key);
    extract_max = |heap, _thread| heap.lock().pop();
}

// With several inner queues it gives keys out of order by design.
#[cfg(feature = "milkpq")]
depq_check::export! {
    for milkpq::MilkPQ<i64>;
    new = |_threads| milkpq::MilkPQ::with_queues(1);
    insert = |queue, _thread, key| queue.push(key);
    extract_max = |queue, _thread| queue.pop();
}

// `push` returns an `Err` when the queue is full.
#[cfg(feature = "array-queue")]
depq_check::export! {
    for crossbeam_queue::ArrayQueue<i64>;
    new = |_threads| crossbeam_queue::ArrayQueue::new(3);
    enqueue = |queue, _thread, value| queue.push(value);
    dequeue = |queue, _thread| queue.pop();
}

#[cfg(feature = "seg-queue")]
depq_check::export! {
    for crossbeam_queue::SegQueue<i64>;
    new = |_threads| crossbeam_queue::SegQueue::new();
    enqueue = |queue, _thread, value| queue.push(value);
    dequeue = |queue, _thread| queue.pop();
}
