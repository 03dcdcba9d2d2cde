//! The runtime under test. One compiled copy of a queue serves stress, shuttle and loom: each
//! primitive asks its thread which of them is driving it.

mod engine;
mod fault;
mod jitter;
mod ledger;
pub(crate) mod model;
mod sync;
mod word;

use std::any::Any;
use std::sync::atomic::Ordering;

pub use engine::Engine;
pub(crate) use fault::Fault;
pub(crate) use jitter::Jitter;

use super::primitives::Primitives;
use super::{Native, Runtime, Step};
use model::Event;

/// The runtime of a queue under test.
///
/// Under stress it yields at seeded points inside operations. Under exploration, each access is
/// a step that the engine schedules. Anywhere else it behaves as [`Native`] does.
#[derive(Clone, Copy, Debug)]
pub enum Instrumented {}

impl Runtime for Instrumented {}

/// Holds back reclamation: crossbeam-epoch's on real threads, the ledger's under an engine.
pub enum Guard {
    Epoch { _pinned: crossbeam_epoch::Guard },
    Ledger(ledger::GuardId),
}

impl Drop for Guard {
    fn drop(&mut self) {
        if let Guard::Ledger(id) = *self {
            model::with_ledger(|ledger| ledger.unpin(id));
        }
    }
}

impl Primitives for Instrumented {
    type Word = word::Word;
    type Gate = sync::Gate;
    type Watch = sync::Watch;
    type Guard = Guard;

    fn fence(order: Ordering) {
        match model::engine() {
            None => Native::fence(order),
            Some(Engine::Loom) if model::running() => loom::sync::atomic::fence(order),
            Some(_) => {}
        }
    }

    fn pin() -> Guard {
        match model::with_ledger(ledger::Ledger::pin) {
            Some(id) => {
                // Pairs with the fence in `retire`, as in crossbeam-epoch.
                Self::fence(Ordering::SeqCst);
                Guard::Ledger(id)
            }
            None => Guard::Epoch {
                _pinned: Native::pin(),
            },
        }
    }

    fn alloc<T: Send + 'static>(value: T) -> *mut T {
        let block = Native::alloc(value);
        // SAFETY: the block is a fresh box. Under an engine only the ledger ever frees it.
        model::with_ledger(|ledger| unsafe { ledger.adopt(block) });
        block
    }

    unsafe fn free<T: Send + 'static>(block: *mut T) {
        match model::with_ledger(|ledger| ledger.free(block.addr())) {
            Some(result) => model::require(result),
            // SAFETY: the caller's promise is the one that `Native` asks for.
            None => unsafe { Native::free(block) },
        }
    }

    unsafe fn retire<T: Send + 'static>(block: *mut T) {
        match model::with_ledger(|ledger| ledger.retire(block.addr())) {
            Some(result) => {
                // Pairs with the fence in `pin`: who pins later sees the block unlinked.
                Self::fence(Ordering::SeqCst);
                model::require(result);
            }
            // SAFETY: the caller's promise is the one that `Native` asks for.
            None => unsafe { Native::retire(block) },
        }
    }

    fn alloc_recycled<T: Send + 'static>(value: T) -> *mut T {
        match model::engine() {
            Some(_) => Self::alloc(value),
            None => Native::alloc_recycled(value),
        }
    }

    unsafe fn recycle<T: Send + 'static>(block: *mut T) {
        // SAFETY: both ask for the promise that the caller makes.
        unsafe {
            match model::engine() {
                Some(_) => Self::free(block),
                None => Native::recycle(block),
            }
        }
    }

    fn pause() {
        Jitter::step();
    }

    fn note<K: 'static>(step: Step, key: Option<&K>) {
        if model::engine().is_some() {
            let key = key.and_then(|key| (key as &dyn Any).downcast_ref().copied());
            model::log(Event::Step(step, key));
        } else {
            Jitter::step();
        }
    }
}
