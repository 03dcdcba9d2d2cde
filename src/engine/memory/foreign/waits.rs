//! A library's locks, condition variables and futexes.

use std::cell::RefCell;
use std::mem::ManuallyDrop;

use rustc_hash::FxHashMap;

use super::accesses::{finish_access, granule_word, use_lock};
use super::span::GRANULE;
use super::weak::is_weak;
use crate::engine::abort::Failure;
use crate::engine::execution::abort;
use crate::engine::memory::nodes;
use crate::engine::place::Place;
use crate::engine::search::tracking;
use crate::engine::search::turns::Use;
use crate::engine::state::{act, thread, with};
use crate::engine::wait::lock::{Held, Lock, Mode};
use crate::engine::wait::signals::Condvar;

#[derive(Clone, Copy)]
pub(crate) struct Locking {
    pub mode: Mode,
    pub waits: bool,
    pub recursive: bool,
    /// No other thread runs first, unless the lock is held.
    pub at_once: bool,
}

struct Holder {
    lock: usize,
    thread: usize,
    /// How often it has taken a recursive mutex again.
    again: usize,
    held: ManuallyDrop<Held<'static>>,
}

#[derive(Default)]
struct Waits {
    holders: Vec<Holder>,
    locks: FxHashMap<usize, Box<Lock>>,
    /// A futex is one too.
    condvars: FxHashMap<usize, Box<Condvar>>,
}

thread_local! {
    static WAITS: RefCell<Waits> = RefCell::default();
}

pub(super) fn reset() {
    WAITS.take();
}

/// Whether a later execution can begin where this one is, which it cannot while a lock is held.
pub(crate) fn can_be_resumed() -> bool {
    WAITS.with_borrow(|waits| waits.holders.is_empty())
}

/// The lock or the condition variable at `address`.
fn object<T>(
    address: usize,
    all: fn(&mut Waits) -> &mut FxHashMap<usize, Box<T>>,
    new: fn() -> T,
) -> &'static T {
    let made = |waits: &mut Waits| {
        &raw const **all(waits).entry(address).or_insert_with(|| Box::new(new()))
    };
    // SAFETY: the box lasts until the next execution begins, and no thread of this one runs then.
    unsafe { &*WAITS.with_borrow_mut(made) }
}

/// Takes the calling thread's hold on a lock off the books, or any thread's if it has none.
fn take_holder(lock: usize) -> Option<Holder> {
    WAITS.with_borrow_mut(|Waits { holders, .. }| {
        let own = (holders.iter()).position(|it| (it.lock, it.thread) == (lock, thread()));
        let at = own.or_else(|| holders.iter().position(|it| it.lock == lock))?;
        Some(holders.swap_remove(at))
    })
}

/// Returns whether the lock was taken.
pub(crate) fn lock(address: usize, how: Locking, place: Place) -> bool {
    finish_access();
    let thread = thread();
    let again = WAITS.with_borrow_mut(|waits| {
        let own = (waits.holders.iter_mut()).find(|it| (it.lock, it.thread) == (address, thread));
        own.filter(|_| how.recursive).map(|it| it.again += 1)
    });
    if again.is_some() {
        return true;
    }
    let lock = object(address, |it| &mut it.locks, Lock::new);
    with(|state| state.threads.just_scheduled |= how.at_once);
    // Loom switches threads inside its atomics, whatever `just_scheduled` says.
    let at_once = (how.at_once && is_weak()).then(|| lock.take_at_once(place));
    let held = match (at_once.flatten(), how.waits) {
        (Some(held), _) => Some(held),
        (_, true) => Some(lock.take(how.mode, place)),
        (_, false) => lock.try_take(how.mode, place),
    };
    nodes::require_alive(address, place);
    let Some(held) = held.map(ManuallyDrop::new) else {
        return false;
    };
    use_lock(address, false);
    let holder = Holder {
        lock: address,
        thread,
        again: 0,
        held,
    };
    WAITS.with_borrow_mut(|waits| waits.holders.push(holder));
    true
}

/// A lock that nobody holds stays so.
pub(crate) fn unlock(address: usize, place: Place) {
    finish_access();
    let Some(mut holder) = take_holder(address) else {
        return;
    };
    if holder.again > 0 {
        holder.again -= 1;
        return WAITS.with_borrow_mut(|waits| waits.holders.push(holder));
    }
    use_lock(address, true);
    nodes::require_alive(address, place);
    holder.held.place = place;
    drop(ManuallyDrop::into_inner(holder.held));
}

/// Returns false if a wait that is `timed` has timed out.
pub(crate) fn wait(address: usize, mutex: usize, timed: bool, place: Place) -> bool {
    finish_access();
    let Some(holder) = take_holder(mutex) else {
        abort(Failure::Crash(act(
            "waits with a mutex that is not locked",
            place,
        )));
    };
    use_lock(mutex, true);
    let condvar = object(address, |it| &mut it.condvars, Condvar::new);
    let woken = condvar.wait(ManuallyDrop::into_inner(holder.held), timed, place);
    let how = Locking {
        mode: Mode::Mutex,
        waits: true,
        recursive: false,
        at_once: false,
    };
    lock(mutex, how, place);
    woken
}

/// Waits if the futex at `address` holds `expected`, and then returns what `wait` would.
pub(crate) fn futex_wait(address: usize, expected: u32, timed: bool, place: Place) -> Option<bool> {
    finish_access();
    let must_wait = || {
        nodes::require_alive(address, place);
        tracking::touch(granule_word(address / GRANULE), Use::Read);
        // SAFETY: the hooks have just read it.
        unsafe { std::ptr::with_exposed_provenance::<u32>(address).read_volatile() == expected }
    };
    object(address, |it| &mut it.condvars, Condvar::new).wait_if(&must_wait, timed, place)
}

/// Wakes at `most` so many of the threads that wait on a condition variable or a futex, and says how many.
pub(crate) fn notify(address: usize, most: usize, place: Place) -> usize {
    finish_access();
    object(address, |it| &mut it.condvars, Condvar::new).notify(most, place)
}
