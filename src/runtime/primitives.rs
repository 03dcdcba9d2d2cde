//! The private half of [`Runtime`](super::Runtime): what each runtime must supply.

use std::sync::atomic::Ordering;

use super::PaperStep;

/// What a word means to the algorithm that owns it. Seeded faults pick their targets by this.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Other,
    /// An item's `reserved` bit.
    Reserved,
    /// A shared node's second bit.
    Unlinked,
    /// A list node's marked pointer.
    Next,
    /// A skip list's pointer above the list.
    Tower,
    /// The flag on which a CC-Synch request waits.
    Turn,
}

/// A read-modify-write that cannot fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Update {
    Swap,
    Add,
    Or,
}

/// One word of shared memory.
pub trait Word: Send + Sync {
    fn new(value: u64, role: Role) -> Self;
    #[track_caller]
    fn load(&self, order: Ordering) -> u64;
    #[track_caller]
    fn store(&self, value: u64, order: Ordering);
    #[track_caller]
    fn update(&self, update: Update, operand: u64, order: Ordering) -> u64;
    #[track_caller]
    fn compare_exchange(&self, old: u64, new: u64, ok: Ordering, err: Ordering)
    -> Result<u64, u64>;
    #[track_caller]
    fn wait_while(&self, value: u64, order: Ordering) -> u64;
    /// The latest value, read without counting as a step.
    fn peek(&self) -> u64;
}

/// Stands in front of a real mutex, so that an engine sees it being taken and released.
pub trait Lock: Default + Send + Sync {
    type Held<'a>
    where
        Self: 'a;
    #[track_caller]
    fn acquire(&self) -> Self::Held<'_>;
}

/// Stands beside plain data, so that an engine sees it being read and written.
pub trait Watch: Default + Send + Sync {
    fn read(&self);
    fn write(&self);
}

pub trait Primitives: Send + Sync + Sized + 'static {
    type Word: Word;
    type Lock: Lock;
    type Watch: Watch;
    /// While one lives, nothing that is retired from now on is freed.
    type Guard;

    #[track_caller]
    fn fence(order: Ordering);

    fn pin() -> Self::Guard;

    fn alloc<T: Send + 'static>(value: T) -> *mut T;

    /// # Safety
    /// `block` came from `alloc`, and no thread will use it again.
    unsafe fn free<T: Send + 'static>(block: *mut T);

    /// Frees `block` once every guard that lives now has been dropped.
    ///
    /// # Safety
    /// `block` came from `alloc`, and a thread that pins from now on cannot reach it.
    unsafe fn retire<T: Send + 'static>(block: *mut T);

    /// Retires several blocks at the cost of one, and without waiting for many more. `free` frees each.
    ///
    /// # Safety
    /// As for `retire`, of each block. `free` passes its block to [`Self::free`], as whichever type
    /// it was allocated.
    unsafe fn retire_all<T: Send + 'static>(blocks: Vec<*mut T>, free: unsafe fn(*mut T));

    /// Waits a while if many blocks from `retire_all` are yet to be freed.
    fn let_freeing_catch_up();

    /// The calling thread's next random bits. Under an engine, they are the same in each execution.
    fn random() -> u64;

    /// As `alloc`, but reuses the block that this thread last gave to `recycle`.
    fn alloc_recycled<T: Send + 'static>(value: T) -> *mut T;

    /// # Safety
    /// As for `free`.
    unsafe fn recycle<T: Send + 'static>(block: *mut T);

    /// A point at which a stressed thread may yield.
    #[inline]
    fn pause() {}

    /// Whether an engine runs the caller, so that no other thread moves between its steps.
    fn is_under_engine() -> bool {
        false
    }

    /// Ends an exploration as an error: the caller shares memory in a way that no engine sees.
    #[inline]
    fn needs_real_threads(_reason: &str) {}

    /// Names what the last shared-memory step meant, for traces.
    fn note<K: 'static>(step: PaperStep, key: Option<&K>);
}
