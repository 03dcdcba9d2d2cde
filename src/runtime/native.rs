//! The production runtime: the standard library's atomics and crossbeam-epoch.

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{self, AtomicU64, Ordering};

use crossbeam_utils::Backoff;

use super::pacing::{NAP, hand_over, let_epoch_catch_up};
use super::primitives::{Lock, Primitives, Role, Update, Watch, Word};
use super::{PaperStep, Runtime};

/// Real threads with no instrumentation. The default of every queue.
#[derive(Clone, Copy, Debug)]
pub enum Native {}

impl Runtime for Native {}

/// A waiter that has spun and yielded this often sleeps between looks.
const LOOKS_BEFORE_SLEEP: u32 = 2000;

thread_local! {
    static SPARE: Cell<Option<Box<dyn Any>>> = const { Cell::new(None) };
    static DRAWS: Cell<Option<u64>> = const { Cell::new(None) };
}

/// The output of SplitMix64 at `index`.
#[inline]
pub(crate) fn split_mix(index: u64) -> u64 {
    let z = index.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// Runs a deferred `free`. That happens inside some later `pin` on any thread, which a key's
/// panicking `Drop` has no business unwinding. The panic hook has reported it.
fn contained(free: impl FnOnce()) {
    let _ = catch_unwind(AssertUnwindSafe(free));
}

impl Word for AtomicU64 {
    #[inline]
    fn new(value: u64, _: Role) -> Self {
        AtomicU64::new(value)
    }

    #[inline]
    fn load(&self, order: Ordering) -> u64 {
        AtomicU64::load(self, order)
    }

    #[inline]
    fn store(&self, value: u64, order: Ordering) {
        AtomicU64::store(self, value, order);
    }

    #[inline]
    fn update(&self, update: Update, operand: u64, order: Ordering) -> u64 {
        match update {
            Update::Swap => self.swap(operand, order),
            Update::Add => self.fetch_add(operand, order),
            Update::Or => self.fetch_or(operand, order),
        }
    }

    #[inline]
    fn compare_exchange(
        &self,
        old: u64,
        new: u64,
        ok: Ordering,
        err: Ordering,
    ) -> Result<u64, u64> {
        AtomicU64::compare_exchange(self, old, new, ok, err)
    }

    /// Spins briefly, then yields, since pure spinning stalls with more threads than cores.
    #[inline]
    fn wait_while(&self, value: u64, order: Ordering) -> u64 {
        let backoff = Backoff::new();
        let mut looks = 0;
        loop {
            let seen = AtomicU64::load(self, order);
            if seen != value {
                return seen;
            }
            if looks < LOOKS_BEFORE_SLEEP {
                looks += 1;
                backoff.snooze();
            } else {
                std::thread::sleep(NAP);
            }
        }
    }

    #[inline]
    fn peek(&self) -> u64 {
        AtomicU64::load(self, Ordering::Relaxed)
    }
}

impl Lock for () {
    type Held<'a> = ();

    #[inline]
    fn acquire(&self) {}
}

impl Watch for () {
    #[inline]
    fn read(&self) {}

    #[inline]
    fn write(&self) {}
}

impl Native {
    /// # Safety
    /// As for `retire`, and `free` frees what `alloc` has made.
    #[inline]
    pub(crate) unsafe fn retire_with<T: Send + 'static>(block: *mut T, free: unsafe fn(*mut T)) {
        // SAFETY: the epoch has passed every guard that could still reach the block.
        let free = move || contained(|| unsafe { free(block) });
        // SAFETY: `T: Send + 'static`, so any thread may drop it at any later time.
        unsafe { crossbeam_epoch::pin().defer_unchecked(free) };
    }
}

impl Primitives for Native {
    type Word = AtomicU64;
    type Lock = ();
    type Watch = ();
    type Guard = crossbeam_epoch::Guard;

    #[inline]
    fn fence(order: Ordering) {
        atomic::fence(order);
    }

    #[inline]
    fn pin() -> Self::Guard {
        crossbeam_epoch::pin()
    }

    fn alloc<T: Send + 'static>(value: T) -> *mut T {
        Box::into_raw(Box::new(value))
    }

    unsafe fn free<T: Send + 'static>(block: *mut T) {
        // SAFETY: `alloc` made it from a box, and the caller is its last user.
        drop(unsafe { Box::from_raw(block) });
    }

    unsafe fn retire<T: Send + 'static>(block: *mut T) {
        // SAFETY: the caller's promise.
        unsafe { Self::retire_with(block, Self::free) };
    }

    unsafe fn retire_all<T: Send + 'static>(blocks: Vec<*mut T>, free: unsafe fn(*mut T)) {
        // SAFETY: as in `retire`.
        let free = move |block| contained(|| unsafe { free(block) });
        // Without its spare capacity, the closure is small enough to need no box of its own.
        let (pinned, count, blocks) = (
            crossbeam_epoch::pin(),
            blocks.len(),
            Box::<[_]>::from(blocks),
        );
        // SAFETY: as in `retire`.
        unsafe { pinned.defer_unchecked(move || blocks.into_iter().for_each(free)) };
        hand_over(&pinned, count);
    }

    fn let_freeing_catch_up() {
        let_epoch_catch_up();
    }

    #[inline]
    fn random() -> u64 {
        /// Each thread starts far from any other in one sequence.
        static STARTS: AtomicU64 = AtomicU64::new(0);
        // Relaxed: they need only differ.
        let start = || STARTS.fetch_add(1 << 40, Ordering::Relaxed);
        let draws = DRAWS.get().unwrap_or_else(start).wrapping_add(1);
        DRAWS.set(Some(draws));
        split_mix(draws)
    }

    #[inline]
    fn alloc_recycled<T: Send + 'static>(value: T) -> *mut T {
        let spare = SPARE.try_with(Cell::take).ok().flatten();
        match spare.and_then(|spare| spare.downcast().ok()) {
            Some(mut block) => {
                *block = value;
                Box::into_raw(block)
            }
            None => Self::alloc(value),
        }
    }

    #[inline]
    unsafe fn recycle<T: Send + 'static>(block: *mut T) {
        // SAFETY: as in `free`.
        let block: Box<dyn Any> = unsafe { Box::from_raw(block) };
        // While the thread is exiting there is no slot, and the block is simply dropped.
        let _ = SPARE.try_with(|spare| spare.set(Some(block)));
    }

    #[inline]
    fn note<K: 'static>(_: PaperStep, _: Option<&K>) {}
}
