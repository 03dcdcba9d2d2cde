//! The backend of a compiled library while no worker runs. It makes no choices: memory is sequentially
//! consistent, and a thread runs until it ends or must wait.
//!
//! Shuttle and loom hear nothing of that time, so an execution is the same to them whether the library
//! was built and filled in it or was restored from a checkpoint.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use corosensei::{Coroutine, Yielder};

use super::interface::{Backend, Profile};
use crate::engine::execution;
use crate::engine::threads::Alarm;

/// A thread that sleeps yields the flag which its alarm sets.
type IsAwake = Rc<Cell<bool>>;
type Thread = Coroutine<(), IsAwake, ()>;

thread_local! {
    static SPAWNED: RefCell<Vec<(Thread, IsAwake)>> = const { RefCell::new(Vec::new()) };
    static RUNNING: Cell<*const Yielder<(), IsAwake>> = const { Cell::new(std::ptr::null()) };
}

pub(in crate::engine) struct Serial;

impl Serial {
    /// Runs them all to their ends. The engine never lets the last that is awake fall asleep.
    #[cfg(feature = "cli")]
    pub fn run_spawned() {
        let mut threads = SPAWNED.take();
        while let Some(next) = threads.iter().position(|it| it.1.get()) {
            let (mut thread, _) = threads.remove(next);
            let is_awake = thread.resume(()).as_yield();
            threads.extend(is_awake.map(|it| (thread, it)));
        }
    }
}

impl Backend for Serial {
    fn profile(&self) -> &'static Profile {
        &Profile {
            name: "serial",
            threads: 16,
            operations: usize::MAX,
            steps: usize::MAX / 2,
            can_leave_its_path: true,
            needs_failed_attempts: false,
            keeps_values: false,
        }
    }

    fn before_workers(&self) {}

    fn spawn(&self, body: Box<dyn FnOnce() + Send>) {
        let thread = Thread::new(|yielder, ()| {
            RUNNING.set(yielder);
            body();
        });
        SPAWNED.with_borrow_mut(|all| all.push((thread, Rc::new(Cell::new(true)))));
    }

    fn switch(&self, _: u32) {}

    fn sleep(&self, register: &mut dyn FnMut(Alarm)) {
        let (yielder, is_awake) = (RUNNING.get(), IsAwake::default());
        let flag = is_awake.clone();
        register(Box::new(move || flag.set(true)));
        // SAFETY: a thread sleeps only while another is awake, so this is one that was spawned.
        let mut suspend = || unsafe { &*yielder }.suspend(is_awake.clone());
        execution::call_backend(&mut suspend).unwrap_or_else(|it| execution::backend_failed(it));
        RUNNING.set(yielder);
    }

    fn rare_event(&self) -> bool {
        false
    }
}
