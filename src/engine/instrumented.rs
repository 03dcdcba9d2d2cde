//! The runtime under test, over which the paper's queues are generic.

use std::any::Any;
use std::cell::Cell;
use std::mem::MaybeUninit;
use std::sync::atomic::Ordering;

use super::abort::Limit;
use super::memory::nodes::{self, Disposal, Node};
use super::memory::{FaultyWord, cell, fence};
use super::place::Place;
use super::search::tracking;
use super::state::is_running;
use super::stress::Jitter;
use super::{execution, wait::lock};
use crate::runtime::primitives::Primitives;
use crate::runtime::{Native, PaperStep, Runtime, split_mix};

/// Fills a node that is freed on a real thread. As a pointer it has no marks, and any use of it faults.
const POISON: u8 = 0xd8;

/// The runtime of a queue under test.
///
/// Under stress it yields at seeded points inside operations, and poisons what it frees. Under
/// exploration, each access is a step that the engine schedules. Anywhere else it behaves as
/// [`Native`] does.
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
            && is_running()
        {
            nodes::unpin(thread);
        }
    }
}

impl Primitives for Instrumented {
    type Word = FaultyWord;
    type Lock = lock::Lock;
    type Watch = cell::Watch;
    type Guard = Guard;

    fn fence(order: Ordering) {
        // Under an engine too, so that a Relaxed fence is refused alike.
        std::sync::atomic::fence(order);
        if is_running() {
            fence(order, Place::caller());
        }
    }

    fn pin() -> Guard {
        match is_running() {
            true => Guard::Checking(nodes::pin()),
            false => Guard::Epoch {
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
        let node = Node {
            start: block.expose_provenance(),
            size: size_of::<T>(),
            release: Disposal::Call(release::<T>),
        };
        // SAFETY: under an engine, `free` and `retire` leave the block to the reclaimer.
        unsafe { nodes::adopt(node, Place::caller()) };
        block
    }

    unsafe fn free<T: Send + 'static>(block: *mut T) {
        match is_running() {
            true => _ = nodes::free(block.addr(), || ()),
            // SAFETY: `alloc` made it from a box, and the caller is its last user.
            false => unsafe {
                let mut memory = Box::from_raw(block.cast::<MaybeUninit<T>>());
                memory.assume_init_drop();
                memory.as_mut_ptr().write_bytes(POISON, 1);
                // Or else the compiler would drop the writes.
                std::hint::black_box(&mut memory);
            },
        }
    }

    unsafe fn retire<T: Send + 'static>(block: *mut T) {
        // SAFETY: the closure borrows nothing, and the caller's promise is that of `Native`.
        unsafe {
            match is_running() {
                true => nodes::retire(block.addr(), || ()),
                false => Native::retire_with(block, Self::free),
            }
        }
    }

    unsafe fn retire_all<T: Send + 'static>(blocks: Vec<*mut T>, free: unsafe fn(*mut T)) {
        // SAFETY: the caller's promise. The reclaimer knows each block's own type from `alloc`.
        unsafe {
            match is_running() {
                true => blocks.into_iter().for_each(|block| Self::retire(block)),
                false => Native::retire_all(blocks, free),
            }
        }
    }

    fn let_freeing_catch_up() {
        if !is_running() {
            Native::let_freeing_catch_up();
        }
    }

    fn random() -> u64 {
        // Every thread draws the same sequence, so threads with the same requests stay alike.
        static KEY: u8 = 0;
        let draws = || execution::local(std::ptr::from_ref(&KEY).addr(), Cell::<u64>::default);
        match is_running().then(draws).flatten() {
            Some(draws) => {
                draws.set(draws.get() + 1);
                split_mix(draws.get())
            }
            None => Native::random(),
        }
    }

    fn alloc_recycled<T: Send + 'static>(value: T) -> *mut T {
        match is_running() {
            true => Self::alloc(value),
            false => Native::alloc_recycled(value),
        }
    }

    unsafe fn recycle<T: Send + 'static>(block: *mut T) {
        // SAFETY: both ask for the promise that the caller makes.
        unsafe {
            match is_running() {
                true => Self::free(block),
                false => Native::recycle(block),
            }
        }
    }

    fn pause() {
        Jitter::may_yield(false);
    }

    fn is_under_engine() -> bool {
        is_running()
    }

    fn needs_real_threads(reason: &str) {
        if is_running() {
            execution::abort(Limit::Unsupported(reason.to_owned()));
        }
    }

    fn note<K: 'static>(step: PaperStep, key: Option<&K>) {
        if is_running() {
            let key = key.and_then(|key| (key as &dyn Any).downcast_ref().copied());
            tracking::note(step, key);
        } else {
            Jitter::may_yield(false);
        }
    }
}
