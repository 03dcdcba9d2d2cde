//! A library's accesses to memory.
//!
//! The library says that it is about to make an access, and then makes it itself. So a step is begun by
//! one call here, and finished by the thread's next.
//!
//! Under loom, a plain access that races is a failure. Under shuttle it is not, since such code often has
//! some on purpose. But it must then be a step, or the search would not try both orders.

use std::cell::RefCell;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};

use smallvec::SmallVec;

use super::clocks::{Clocks, IDLE_READS, Stamp};
use super::span::{AccessKind, GRANULE, Span};
use super::weak::{self, is_weak};
use crate::engine::abort::{Act, Failure, Restart};
use crate::engine::backend::interface::Write;
use crate::engine::execution::abort;
use crate::engine::fiber::STACK_SIZE;
use crate::engine::log::Access;
use crate::engine::memory::nodes::{self, Node};
use crate::engine::memory::races::{CellId, Mark};
use crate::engine::memory::step::{self, Step};
use crate::engine::memory::variables::{Index, TIME};
use crate::engine::place::Place;
use crate::engine::search::{tracking, turns};
use crate::engine::state::{backend, thread, with};
use crate::engine::wait::sleep;
use crate::engine::wait::spins::Effect;

/// Of a longer copy only the start is followed.
const LONGEST_ACCESS: usize = 64 << 10;

/// Whether an access is meant to race.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sharing {
    Plain,
    /// A plain one whose races the library has declared to be harmless.
    Benign,
    /// An atomic or a volatile one, which is always a step.
    Shared,
}

#[derive(Clone, Copy)]
struct Use {
    span: Span,
    kind: AccessKind,
    sharing: Sharing,
    /// Whether it has turned out to be a read-modify-write.
    updates: bool,
}

struct Begun {
    step: Step,
    what: Use,
    place: Place,
    is_stale: bool,
}

#[derive(Default)]
struct Memory {
    begun: Option<Begun>,
    clocks: Clocks,
    /// How many plain reads in a row there have been as the threads start or end.
    reads: u32,
}

thread_local! {
    static MEMORY: RefCell<Memory> = RefCell::default();
}

pub(super) fn reset() {
    MEMORY.with_borrow_mut(|memory| {
        (memory.begun, memory.reads) = (None, 0);
        memory.clocks.clear();
    });
}

fn clocks<T>(update: impl FnOnce(&mut Clocks) -> T) -> T {
    MEMORY.with_borrow_mut(|memory| update(&mut memory.clocks))
}

fn workers_run() -> bool {
    with(|state| state.threads.workers_run())
}

/// The thread has taken the lock at `address`, or `releases` it.
pub(super) fn use_lock(address: usize, releases: bool) {
    if is_weak() {
        weak::drain_stores();
    } else if workers_run() {
        let order = if releases {
            Clocks::release
        } else {
            Clocks::acquire
        };
        clocks(|clocks| order(clocks, thread(), address / GRANULE));
    }
}

/// The variable of a granule, as shuttle's searches know it.
pub(super) fn granule_word(granule: usize) -> Index {
    with(|state| {
        let known = state.variables.count();
        let index = state.variables.of_key(granule * GRANULE);
        if index == known {
            state.steps.allow_for_a_word();
        }
        index
    })
}

/// Tells of a step to the words of `span` other than its `own`.
fn note_other_words(span: Span, own: Option<Index>, place: Place, effect: Effect) {
    let words: SmallVec<[Index; 2]> = match own.is_some() && is_weak() {
        true => weak::words(span),
        false => span.granules().map(granule_word).collect(),
    };
    for word in words.into_iter().filter(|&it| Some(it) != own) {
        Step::begin(word, span.address, place, false).note(effect);
    }
}

/// The thread's time. Under loom it names a cell, which says what the time comes before.
fn now() -> u32 {
    match backend().epoch() {
        Some(CellId(cell)) => cell as u32 + 1,
        None => clocks(|clocks| *clocks.known(thread(), thread())),
    }
}

