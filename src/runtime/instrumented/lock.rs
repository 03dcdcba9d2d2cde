//! A mutex under test.

use std::panic::Location;
use std::rc::Rc;
use std::sync::PoisonError;

use super::event::{Access, Event};
use super::execution::{self, Handle, call_engine};
use super::jitter::Jitter;
use super::weak::in_turn;
use crate::runtime::primitives;

type LoomMutex = loom::sync::Mutex<()>;

/// The engine's view of a mutex.
///
/// Taking it is a step and releasing it is not: no other thread can tell a late release from an
/// early one, so a critical section with no steps inside is a single step.
pub struct Lock {
    loom: Handle,
}

impl Default for Lock {
    fn default() -> Self {
        Lock {
            loom: execution::new_loom_object(|| LoomMutex::new(())),
        }
    }
}

impl Lock {
    fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    fn is_held(&self) -> bool {
        execution::with(|state| state.waiters.is_held(self.address()))
    }

    fn acquire_under_shuttle(&self) {
        loop {
            if self.is_held() {
                execution::block_on(self.address());
            }
            execution::begin_step();
            if !self.is_held() {
                return execution::with(|state| state.waiters.hold(self.address(), None));
            }
        }
    }

    fn acquire_under_loom(&self, mutex: &Rc<LoomMutex>) {
        // SAFETY: the execution owns the mutex, and drops or forgets each guard before it ends.
        let mutex: &'static LoomMutex = unsafe { &*Rc::as_ptr(mutex) };
        execution::begin_step();
        if self.is_held() {
            execution::begin_wait();
        } else if execution::with(|state| state.waiters.take_back(self.address())) {
            return;
        }
        execution::with(|state| state.waiters.ask_loom_for(self.address()));
        call_engine(|| {
            let guard = in_turn(|| mutex.lock()).unwrap_or_else(PoisonError::into_inner);
            execution::with(|state| state.waiters.hold(self.address(), Some(guard)));
        });
    }
}

/// Holds a [`Lock`] under an engine.
pub struct Held<'a>(&'a Lock);

impl primitives::Lock for Lock {
    type Held<'a> = Option<Held<'a>>;

    fn acquire(&self) -> Option<Held<'_>> {
        if execution::engine().is_none() {
            Jitter::step();
            return None;
        }
        match execution::loom_object(self.loom) {
            Some(mutex) => self.acquire_under_loom(&mutex),
            None => self.acquire_under_shuttle(),
        }
        execution::learn_of_all_fences();
        execution::log(Event::Access(Access::Lock, Location::caller()));
        Some(Held(self))
    }
}

impl Drop for Held<'_> {
    fn drop(&mut self) {
        execution::with(|state| state.waiters.release(self.0.address()));
    }
}
