//! A stack of its own for each thread of an execution.
//!
//! The engines' stacks are small, and what they do with a thread that never finishes varies from
//! version to version. So the subject's code runs on a fiber inside the engine's thread. To give
//! up, a thread [leaves](leave) its fiber behind: nothing unwinds, none of the subject's
//! destructors runs on a broken object, and the engine sees a thread that ended normally.

use std::cell::{Cell, RefCell};
use std::io;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, CoroutineResult, Yielder};

/// The bytes of stack for a thread that runs a subject: four times a test thread's, since the
/// instrumented types are larger than the ones they stand for. Unused pages cost nothing.
pub(crate) static STACK_SIZE: LazyLock<usize> = LazyLock::new(|| {
    let asked = std::env::var("RUST_MIN_STACK").ok();
    let test_thread = asked
        .and_then(|bytes| bytes.parse().ok())
        .unwrap_or(0_usize);
    test_thread.max(2 << 20).saturating_mul(4)
});

thread_local! {
    /// The way out of the fiber that is running.
    static EXIT: Cell<*const Yielder<(), ()>> = const { Cell::new(std::ptr::null()) };
    /// A thread gets the same one in every execution, so that addresses on it repeat.
    static SPARE_STACKS: RefCell<Stacks> = RefCell::new(Stacks(unused().pop().unwrap_or_default()));
}

/// The stacks of one search. They go to the next, since mapping them anew slows every core.
struct Stacks(Vec<Option<DefaultStack>>);

fn unused() -> MutexGuard<'static, Vec<Vec<Option<DefaultStack>>>> {
    static UNUSED: Mutex<Vec<Vec<Option<DefaultStack>>>> = Mutex::new(Vec::new());
    UNUSED.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Drop for Stacks {
    fn drop(&mut self) {
        unused().push(std::mem::take(&mut self.0));
    }
}

/// Runs `body` on a fiber until it returns or leaves.
pub(super) fn run(thread: usize, body: impl FnOnce() + 'static) -> io::Result<()> {
    let spare = SPARE_STACKS.with_borrow_mut(|Stacks(stacks)| {
        stacks.resize_with(stacks.len().max(thread + 1), || None);
        stacks[thread].take()
    });
    let stack = spare.map_or_else(|| DefaultStack::new(*STACK_SIZE), Ok)?;
    let mut fiber = Coroutine::with_stack(stack, |exit: &Yielder<(), ()>, ()| {
        EXIT.set(exit);
        body();
    });
    if let CoroutineResult::Yield(()) = fiber.resume(()) {
        // SAFETY: a fiber is left only when its execution is given up. No code of that execution
        // runs again and its object is never dropped, so nothing looks at this stack any more.
        unsafe { fiber.force_reset() };
    }
    EXIT.set(std::ptr::null());
    SPARE_STACKS.with_borrow_mut(|Stacks(stacks)| stacks[thread] = Some(fiber.into_stack()));
    Ok(())
}

/// Runs `call`, during which other fibers may run.
pub(super) fn suspending<T>(call: impl FnOnce() -> T) -> T {
    let exit = EXIT.replace(std::ptr::null());
    let result = call();
    EXIT.set(exit);
    result
}

/// Leaves the running fiber for good.
pub(super) fn leave() -> ! {
    // SAFETY: `run` and `suspending` keep the pointer null or that of the fiber that is running.
    let exit = unsafe { EXIT.get().as_ref() };
    exit.expect("only a fiber can be left").suspend(());
    unreachable!("a fiber that was left is never resumed")
}
