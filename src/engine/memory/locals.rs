//! Thread-locals under an engine, whose threads all share the real ones.

use std::any::Any;
use std::mem::ManuallyDrop;
use std::rc::Rc;

/// One thread's value of a thread-local. It has none once its destructor has begun.
struct Local {
    thread: usize,
    key: usize,
    /// After a failure it is never dropped, as the object is not.
    value: Option<ManuallyDrop<Rc<dyn Any>>>,
}

#[derive(Default)]
pub(in crate::engine) struct Locals {
    all: Vec<Local>,
    /// The thread whose values are used in place of the running thread's.
    pub lender: Option<usize>,
}

impl Locals {
    pub fn get(
        &mut self,
        thread: usize,
        key: usize,
        make: &dyn Fn() -> Rc<dyn Any>,
    ) -> Option<Rc<dyn Any>> {
        let found = (self.all.iter()).position(|it| (it.thread, it.key) == (thread, key));
        let at = found.unwrap_or_else(|| {
            let value = Some(ManuallyDrop::new(make()));
            self.all.push(Local { thread, key, value });
            self.all.len() - 1
        });
        self.all[at].value.as_deref().cloned()
    }

    /// The thread's latest value, to be destroyed. When there is none left, the thread starts afresh.
    pub fn take_next(&mut self, thread: usize) -> Option<Rc<dyn Any>> {
        let own = self.all.iter_mut().filter(|it| it.thread == thread);
        let next = own.rev().find_map(|it| it.value.take());
        self.all.retain(|it| next.is_some() || it.thread != thread);
        next.map(ManuallyDrop::into_inner)
    }
}