/// Looks for the races of an access at `time`. Returns whether the thread seems to be waiting.
fn check(what: Use, (writes, is_step): (bool, bool), time: u32, place: &dyn Fn() -> Place) -> bool {
    let (thread, is_weak) = (thread(), is_weak());
    let may_race = || what.sharing == Sharing::Benign || with(|it| it.setup.properties.may_race);
    let detail = Stamp {
        time,
        is_plain: what.sharing != Sharing::Shared,
        frees: what.kind == AccessKind::Free,
        updates: what.updates,
        site: Some(what.span.site).filter(|_| !is_step),
        line: match (is_weak && !may_race()).then(place) {
            Some(Place::Foreign(line)) => Some(line),
            _ => None,
        },
    };
    let own = Mark {
        thread,
        writes,
        detail,
    };
    let (waits, rivals) = clocks(|it| (it.access(what.span, own), std::mem::take(&mut it.rivals)));
    let mut racy = Vec::from_iter(detail.site.filter(|_| waits));
    for rival in rivals {
        let Stamp { time, site, .. } = rival.detail;
        if is_weak && time <= clocks(|it| *it.known(thread, rival.thread)) {
            continue;
        } else if is_weak && !backend().races(CellId(time as usize - 1), false) {
            clocks(|it| *it.known(thread, rival.thread) = time);
        } else if let Some((later, earlier)) = detail.lines(rival.detail) {
            let act = |it: Mark<Stamp>, line| Act {
                thread: it.thread,
                verb: match (it.detail.frees, it.writes) {
                    (true, _) => "frees",
                    (_, true) => "writes",
                    _ => "reads",
                },
                place: Place::Foreign(line),
            };
            let node = with(|state| state.reclaimer.containing(what.span.address));
            let conflict = act(own, later).after(act(rival, earlier), node.map(|it| it.0));
            abort(Failure::DataRace(Some(conflict)));
        } else {
            racy.extend(site.into_iter().chain(detail.site));
        }
    }
    if !racy.is_empty() {
        racy.sort_unstable();
        racy.dedup();
        with(|state| state.log.new_races.extend(racy));
    }
    waits
}

/// Comes before an access. It is a step if it is shared, or is known to race. Returns whether it is.
pub(crate) fn access(
    span: Span,
    kind: AccessKind,
    sharing: Sharing,
    place: &dyn Fn() -> Place,
) -> bool {
    finish_access();
    let size = span.size.min(LONGEST_ACCESS);
    let span = Span { size, ..span };
    let what = Use {
        span,
        kind,
        sharing,
        updates: false,
    };
    let (is_step, workers_run, take_turns, has_freed) = with(|state| {
        state.log.plain_accesses += 1;
        let is_step = sharing == Sharing::Shared || state.log.racy.sites.contains(&span.site);
        let threads = &state.threads;
        (
            is_step,
            threads.workers_run(),
            threads.take_turns,
            state.log.has_freed,
        )
    });
    // No race is looked for as the threads start, but one may still wait for another's plain write.
    let is_polling = || {
        MEMORY.with_borrow_mut(|memory| {
            memory.reads = if kind == AccessKind::Read {
                memory.reads + 1
            } else {
                0
            };
            memory.reads > IDLE_READS
        })
    };
    if is_step || take_turns && is_polling() {
        begin_step(what, place());
        return true;
    }
    if has_freed && !nodes::is_alive(span.address) {
        nodes::require_alive(span.address, place());
    }
    if workers_run
        && check(what, (kind != AccessKind::Read, false), now(), place)
        && with(|state| state.log.racy.grows)
    {
        abort(Restart::NewRaces);
    }
    false
}

fn begin_step(what: Use, place: Place) {
    let (span, is_weak) = (what.span, is_weak());
    let word = match is_weak {
        true => weak::words(span)[0],
        false => granule_word(span.address / GRANULE),
    };
    let (mut step, mut is_stale) = (Step::begin(word, span.address, place, true), false);
    match what.kind {
        _ if !is_weak => {}
        AccessKind::Load(order) => is_stale = weak::load(&mut step, span, order, false),
        AccessKind::Read => is_stale = weak::load(&mut step, span, Acquire, true),
        _ => weak::await_turn(&step, span),
    }
    nodes::require_alive(span.address, place);
    let begun = Begun {
        step,
        what,
        place,
        is_stale,
    };
    MEMORY.with_borrow_mut(|memory| memory.begun = Some(begun));
}

/// Finishes the step of a plain or a volatile access, if one was begun.
pub(crate) fn finish_access() {
    if MEMORY.with_borrow(|it| it.begun.is_none()) {
        return;
    }
    let begun = take_begun();
    let Use { span, kind, .. } = begun.what;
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
    let effect = Effect::of_access(value.unwrap_or(0), kind != AccessKind::Read);
    finish(begun, access, effect, (Write::Store(0), Release));
}

fn take_begun() -> Begun {
    (MEMORY.with_borrow_mut(|it| it.begun.take())).expect("the hooks have begun a step")
}

