//! The steps of code in another language, under shuttle. Its memory and its locks go by address.
//!
//! Such code says that it is about to make an access, and then makes it itself. So a step is begun
//! by one call here, and finished by the thread's next.

use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::sync::atomic::Ordering;

use rustc_hash::FxHashMap;

pub(crate) use super::clocks::Span;
use super::clocks::{Clocks, GRANULE};
use super::nodes::{self, Node};
use super::step::Step;
use crate::engine::abort::{Failure, Limit, Restart};
use crate::engine::execution::abort;
use crate::engine::fiber::STACK_SIZE;
use crate::engine::log::Access;
use crate::engine::place::Place;
use crate::engine::state::{act, thread, with};
use crate::engine::wait::lock::{Held, Lock, Mode};
use crate::engine::wait::signals::Condvar;
use crate::engine::wait::sleep;
use crate::engine::wait::spins::Effect;

/// Of a longer copy only the start is followed.
const LONGEST_ACCESS: usize = 64 << 10;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum AccessKind {
    Read,
    Write,
    /// It is finished by [`finish_atomic`].
    Atomic,
    /// It races with any other access to the block.
    Free,
}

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
struct Foreign {
    begun: Option<(Step, Span, AccessKind, Place)>,
    races: Clocks,
    holders: Vec<Holder>,
    locks: FxHashMap<usize, Box<Lock>>,
    condvars: FxHashMap<usize, Box<Condvar>>,
}

thread_local! {
    static FOREIGN: RefCell<Foreign> = RefCell::default();
}

/// Returns the seed of the library's clocks and random numbers.
pub(crate) fn begin_execution() -> u64 {
    FOREIGN.take();
    with(|state| state.setup.seed)
}

/// Whether a later execution can begin where this one is, which it cannot while a lock is held.
pub(crate) fn can_be_resumed() -> bool {
    FOREIGN.with_borrow(|foreign| foreign.holders.is_empty())
}

/// Forgets the locks that the setup has used, as an execution that begins from a checkpoint must. A search
/// compares executions by the numbers of their variables, which are then the same either way.
pub(in crate::engine) fn end_setup() {
    if can_be_resumed() {
        FOREIGN.take();
    }
}

fn races(update: impl FnOnce(&mut Clocks, usize)) {
    if with(|state| state.threads.workers_run()) {
        FOREIGN.with_borrow_mut(|foreign| {
            update(&mut foreign.races, thread());
            if !foreign.races.found.is_empty() {
                with(|state| state.log.new_races.extend(foreign.races.found.drain()));
            }
        });
    }
}

fn word(granule: usize) -> usize {
    with(|state| {
        let known = state.variables.count();
        let index = state.variables.of_key(granule * GRANULE);
        if index == known {
            state.steps.allow_for_a_word();
        }
        index
    })
}

/// Comes before an access. It is a step if it is `visible`, or is known to race. Returns whether it is.
pub(crate) fn access(
    span: Span,
    kind: AccessKind,
    visible: bool,
    place: &dyn Fn() -> Place,
) -> bool {
    finish_access();
    let span = Span {
        size: span.size.min(LONGEST_ACCESS),
        ..span
    };
    let is_step = with(|state| {
        state.log.plain_accesses += 1;
        visible || state.log.racy.sites.contains(&span.site)
    });
    if is_step {
        let place = place();
        let step = Step::begin(word(span.address / GRANULE), span.address, place, true);
        nodes::require_alive(span.address, place);
        FOREIGN.with_borrow_mut(|foreign| foreign.begun = Some((step, span, kind, place)));
        return true;
    }
    if with(|state| state.log.has_freed) && !nodes::is_alive(span.address) {
        nodes::require_alive(span.address, place());
    }
    let mut waits = false;
    races(|races, thread| waits = races.access(thread, span, kind != AccessKind::Read, false));
    if waits && with(|state| state.log.racy.grows) {
        abort(Restart::NewRaces);
    }
    false
}

/// Finishes the step of a plain or a volatile access, if one was begun.
pub(crate) fn finish_access() {
    let Some((step, span, kind, place)) = FOREIGN.with_borrow_mut(|it| it.begun.take()) else {
        return;
    };
    let at = std::ptr::with_exposed_provenance::<u8>(span.address);
    // SAFETY: the hooks have just read the first of these bytes, and no other thread has run since.
    let value = unsafe {
        match span.size {
            1 => Some(at.cast::<i8>().read() as u64),
            2 => Some(at.cast::<i16>().read_unaligned() as u64),
            4 => Some(at.cast::<i32>().read_unaligned() as u64),
            8 => Some(at.cast::<u64>().read_unaligned()),
            _ => None,
        }
    };
    let access = match kind {
        AccessKind::Free => Access::Named("is about to free"),
        AccessKind::Write => value.map_or(Access::Named("writes"), Access::Store),
        _ => value.map_or(Access::Named("reads"), Access::Load),
    };
    let changed = kind != AccessKind::Read;
    finish(
        step,
        (span, place),
        access,
        Effect::of_access(value.unwrap_or(0), changed),
    );
}

/// Finishes the step of the atomic access `name`, given its operand, what it found and what it left.
pub(crate) fn finish_atomic(
    name: &'static str,
    [operand, found, left]: [u64; 3],
    order: Option<Ordering>,
) {
    let begun = FOREIGN.with_borrow_mut(|foreign| foreign.begun.take());
    let (step, span, _, place) = begun.expect("the hooks have begun it");
    let access = match name {
        "load" => Access::Load(found),
        "store" => Access::Store(left),
        "CAS" => Access::CompareExchange(operand, left, operand == found),
        _ if name == "exchange" || name.starts_with("fetch") => {
            Access::Update(name, operand, found)
        }
        _ => Access::Named(name),
    };
    let effect = Effect {
        order,
        ..Effect::of_access(left, left != found)
    };
    finish(step, (span, place), access, effect);
}

