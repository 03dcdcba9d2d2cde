//! The runtime under test. One compiled copy of a queue serves stress, shuttle and loom: each
//! primitive asks its thread which of them is driving it.

mod engine;
mod event;
pub(crate) mod execution;
mod fault;
mod fiber;
mod jitter;
mod lock;
pub(crate) mod panics;
mod reclaimer;
mod waiters;
mod watch;
mod weak;
mod word;

use std::any::Any;
use std::sync::atomic::Ordering;

pub use engine::Engine;
pub(crate) use event::{Abort, Access, Event, LEFTOVERS, Log};
pub(crate) use fault::Fault;
pub(crate) use fiber::STACK_SIZE;
pub(crate) use jitter::Jitter;

use super::primitives::Primitives;
use super::{Native, Runtime, Step};
use reclaimer::Reclaimer;

/// The runtime of a queue under test.
///
/// Under stress it yields at seeded points inside operations. Under exploration, each access is
/// a step that the engine schedules. Anywhere else it behaves as [`Native`] does.
#[derive(Clone, Copy, Debug)]
pub enum Instrumented {}

impl Runtime for Instrumented {}

/// Holds back reclamation: crossbeam-epoch's on real threads, the checking reclaimer's under an
/// engine.
pub enum Guard {
    Epoch { _pinned: crossbeam_epoch::Guard },
    Checking(reclaimer::GuardId),
}

impl Drop for Guard {
    fn drop(&mut self) {
        if let Guard::Checking(id) = *self {
            with_reclaimer(|reclaimer| reclaimer.unpin(id));
        }
    }
}

fn with_reclaimer<T>(f: impl FnOnce(&mut Reclaimer) -> T) -> Option<T> {
    execution::engine().map(|_| execution::with(|state| f(&mut state.reclaimer)))
}

impl Primitives for Instrumented {
    type Word = fault::FaultyWord;
    type Lock = lock::Lock;
    type Watch = watch::Watch;
    type Guard = Guard;

    fn fence(order: Ordering) {
        // Under an engine too, so that a Relaxed fence is refused alike.
        Native::fence(order);
        if execution::engine() == Some(Engine::Loom) {
            execution::call_engine(|| loom::sync::atomic::fence(order));
            if order == Ordering::SeqCst {
                execution::count_fence();
            }
        }
    }

    fn pin() -> Guard {
        match with_reclaimer(Reclaimer::pin) {
            Some(id) => {
                // Pairs with the fence in `retire`, as in crossbeam-epoch.
                Self::fence(Ordering::SeqCst);
                Guard::Checking(id)
            }
            None => Guard::Epoch {
                _pinned: Native::pin(),
            },
        }
    }

    fn alloc<T: Send + 'static>(value: T) -> *mut T {
        let block = Native::alloc(value);
        // SAFETY: the block is a fresh box. Under an engine only the reclaimer ever frees it.
        with_reclaimer(|reclaimer| unsafe { reclaimer.adopt(block) });
        block
    }

    unsafe fn free<T: Send + 'static>(block: *mut T) {
        match with_reclaimer(|reclaimer| reclaimer.free(block.addr())) {
            Some(result) => execution::require(result),
            // SAFETY: the caller's promise is the one that `Native` asks for.
            None => unsafe { Native::free(block) },
        }
    }

    unsafe fn retire<T: Send + 'static>(block: *mut T) {
        match with_reclaimer(|reclaimer| reclaimer.retire(block.addr())) {
            Some(result) => {
                // Pairs with the fence in `pin`: who pins later sees the block unlinked.
                Self::fence(Ordering::SeqCst);
                execution::require(result);
            }
            // SAFETY: the caller's promise is the one that `Native` asks for.
            None => unsafe { Native::retire(block) },
        }
    }

    fn alloc_recycled<T: Send + 'static>(value: T) -> *mut T {
        match execution::engine() {
            Some(_) => Self::alloc(value),
            None => Native::alloc_recycled(value),
        }
    }

    unsafe fn recycle<T: Send + 'static>(block: *mut T) {
        // SAFETY: both ask for the promise that the caller makes.
        unsafe {
            match execution::engine() {
                Some(_) => Self::free(block),
                None => Native::recycle(block),
            }
        }
    }

    fn pause() {
        Jitter::step();
    }

    fn needs_real_threads(reason: &str) {
        if execution::engine().is_some() {
            execution::abort(Abort::Unsupported(reason.to_owned()));
        }
    }

    fn note<K: 'static>(step: Step, key: Option<&K>) {
        if execution::engine().is_some() {
            let key = key.and_then(|key| (key as &dyn Any).downcast_ref().copied());
            execution::log(Event::Step(step, key));
        } else {
            Jitter::step();
        }
    }
}
