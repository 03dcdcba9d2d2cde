//! What the engine asks of shuttle or loom.

use std::sync::atomic::Ordering;

use crate::engine::memory::races::CellId;
use crate::engine::memory::variables::Index;
use crate::engine::place::Place;
use crate::engine::threads::Alarm;
use crate::engine::wait::spins::Pace;

/// What a backend holds, and how it must be treated.
pub(crate) struct Profile {
    pub name: &'static str,
    /// The most threads, operations and steps of an execution.
    pub threads: usize,
    pub operations: usize,
    pub steps: usize,
    /// Whether an execution may end at a point from which an earlier one went on.
    pub can_leave_its_path: bool,
    /// Whether a thread must fail at a lock or a flag before it sleeps, for the backend to try the
    /// other order.
    pub needs_failed_attempts: bool,
    /// Whether it keeps each word's values itself, and so must know of all that is done to a word.
    pub keeps_values: bool,
}

#[derive(Clone, Copy)]
pub(in crate::engine) enum Write {
    Store(u64),
    /// A read-modify-write, which continues a release sequence where a store ends it.
    Update(u64),
    /// A compare-and-swap that only read.
    Failed,
}

/// Runs the threads of an execution, and may model weak memory. The methods that have a body are
/// those of a backend under which every access is sequentially consistent.
///
/// Other threads may run during a call, unless the method says otherwise.
pub(in crate::engine) trait Backend {
    fn profile(&self) -> &'static Profile;

    /// The main thread is about to start the workers.
    fn before_workers(&self);

    /// Starts a thread. Its body needs little stack.
    fn spawn(&self, body: Box<dyn FnOnce() + Send>);

    fn after_workers(&self) {}

    /// A scheduling point, at which the workers in the set `runnable` could run.
    fn switch(&self, runnable: u32);

    /// Sleeps until the alarm that is handed to `register` rings, or the backend has lost its way.
    fn sleep(&self, register: &mut dyn FnMut(Alarm));

    /// Whether something rare happens here. A search tries both answers.
    fn rare_event(&self) -> bool;

    /// The memory that it holds for this execution.
    fn bytes(&self) -> usize {
        0
    }

    /// The running thread makes a word. Using it before that is published is a data race.
    fn create_word(&self, _word: Index, _value: u64) {}

    /// Comes before each step on a word, which holds `value`.
    fn prepare_word(&self, _word: Index, _value: u64) {}

    /// The word is accessed exclusively, which comes after every earlier write. No thread runs.
    fn forget_word(&self, _word: Index) {}

    /// The value that a load reads and whether it is stale, unless that is just the newest.
    fn load(&self, _word: Index, _: Ordering, _: Place, _: Pace) -> Option<(u64, bool)> {
        None
    }

    /// A load has read a stale value, and the thread is going to load again.
    fn retry_load(&self) {}

    /// Waits for the thread's turn to write. No other thread runs between this and `write`.
    fn begin_write(&self, _word: Index) {}

    fn write(&self, _word: Index, _: Write, _: Ordering, _: Place, _begun: bool) {}

    fn fence(&self, _: Ordering, _: Place) {}

    /// Makes real-time order imply happens-before.
    fn read_clock(&self) {}

    /// Orders what the thread has done before any later `acquire_from_all`, as unpinning does in
    /// crossbeam-epoch, and as the end of a thread does.
    fn release_to_all(&self) {}

    fn acquire_from_all(&self) {}

    /// The running thread initialises plain data. There is no name if the backend finds no races.
    fn create_cell(&self) -> Option<CellId> {
        None
    }

    /// As `create_cell`, for plain data that no thread is known to have initialised.
    fn old_cell(&self) -> Option<CellId> {
        None
    }

    /// A cell that the running thread has written since it last released anything. So to read it is a
    /// race unless what the thread does now comes first.
    #[cfg(feature = "cli")]
    fn epoch(&self) -> Option<CellId> {
        None
    }

    /// Whether an access to plain data is a data race.
    fn races(&self, _: CellId, _writes: bool) -> bool {
        false
    }
}
