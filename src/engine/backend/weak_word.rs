//! A word under loom, with loom's two departures from the C++ memory model mended.
//!
//! Loom leaves a store unordered against a racing write, so that a later read-modify-write can
//! miss it; and it lets a `SeqCst` load read a write that the total order of `SeqCst` operations
//! rules out. Either makes a correct subject fail. Here a word's writes, and all `SeqCst`
//! operations, are ordered as they are executed.
//!
//! Loom's atomic holds the number of a write, not its value, so we know which write a load read.

use std::cell::RefCell;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};

use super::interface::Write;

pub(super) struct WeakWord {
    /// Making it ticks loom's clock, so that using the word unpublished is a data race.
    pub cell: LoomCell,
    number: loom::sync::atomic::AtomicU64,
    writes: RefCell<Writes>,
}

/// What a thread knows of the `SeqCst` fences, which are numbered from 1 as they are executed.
#[derive(Clone, Copy)]
pub(super) struct Fences {
    pub executed: u64,
    /// The latest that may happen before the thread's next step.
    pub known: u64,
}

struct Writes {
    /// Each value, with the latest fence that its writer knew of.
    values: Vec<(u64, u64)>,
    /// For each `SeqCst` access: how many fences came before it, and what it wrote or read.
    seq_cst: Vec<(u64, usize)>,
    /// How many fences there had been at the latest access, and the newest write before them.
    fenced: (u64, usize),
}

impl Writes {
    fn newest(&self) -> usize {
        self.values.len() - 1
    }

    fn begin_access(&mut self, fences: Fences) {
        if self.fenced.0 != fences.executed {
            self.fenced = (fences.executed, self.newest());
        }
    }

    /// The oldest write that a load may read. A `SeqCst` load sees what any fence or `SeqCst`
    /// access before it saw, and any load sees the `SeqCst` accesses before a fence that it follows.
    fn oldest(&self, order: Ordering, fences: Fences) -> usize {
        let mut accesses = self.seq_cst.iter().rev();
        let binding = accesses.find(|&&(before, _)| order == SeqCst || before < fences.known);
        let by_fence = if order == SeqCst { self.fenced.1 } else { 0 };
        binding.map_or(0, |&(_, number)| number).max(by_fence)
    }

    fn end_access(&mut self, number: usize, order: Ordering, fences: Fences) {
        if order == SeqCst {
            self.seq_cst.push((fences.executed, number));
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
fn in_turn<T>(operation: impl FnOnce() -> T) -> T {
    if std::thread::panicking() {
        at_once(operation)
    } else {
        operation()
    }
}

impl WeakWord {
    /// A word that has yet to be given its first value.
    pub fn blank() -> Self {
        WeakWord {
            cell: new_cell(),
            number: loom::sync::atomic::AtomicU64::new(0),
            writes: RefCell::new(Writes {
                values: Vec::new(),
                seq_cst: Vec::new(),
                fenced: (0, 0),
            }),
        }
    }

    pub fn holding(mut self, value: u64) -> Self {
        self.writes.get_mut().values.push((value, 0));
        self
    }

    pub fn newest(&self) -> u64 {
        let writes = self.writes.borrow();
        writes.values[writes.newest()].0
    }

    /// For a word with no value, which only orders what came before this before a later
    /// [`Self::acquire`].
    pub fn release(&self) {
        at_once(|| self.number.store(0, Release));
    }

    pub fn acquire(&self) {
        at_once(|| self.read_newest(Acquire));
    }

    /// Reads the number of the newest write, by a compare-and-swap that fails.
    fn read_newest(&self, order: Ordering) -> usize {
        let (Ok(number) | Err(number)) = self.number.compare_exchange(u64::MAX, 0, order, order);
        number as usize
    }

    /// Reads the `newest` write, or else any that it may. No other thread runs first if it is `alone`.
    pub fn load(
        &self,
        order: Ordering,
        alone: bool,
        newest: bool,
        fences: impl Fn() -> Fences,
    ) -> Loaded {
        let mut number = match (alone, newest) {
            (true, _) => at_once(|| self.read_newest(order)),
            (false, true) => in_turn(|| self.read_newest(order)),
            (false, false) => in_turn(|| self.number.load(order)) as usize,
        };
        let (writes, fences) = (&mut *self.writes.borrow_mut(), fences());
        writes.begin_access(fences);
        if number < writes.oldest(order, fences) {
            number = at_once(|| self.read_newest(order));
        }
        writes.end_access(number, order, fences);
        let (value, known) = writes.values[number];
        Loaded {
            value,
            stale: number != writes.newest(),
            fence: known.max(fences.known),
        }
    }

    /// Waits for the thread's turn to write. No other thread runs between this and [`Self::write`].
    pub fn begin_write(&self) {
        in_turn(|| self.read_newest(Relaxed));
    }

    /// Records what became of a write, and returns the latest fence that the thread now knows of.
    pub fn write(&self, write: Write, order: Ordering, begun: bool, fences: Fences) -> u64 {
        if !begun && matches!(write, Write::Store(_)) {
            at_once(|| self.read_newest(Relaxed));
        }
        let writes = &mut *self.writes.borrow_mut();
        writes.begin_access(fences);
        let number = writes.values.len() as u64;
        let known = match write {
            Write::Store(_) => fences.known,
            _ => fences.known.max(writes.values[writes.newest()].1),
        };
        match write {
            Write::Store(value) => {
                at_once(|| self.number.store(number, order));
                writes.values.push((value, known));
            }
            Write::Update(value) => {
                at_once(|| self.number.swap(number, order));
                writes.values.push((value, known));
            }
            Write::Failed if order == Relaxed => {}
            Write::Failed => _ = at_once(|| self.read_newest(order)),
        }
        writes.end_access(writes.newest(), order, fences);
        known
    }
}

pub(super) struct Loaded {
    pub value: u64,
    /// Whether there is a newer write.
    pub stale: bool,
    /// The latest fence that the thread now knows of.
    pub fence: u64,
}

pub(super) type LoomCell = loom::cell::UnsafeCell<()>;

/// Stands for plain data that has just been initialised.
pub(super) fn new_cell() -> LoomCell {
    // Loom's clock does not tick on creation, so a fence just before would seem to publish the
    // new data. A write makes it tick.
    let cell = loom::cell::UnsafeCell::new(());
    cell.with_mut(|_| ());
    cell
}