/// Finishes the step of the atomic access `name`, given its operand, what it found and what it left.
pub(crate) fn finish_atomic(
    name: &'static str,
    [operand, found, left]: [u64; 3],
    order: Option<Ordering>,
) {
    let (swaps, update) = (operand == found, Write::Update(left));
    let or_failed = |writes| if writes { update } else { Write::Failed };
    let (access, write) = match name {
        "load" => (Access::Load(found), Write::Failed),
        "store" => (Access::Store(left), Write::Store(left)),
        "CAS" => (
            Access::CompareExchange(operand, left, swaps),
            or_failed(swaps),
        ),
        _ if name == "exchange" || name.starts_with("fetch") => {
            (Access::Update(name, operand, found), update)
        }
        _ => (Access::Named(name), or_failed(left != found)),
    };
    let effect = Effect {
        order,
        ..Effect::of_access(left, left != found)
    };
    finish(
        take_begun(),
        access,
        effect,
        (write, order.unwrap_or(SeqCst)),
    );
}

/// The 64 bits that stand for a `value` of 128 in the log.
pub(crate) fn wide_value(value: [u64; 2]) -> u64 {
    let name = xxhash_rust::xxh3::xxh3_64(value.map(u64::to_le_bytes).as_flattened());
    with(|state| state.log.wide_values.insert(name, value));
    name
}

fn finish(begun: Begun, access: Access, mut effect: Effect, (write, order): (Write, Ordering)) {
    let Begun {
        step, what, place, ..
    } = begun;
    let (span, changed) = (what.span, effect.changed);
    effect.stale = begun.is_stale;
    if is_weak() {
        // The step comes before what it releases to, and after what it acquires from.
        let time = now();
        let is_load = matches!(what.kind, AccessKind::Read | AccessKind::Load(_));
        match is_load {
            true => weak::end_load(),
            false => weak::write(&step, span, write, order, changed),
        }
        let writes = !is_load && !matches!(write, Write::Failed);
        let updates = matches!(write, Write::Update(_));
        check(Use { updates, ..what }, (writes, true), time, &|| place);
    } else if workers_run() {
        clocks(|it| (span.granules()).for_each(|granule| it.acquire(thread(), granule)));
        check(what, (changed, true), now(), &|| place);
        for granule in span.granules().filter(|_| changed) {
            clocks(|it| it.release(thread(), granule));
        }
    }
    // Another part of the granule stays as it was, so even a store depends on the write before.
    if is_weak() || span.address % GRANULE + span.size > GRANULE {
        note_other_words(span, Some(step.word()), place, effect);
    }
    step.end(Some(access), effect, false);
}

/// A write that the thread may have made as a part of its latest access, with no switch in between.
pub(crate) fn has_written(span: Span, place: Place) {
    finish_access();
    if workers_run() {
        let (kind, sharing) = (AccessKind::Write, Sharing::Benign);
        check(
            Use {
                span,
                kind,
                sharing,
                updates: false,
            },
            (true, true),
            now(),
            &|| place,
        );
    }
    note_other_words(span, None, place, Effect::of_access(0, true));
}

/// Reading the clock is a fence. The stack that the call is about to use may have been another thread's.
#[inline(never)]
pub(crate) fn begin_call() {
    const OWN_FRAMES: usize = 512;
    weak::drain_stores();
    let here = 0_u8;
    let top = std::hint::black_box(&raw const here).addr() + OWN_FRAMES;
    clocks(|it| it.forget(top - *STACK_SIZE / 2..top));
}

/// All threads share one clock, so the order in which they read it or move it on matters.
pub(crate) fn use_clock() {
    tracking::touch(TIME, turns::Use::Update);
}

/// The thread has run code whose accesses are not seen. That may have ordered anything, so all that any
/// thread has done counts as coming before all that follows.
pub(crate) fn ran_unseen() {
    if is_weak() {
        finish_access();
        clocks(|it| it.forget(0..usize::MAX));
        weak::show_all_writes();
    }
}

/// The library says that it acquires from `address`, or releases to it, with no access to show for it.
pub(crate) fn annotate(address: usize, order: Ordering, place: Place) {
    if is_weak() {
        finish_access();
        let word = with(|state| state.variables.at_address(address));
        let write = if order == Release {
            Write::Update(0)
        } else {
            Write::Failed
        };
        backend().prepare_word(word, 0);
        backend().write(word, write, order, place, false);
    }
}

pub(crate) fn fence(order: Ordering, place: Place) {
    finish_access();
    if order == SeqCst {
        weak::drain_stores();
    }
    if order != Relaxed {
        step::fence(order, place);
    }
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

pub(crate) fn free(block: Span, sharing: Sharing, place: Place) {
    let start = block.address;
    // Freeing it twice is a failure of its own kind.
    if nodes::is_alive(start) {
        access(block, AccessKind::Free, sharing, &|| place);
    }
    finish_access();
    with(|state| state.log.has_freed = true);
    // SAFETY: as in `allocate`.
    unsafe { nodes::claim(start, || Node::kept(start, 1), place) };
    nodes::free(start, || ());
}
