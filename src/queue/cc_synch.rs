//! CC-Synch, from Fatourou and Kallimanis, *Revisiting the Combining Synchronization Technique*
//! (PPoPP 2012), with the closing call that the list-based DEPQ adds.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};

use crossbeam_utils::CachePadded;

use crate::End;
use crate::runtime::{Atomic, Cell, PaperStep, Role, Runtime};

/// The most requests that one combiner serves, which bounds the time of its own operation.
const MAX_BATCH: u64 = 64;

// The values of `Record::turn`.
const WAIT: u64 = 0;
const SERVED: u64 = 1;
const COMBINE: u64 = 2;

/// A lock whose holder also does the work of those who wait for it.
///
/// Requests form a FIFO list that ends in a blank record, the tail. A thread swaps in a new
/// blank and owns the one that it got back, until it has read its result there. At most one
/// record in the list says `COMBINE`, and its owner is the combiner. All requests to one
/// instance are for the same operation, so a record carries no arguments.
pub(super) struct CcSynch<T: Send + 'static, R: Runtime> {
    tail: CachePadded<Atomic<*mut Record<T, R>, R>>,
    /// Names this instance in traces.
    end: End,
}

/// A cache line of its own makes the spinning local.
#[repr(align(64))]
struct Record<T, R: Runtime> {
    turn: Atomic<u64, R>,
    /// Null until the record's owner has announced its request.
    next: Atomic<*mut Record<T, R>, R>,
    /// The combiner's until it changes `turn`, and then the owner's.
    result: Cell<Option<std::thread::Result<T>>, R>,
    /// The batches and requests so far. They travel with the role, on a line that moves anyway.
    tally: Cell<(u64, u64), R>,
}

impl<T, R: Runtime> Record<T, R> {
    fn blank(turn: u64) -> Self {
        Record {
            turn: Atomic::with_role(Role::Turn, turn),
            next: Atomic::new(ptr::null_mut()),
            result: Cell::new(None),
            tally: Cell::new((0, 0)),
        }
    }
}

impl<T: Send + 'static, R: Runtime> CcSynch<T, R> {
    pub fn new(end: End) -> Self {
        CcSynch {
            tail: CachePadded::new(Atomic::new(R::alloc(Record::blank(COMBINE)))),
            end,
        }
    }

    /// The paper's `CCSynch(f1, f2)`: has some combiner call `serve` for this thread, and
    /// `close` once after its batch.
    ///
    /// Calls of `serve` and `close` on one instance never overlap, and each happens before the
    /// next. A panic in `serve` is raised again in the thread that it was called for.
    #[inline]
    pub fn run(&self, serve: impl FnMut() -> T, close: impl FnOnce()) -> T {
        let blank = R::alloc_recycled(Record::blank(WAIT));
        // AcqRel pairs with the swaps before and after: each passes on a blank's initialisation.
        let block = self.tail.swap(blank, AcqRel);
        PaperStep::Announce(self.end).note::<R>();
        // SAFETY: the swap made the record ours, and only its owner frees a record.
        let mine = unsafe { &*block };
        // Release pairs with the combiner's load of `next`.
        mine.next.store(blank, Release);
        // Acquire pairs with the combiner's two stores to `turn`.
        let result = if mine.turn.wait_while(WAIT, Acquire) == COMBINE {
            // SAFETY: our record says `COMBINE`, and `blank` follows it.
            unsafe { self.combine(mine, blank, serve, close) }
        } else {
            // SAFETY: the combiner wrote the result before `SERVED` and has let go of the record.
            unsafe { mine.result.replace(None) }.expect("a served record holds a result")
        };
        // SAFETY: the change of `turn` was the last that another thread did to the record.
        unsafe { R::recycle(block) };
        result.unwrap_or_else(|panic| resume_unwind(panic))
    }

    /// Serves the caller and then a batch of others, and passes the role on. Never unwinds.
    ///
    /// # Safety
    /// `mine` is the caller's record, it says `COMBINE`, and `waiting` is the one after it.
    #[inline]
    unsafe fn combine(
        &self,
        mine: &Record<T, R>,
        mut waiting: *mut Record<T, R>,
        mut serve: impl FnMut() -> T,
        close: impl FnOnce(),
    ) -> std::thread::Result<T> {
        PaperStep::Combine(self.end).note::<R>();
        let result = catch_unwind(AssertUnwindSafe(&mut serve));
        let mut served = 1;
        while served < MAX_BATCH {
            // SAFETY: a record stays allocated while it says `WAIT`, which only we can change.
            let record = unsafe { &*waiting };
            // Acquire pairs with the owner's store to `next`.
            let next = record.next.load(Acquire);
            if next.is_null() {
                break;
            }
            let theirs = catch_unwind(AssertUnwindSafe(&mut serve));
            // SAFETY: the owner does not look at the result before `turn` changes.
            unsafe { record.result.replace(Some(theirs)) };
            // Release pairs with the owner's wait. The record may be gone right after.
            record.turn.store(SERVED, Release);
            waiting = next;
            served += 1;
        }
        let closed = catch_unwind(AssertUnwindSafe(close));
        // SAFETY: `waiting` still says `WAIT`, and only the combiner touches a tally.
        let successor = unsafe {
            let (batches, requests) = *mine.tally.get();
            (*waiting).tally.replace((batches + 1, requests + served));
            &(*waiting).turn
        };
        // Release pairs with the next combiner's wait, and passes it all that this batch did.
        successor.store(COMBINE, Release);
        PaperStep::HandOver(self.end).note::<R>();
        closed.and(result)
    }

    /// The batches and the requests so far.
    #[cfg(feature = "cli")]
    pub fn tally(&mut self) -> (u64, u64) {
        // SAFETY: `&mut` means that no request is under way, so the tail holds the role.
        unsafe { *(*self.tail.peek()).tally.peek() }
    }
}

/// The mean number of requests in a batch, given the tally of each end.
#[cfg(feature = "cli")]
pub(super) fn mean_batch([min, max]: [(u64, u64); 2]) -> Option<f64> {
    let (batches, requests) = (min.0 + max.0, min.1 + max.1);
    (batches > 0).then(|| requests as f64 / batches as f64)
}

impl<T: Send + 'static, R: Runtime> Drop for CcSynch<T, R> {
    fn drop(&mut self) {
        // SAFETY: no request is under way, so the tail is the only record and nobody owns it.
        unsafe { R::free(self.tail.peek()) };
    }
}
