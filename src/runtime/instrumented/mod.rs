//! The runtime under test. One compiled copy of a queue serves stress, shuttle and loom: each
//! primitive asks its thread which of them is driving it.

mod engine;
mod event;
pub(crate) mod execution;
mod fault;
mod fiber;
pub(crate) mod fingerprint;
#[cfg(feature = "cli")]
pub(crate) mod foreign;
mod jitter;
pub(crate) mod locals;
pub(crate) mod lock;
pub(crate) mod nodes;
mod objects;
pub(crate) mod panics;
#[cfg(feature = "cli")]
mod races;
mod reclaimer;
pub(crate) mod signals;
mod spins;
mod statics;
mod step;
mod trail;
mod variable;
mod waiters;
mod waiting;
pub(crate) mod watch;
mod weak;
pub(crate) mod weakening;
mod word;

use std::any::Any;
use std::cell::Cell;
use std::sync::atomic::Ordering;

pub use engine::Engine;
#[cfg(feature = "cli")]
pub(crate) use event::Line;
pub(crate) use event::{Abort, Access, Act, Conflict, Event, LEFTOVERS, Log, Place, Racy};
pub(crate) use fault::Fault;
pub(crate) use fiber::STACK_SIZE;
pub(crate) use jitter::Jitter;
pub(crate) use spins::Loops;
pub(crate) use trail::Trail;
pub(crate) use variable::Variable;
pub(crate) use waiting::hint;
pub(crate) use word::{Memory, Word, count_at};

use super::primitives::Primitives;
use super::{Native, Runtime, Step, split_mix};
use nodes::{Disposal, Node};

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
    Epoch {
        _pinned: crossbeam_epoch::Guard,
    },
    /// With the thread that is pinned.
    Checking(usize),
}

impl Drop for Guard {
    fn drop(&mut self) {
        if let Guard::Checking(thread) = *self
            && execution::engine().is_some()
        {
            nodes::unpin(thread);
        }
    }
}

impl Primitives for Instrumented {
    type Word = fault::FaultyWord;
    type Lock = lock::Lock;
    type Watch = watch::Watch;
    type Guard = Guard;

    fn fence(order: Ordering) {
        execution::fence(order);
    }

    fn pin() -> Guard {
        match execution::engine() {
            Some(_) => Guard::Checking(nodes::pin()),
            None => Guard::Epoch {
                _pinned: Native::pin(),
            },
        }
    }

    fn alloc<T: Send + 'static>(value: T) -> *mut T {
        // The value is dropped only when the execution has ended, so that a seeded fault which
        // frees a node too early does no harm.
        unsafe fn release<T: Send + 'static>(start: usize) {
            // SAFETY: the block came from `alloc`, and the reclaimer is its last user.
            unsafe { Native::free(std::ptr::with_exposed_provenance_mut::<T>(start)) };
        }
        let block = Native::alloc(value);
        if execution::engine().is_some() {
            let node = Node {
                start: block.expose_provenance(),
                size: size_of::<T>(),
                release: Disposal::Call(release::<T>),
            };
            // SAFETY: under an engine, `free` and `retire` leave the block to the reclaimer.
            unsafe { nodes::adopt(node, Place::caller()) };
        }
        block
    }

    unsafe fn free<T: Send + 'static>(block: *mut T) {
        match execution::engine() {
            Some(_) => _ = nodes::free(block.addr(), || ()),
            // SAFETY: the caller's promise is the one that `Native` asks for.
            None => unsafe { Native::free(block) },
        }
    }

    unsafe fn retire<T: Send + 'static>(block: *mut T) {
        // SAFETY: the closure borrows nothing, and the caller's promise is that of `Native`.
        unsafe {
            match execution::engine() {
                Some(_) => nodes::retire(block.addr(), || ()),
                None => Native::retire(block),
            }
        }
    }

    unsafe fn retire_all<T: Send + 'static>(blocks: Vec<*mut T>, free: unsafe fn(*mut T)) {
        // SAFETY: the caller's promise. The reclaimer knows each block's own type from `alloc`.
        unsafe {
            match execution::engine() {
                Some(_) => blocks.into_iter().for_each(|block| Self::retire(block)),
                None => Native::retire_all(blocks, free),
            }
        }
    }

    fn let_freeing_catch_up() {
        if execution::engine().is_none() {
            Native::let_freeing_catch_up();
        }
    }

    fn random() -> u64 {
        // Every thread draws the same sequence, so threads with the same requests stay alike.
        static KEY: u8 = 0;
        let draws = || locals::get(std::ptr::from_ref(&KEY).addr(), Cell::<u64>::default);
        match execution::engine().and_then(|_| draws()) {
            Some(draws) => {
                draws.set(draws.get() + 1);
                split_mix(draws.get())
            }
            None => Native::random(),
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
        Jitter::may_yield(false);
    }

    fn needs_real_threads(reason: &str) {
        if execution::engine().is_some() {
            execution::abort(Abort::Unsupported(reason.to_owned()));
        }
    }

    fn note<K: 'static>(step: Step, key: Option<&K>) {
        if execution::engine().is_some() {
            let key = key.and_then(|key| (key as &dyn Any).downcast_ref().copied());
            execution::note(step, key);
        } else {
            Jitter::may_yield(false);
        }
    }
}
