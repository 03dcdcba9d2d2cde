//! Thread-locals under an engine, whose threads all share the real ones.

use std::any::Any;
use std::mem::ManuallyDrop;
use std::rc::Rc;

use super::execution::{self, Local, with};

/// The calling thread's value for `key`, unless it is being or has been destroyed.
pub(crate) fn get<T: 'static>(key: usize, make: fn() -> T) -> Option<Rc<T>> {
    let thread = execution::thread();
    let value: Rc<dyn Any> = with(|state| {
        let locals = &mut state.locals;
        let found = (locals.iter()).position(|it| (it.thread, it.key) == (thread, key));
        let at = found.unwrap_or_else(|| {
            let value = Some(ManuallyDrop::new(Rc::new(make()) as Rc<dyn Any>));
            locals.push(Local { thread, key, value });
            locals.len() - 1
        });
        locals[at].value.as_deref().cloned()
    })?;
    value.downcast().ok()
}

/// Runs the destructors of the calling thread's locals.
pub(crate) fn destroy() {
    let thread = execution::thread();
    while let Some(value) = with(|state| {
        let own = state.locals.iter_mut().filter(|it| it.thread == thread);
        own.rev().find_map(|it| it.value.take())
    }) {
        drop(ManuallyDrop::into_inner(value));
    }
    with(|state| state.locals.retain(|it| it.thread != thread));
}