fn finish(step: Step, (span, place): (Span, Place), access: Access, effect: Effect) {
    let changed = effect.changed;
    races(|races, thread| {
        span.granules()
            .for_each(|(granule, _)| races.acquire(thread, granule));
        races.access(thread, span, changed, true);
        for (granule, _) in span.granules().filter(|_| changed) {
            races.release(thread, granule);
        }
    });
    // Another part of the granule stays as it was, so even a store depends on the write before.
    for (granule, _) in span.granules().skip(1) {
        Step::begin(word(granule), span.address, place, false).note(effect);
    }
    step.end(Some(access), effect, false);
}

/// A write that the thread has made as a part of its latest access, with no switch in between.
pub(crate) fn has_written(span: Span, place: Place) {
    finish_access();
    races(|races, thread| _ = races.access(thread, span, true, true));
    let effect = Effect::of_access(0, true);
    for (granule, _) in span.granules() {
        Step::begin(word(granule), span.address, place, false).note(effect);
    }
}

/// The stack that the call is about to use may have been another thread's.
#[inline(never)]
pub(crate) fn begin_call() {
    const OWN_FRAMES: usize = 512;
    let here = 0_u8;
    let top = std::hint::black_box(&raw const here).addr() + OWN_FRAMES;
    FOREIGN.with_borrow_mut(|it| it.races.forget(top - *STACK_SIZE / 2..top));
}

pub(crate) fn fence(order: Ordering, place: Place) {
    finish_access();
    super::fence(order, place);
}

pub(crate) fn hint(place: Place) {
    finish_access();
    sleep::hint_at(place);
}

pub(crate) fn allocate(start: usize, size: usize, place: Place) {
    finish_access();
    // SAFETY: the reclaimer never frees it.
    unsafe { nodes::adopt(Node::kept(start, size), place) };
}

pub(crate) fn free(block: Span, place: Place) {
    let start = block.address;
    // Freeing it twice is a failure of its own kind.
    if nodes::is_alive(start) {
        access(block, AccessKind::Free, false, &|| place);
    }
    finish_access();
    with(|state| state.log.has_freed = true);
    // SAFETY: as in `allocate`.
    unsafe { nodes::claim(start, || Node::kept(start, 1), place) };
    nodes::free(start, || ());
}

/// The lock or the condition variable at `address`.
fn object<T>(
    address: usize,
    all: fn(&mut Foreign) -> &mut FxHashMap<usize, Box<T>>,
    new: fn() -> T,
) -> &'static T {
    let made = |foreign: &mut Foreign| {
        &raw const **all(foreign)
            .entry(address)
            .or_insert_with(|| Box::new(new()))
    };
    // SAFETY: the box lasts until the next execution begins, and no thread of this one runs then.
    unsafe { &*FOREIGN.with_borrow_mut(made) }
}

/// Takes the calling thread's hold on a lock off the books, or any thread's if it has none.
fn take_holder(lock: usize) -> Option<Holder> {
    FOREIGN.with_borrow_mut(|Foreign { holders, .. }| {
        let own = (holders.iter()).position(|it| (it.lock, it.thread) == (lock, thread()));
        let at = own.or_else(|| holders.iter().position(|it| it.lock == lock))?;
        Some(holders.swap_remove(at))
    })
}

/// Returns whether the lock was taken.
pub(crate) fn lock(address: usize, how: Locking, place: Place) -> bool {
    finish_access();
    let thread = thread();
    let again = FOREIGN.with_borrow_mut(|foreign| {
        let own = (foreign.holders.iter_mut()).find(|it| (it.lock, it.thread) == (address, thread));
        own.filter(|_| how.recursive).map(|it| it.again += 1)
    });
    if again.is_some() {
        return true;
    }
    let lock = object(address, |it| &mut it.locks, Lock::new);
    with(|state| state.threads.just_scheduled |= how.at_once);
    let held = match how.waits {
        true => Some(lock.take(how.mode, place)),
        false => lock.try_take(how.mode, place),
    };
    nodes::require_alive(address, place);
    let Some(held) = held.map(ManuallyDrop::new) else {
        return false;
    };
    races(|races, thread| races.acquire(thread, address / GRANULE));
    let holder = Holder {
        lock: address,
        thread,
        again: 0,
        held,
    };
    FOREIGN.with_borrow_mut(|foreign| foreign.holders.push(holder));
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
        return FOREIGN.with_borrow_mut(|foreign| foreign.holders.push(holder));
    }
    races(|races, thread| races.release(thread, address / GRANULE));
    nodes::require_alive(address, place);
    holder.held.place = place;
    drop(ManuallyDrop::into_inner(holder.held));
}

/// Returns false if a wait that is `timed` has timed out.
pub(crate) fn wait(address: usize, mutex: usize, timed: bool, place: Place) -> bool {
    finish_access();
    let Some(holder) = take_holder(mutex) else {
        crash("waits with a mutex that is not locked", place);
    };
    races(|races, thread| races.release(thread, mutex / GRANULE));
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

pub(crate) fn notify(address: usize, all: bool, place: Place) {
    finish_access();
    object(address, |it| &mut it.condvars, Condvar::new).notify(all, place);
}

/// `what` is such as "aborts".
pub(crate) fn crash(what: &'static str, place: Place) -> ! {
    abort(Failure::Crash(act(what, place)))
}

pub(crate) fn hang(place: Place) -> ! {
    abort(Failure::Livelock(vec![(thread(), place)]))
}

pub(crate) fn refuse(why: &str, place: Place) -> ! {
    abort(Limit::Unsupported(format!("at {place}, {why}")))
}
