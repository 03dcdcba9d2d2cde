//! A word under loom, with loom's two departures from the C++ memory model mended.
//!
//! Loom leaves a store unordered against a racing write, so that a later read-modify-write can
//! miss it; and it lets a `SeqCst` load read a write that the total order of `SeqCst` operations
//! rules out. Either makes a correct subject fail. Here a word's writes, and all `SeqCst`
//! operations, are ordered as they are executed.
//!
//! Loom's atomic holds the number of a write, not its value, so we know which write a load read.

use std::cell::RefCell;
use std::sync::atomic::Ordering::{self, Relaxed, SeqCst};

pub(super) struct WeakWord {
    number: loom::sync::atomic::AtomicU64,
    writes: RefCell<Writes>,
}

/// The writes so far, and the oldest of them that each kind of load may still read.
#[derive(Default)]
struct Writes {
    values: Vec<u64>,
    /// The newest that a `SeqCst` access has written or read.
    seq_cst: usize,
    /// The same, and the newest of all, as of the latest `SeqCst` fence.
    at_fence: (usize, usize),
    /// How many such fences there had been at the latest access.
    fences: u64,
}

impl Writes {
    fn newest(&self) -> usize {
        self.values.len() - 1
    }

    fn note_fences(&mut self, fences: u64) {
        if std::mem::replace(&mut self.fences, fences) != fences {
            self.at_fence = (self.seq_cst, self.newest());
        }
    }

    fn note_access(&mut self, number: usize, order: Ordering) {
        if order == SeqCst {
            self.seq_cst = number;
        }
    }
}

/// Runs a loom operation with no switch of thread before it.
pub(super) fn at_once<T>(operation: impl FnOnce() -> T) -> T {
    loom::stop_exploring();
    let result = operation();
    loom::explore();
    result
}

/// Runs a loom operation that another thread may precede, unless this one is unwinding: all of an
/// engine's threads would seem to be, since they share one real thread.
pub(super) fn in_turn<T>(operation: impl FnOnce() -> T) -> T {
    if std::thread::panicking() {
        at_once(operation)
    } else {
        operation()
    }
}

impl WeakWord {
    pub fn new(value: u64) -> Self {
        // This ticks loom's clock, so that using the word unpublished is a data race.
        new_cell();
        WeakWord {
            number: loom::sync::atomic::AtomicU64::new(0),
            writes: RefCell::new(Writes {
                values: vec![value],
                ..Writes::default()
            }),
        }
    }

    /// Reads the newest write, by a compare-and-swap that fails.
    fn read_newest(&self, order: Ordering) {
        let _ = self.number.compare_exchange(u64::MAX, 0, order, order);
    }

    /// `fences` counts the `SeqCst` fences so far.
    pub fn load(&self, order: Ordering, fences: impl Fn() -> u64) -> u64 {
        let mut number = in_turn(|| self.number.load(order)) as usize;
        let writes = &mut *self.writes.borrow_mut();
        writes.note_fences(fences());
        let oldest = match order {
            SeqCst => writes.seq_cst.max(writes.at_fence.1),
            _ => writes.at_fence.0,
        };
        if number < oldest {
            at_once(|| self.read_newest(order));
            number = writes.newest();
        }
        writes.note_access(number, order);
        writes.values[number]
    }

    /// Waits for the thread's turn to write. No other thread runs between this and [`Self::write`].
    pub fn begin_write(&self) {
        in_turn(|| self.read_newest(Relaxed));
    }

    /// Records what became of the write that was begun.
    pub fn write(&self, write: Write, order: Ordering, fences: u64) {
        let writes = &mut *self.writes.borrow_mut();
        writes.note_fences(fences);
        let number = writes.values.len() as u64;
        match write {
            Write::Store(value) => {
                at_once(|| self.number.store(number, order));
                writes.values.push(value);
            }
            Write::Update(value) => {
                at_once(|| self.number.swap(number, order));
                writes.values.push(value);
            }
            Write::Failed if order == Relaxed => {}
            Write::Failed => at_once(|| self.read_newest(order)),
        }
        writes.note_access(writes.newest(), order);
    }
}

pub(super) enum Write {
    Store(u64),
    /// A read-modify-write, which continues a release sequence where a store ends it.
    Update(u64),
    /// A compare-and-swap that only read.
    Failed,
}

/// Stands for plain data that has just been initialised.
pub(super) fn new_cell() -> loom::cell::UnsafeCell<()> {
    // Loom's clock does not tick on creation, so a fence just before would seem to publish the
    // new data. A write makes it tick.
    let cell = loom::cell::UnsafeCell::new(());
    cell.with_mut(|_| ());
    cell
}
