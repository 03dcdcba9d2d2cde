//! Locks and plain data under test.

use std::panic::Location;
use std::sync::PoisonError;
use std::sync::atomic::{AtomicBool, Ordering};

use super::model::{self, Access, Event};
use super::{Engine, Jitter};
use crate::runtime::primitives;

pub(super) fn under_loom() -> bool {
    model::engine() == Some(Engine::Loom) && model::running()
}

/// The engine's view of a mutex.
///
/// Taking it is a step and releasing it is not: no other thread can tell a late release from an
/// early one, so a critical section with no steps inside is a single step.
pub struct Gate {
    /// Used only under an engine, whose threads all share one real thread.
    taken: AtomicBool,
    loom: Option<loom::sync::Mutex<()>>,
}

impl Default for Gate {
    fn default() -> Self {
        Gate {
            taken: AtomicBool::new(false),
            loom: under_loom().then(|| loom::sync::Mutex::new(())),
        }
    }
}

impl Gate {
    fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    fn is_taken(&self) -> bool {
        self.taken.load(Ordering::Relaxed)
    }
}

pub struct Pass<'a> {
    gate: &'a Gate,
    loom: Option<loom::sync::MutexGuard<'a, ()>>,
}

impl primitives::Gate for Gate {
    type Pass<'a> = Option<Pass<'a>>;

    fn enter(&self) -> Option<Pass<'_>> {
        if model::engine().is_none() {
            Jitter::step();
            return None;
        }
        if self.loom.is_none() && self.is_taken() {
            model::block_on(self.address());
        }
        if !model::begin_step() {
            return None;
        }
        let loom = self.loom.as_ref().map(|mutex| {
            if self.is_taken() {
                model::log(Event::Blocked);
            }
            model::switching(|| mutex.lock().unwrap_or_else(PoisonError::into_inner))
        });
        while self.is_taken() {
            model::block_on(self.address());
            model::begin_step();
        }
        self.taken.store(true, Ordering::Relaxed);
        model::log(Event::Access(Access::Lock, Location::caller()));
        Some(Pass { gate: self, loom })
    }
}

impl Drop for Pass<'_> {
    fn drop(&mut self) {
        self.gate.taken.store(false, Ordering::Relaxed);
        if model::running() {
            model::wake(self.gate.address());
        } else {
            std::mem::forget(self.loom.take());
        }
    }
}

/// The engine's view of plain data.
pub struct Watch(Option<loom::cell::UnsafeCell<()>>);

// SAFETY: the cell holds no data, and exists only inside loom, which runs on one real thread.
unsafe impl Sync for Watch {}

impl Default for Watch {
    fn default() -> Self {
        Watch(under_loom().then(|| {
            // Loom's clock does not tick on creation, so a fence just before would seem to
            // publish the new data. A write makes it tick.
            let cell = loom::cell::UnsafeCell::new(());
            cell.with_mut(|_| ());
            cell
        }))
    }
}

impl Watch {
    fn access(&self, tell_loom: impl FnOnce(&loom::cell::UnsafeCell<()>)) {
        if model::running() {
            model::touch(std::ptr::from_ref(self).addr());
            if let Some(cell) = &self.0 {
                tell_loom(cell);
            }
        }
    }
}

impl primitives::Watch for Watch {
    fn read(&self) {
        self.access(|cell| cell.with(|_| ()));
    }

    fn write(&self) {
        self.access(|cell| cell.with_mut(|_| ()));
    }
}
