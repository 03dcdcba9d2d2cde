//! The life of a node under an engine: its allocation, its uses, and its freeing.
//!
//! Every function here but [`touch`] is for a thread under an engine.

use std::alloc::Layout;
use std::mem::ManuallyDrop;

use super::event::{Abort, Act, Conflict, Event, Place};
use super::execution::{self, act, call_engine, call_engine_unless_race, require, with};
use super::fingerprint::{Fingerprint, Name};
pub(crate) use super::reclaimer::Disposal;
use super::reclaimer::{Block, Deferred, Stage};
use super::weak::new_cell;
use super::{Engine, waiting};

/// A node's memory.
#[derive(Clone, Copy)]
pub(crate) struct Node {
    pub start: usize,
    pub size: usize,
    pub release: Disposal,
}

/// The paper's queues name their own steps, so only other subjects' nodes are in a trace.
fn trace(start: usize, act: Act) {
    if with(|state| state.traces_nodes()) {
        execution::log(Event::Node(act.verb, start, act.place));
    }
}

/// Begins to check a node that has just been allocated.
///
/// # Safety
/// `node.release` frees it. From now on the subject gives it up only through this module.
pub(crate) unsafe fn adopt(node: Node, place: Place) {
    let made = act("allocates", place);
    // SAFETY: the caller's promise.
    unsafe { adopt_as(node, made, execution::engine() == Some(Engine::Loom)) };
    trace(node.start, made);
}

unsafe fn adopt_as(node: Node, made: Act, watched: bool) {
    if node.size == 0 {
        return;
    }
    let block = Block {
        end: node.start + node.size,
        index: with(|state| state.objects.add()),
        release: node.release,
        state: Stage::Live,
        made,
        claimed: made,
        uses: Vec::new(),
        cell: watched.then(|| call_engine(new_cell).into()),
        exposed: false,
        linked: false,
    };
    with(|state| {
        let addresses = node.start..block.end;
        if state.traces_nodes() && !(state.had_rare_event && state.log.nodes.contains(&addresses)) {
            state.log.nodes.push(addresses);
        }
        state.reclaimer.adopt(node.start, block);
    });
}

/// Notes that the caller takes a node into its ownership, to free it or to share it again. One that
/// the standard library allocated is checked from now on.
///
/// # Safety
/// As for [`adopt`], if the node is unknown.
pub(crate) unsafe fn claim(start: usize, node: impl FnOnce() -> Node, place: Place) {
    let claimed = act("frees", place);
    require(with(|state| state.reclaimer.require_live(start, claimed)));
    if with(|state| state.reclaimer.block(start).map(|it| it.claimed = claimed)).is_none() {
        // SAFETY: the caller's promise.
        unsafe { adopt_as(node(), claimed, false) };
        expose(start);
    }
}

/// Begins to check the value of an `Arc` to which there is a raw pointer, unless that has begun.
/// The standard library frees its memory.
pub(crate) fn share(start: usize, size: usize, place: Place) {
    let release = Disposal::Never;
    if !is_shared(start) {
        // SAFETY: the reclaimer never frees it.
        unsafe {
            adopt_as(
                Node {
                    start,
                    size,
                    release,
                },
                act("shares", place),
                false,
            )
        };
        expose(start);
    }
    with(|state| {
        state
            .reclaimer
            .block(start)
            .map(|it| it.claimed.place = place)
    });
}

/// Whether a node from [`share`] begins at `start`.
pub(crate) fn is_shared(start: usize) -> bool {
    let shared = |block: &mut Block| matches!(block.release, Disposal::Never);
    execution::engine().is_some() && with(|state| state.reclaimer.block(start).is_some_and(shared))
}

/// Frees a node from [`share`]. Its memory stays until `keeper` is dropped, after the execution.
///
/// # Safety
/// `keeper` may be dropped when what it borrows has gone.
pub(crate) unsafe fn free_shared<K>(start: usize, keeper: K, drop_contents: impl FnOnce()) {
    // SAFETY: the caller's promise.
    let release = unsafe { unbound(move || drop(keeper)) };
    let freed = with(|state| {
        state.reclaimer.keepers.push(release);
        state.reclaimer.block(start).map(|it| it.claimed.place)
    });
    let freed = act("frees", freed.expect("it is shared"));
    trace(start, freed);
    destroy(start, freed, drop_contents);
}

/// Ends the checks on a node that goes to the standard library, or is leaked on purpose.
pub(crate) fn forget(start: usize) {
    with(|state| state.reclaimer.forget(start));
}

/// Notes that a raw pointer to the node is handed out.
pub(crate) fn expose(start: usize) {
    with(|state| state.reclaimer.block(start).map(|it| it.exposed = true));
}

/// Notes that `address` holds a link, whose destructor will call [`link_dropped`].
pub(crate) fn link_used(address: usize) {
    with(|state| {
        let (start, _) = state.reclaimer.containing(address)?;
        state.reclaimer.block(start).map(|it| it.linked = true)
    });
}

/// A link that is dropped in a live node shows that a raw pointer has been made into a `Box`.
pub(crate) fn link_dropped(address: usize) {
    with(|state| {
        if let Some((start, Stage::Live)) = state.reclaimer.containing(address)
            && state.reclaimer.block(start).is_some_and(|it| it.exposed)
        {
            state.reclaimer.forget(start);
        }
    });
}

/// Ends the execution if `address` lies in a node that may be gone, or is not yet published.
#[track_caller]
pub(crate) fn touch(address: usize) {
    if execution::engine().is_some() {
        touch_at(address, Place::caller());
    }
}

fn touch_at(address: usize, place: Place) {
    require_alive(address, place);
    tell_loom_of_use(address, place);
}

#[cfg(feature = "cli")]
pub(super) fn is_alive(address: usize) -> bool {
    let block = with(|state| state.reclaimer.containing(address));
    block.is_none_or(|(_, stage)| stage == Stage::Live)
}

pub(crate) fn require_alive(address: usize, place: Place) {
    require(with(|state| {
        if let Some(fingerprint) = &mut state.fingerprint
            && let Some((start, _)) = state.reclaimer.containing(address)
            && let Some(block) = state.reclaimer.block(start)
        {
            fingerprint.touch(block.index, false);
        }
        state.reclaimer.touch(address, act("uses", place))
    }));
}

pub(super) fn tell_loom_of_use(address: usize, place: Place) {
    if execution::engine() != Some(Engine::Loom) {
        return;
    }
    let later = act("uses", place);
    let watched = with(|state| {
        let (start, Stage::Live | Stage::Retired(_)) = state.reclaimer.containing(address)? else {
            return None;
        };
        let persisting = state.spins.persisting(later.thread).is_some();
        let block = state.reclaimer.block(start)?;
        let cell = block.cell.clone().filter(|_| !persisting)?;
        block.uses.retain(|it| it.thread != later.thread);
        block.uses.push(later);
        Some((start, block.made, cell))
    });
    if let Some((start, earlier, cell)) = watched
        && call_engine_unless_race(|| cell.with(|_| ())).is_none()
    {
        execution::abort(Abort::DataRace(Some(Conflict {
            node: Some(start),
            earlier,
            later,
        })));
    }
}

/// As [`touch`], for making a reference. The switch before the thread's next step comes here
/// instead, since the node may be freed between the load of a pointer and its use.
#[inline]
#[track_caller]
pub(crate) fn dereference(address: usize) {
    if execution::engine().is_some() {
        execution::schedule_unless_persisting();
        touch_at(address, Place::caller());
    }
}

/// Frees a node that was adopted or claimed. Returns false, having done nothing, if it was not.
pub(crate) fn free(start: usize, drop_contents: impl FnOnce()) -> bool {
    let Some(claimed) = with(|state| Some(state.reclaimer.block(start)?.claimed)) else {
        return false;
    };
    let freed = act("frees", claimed.place);
    require(with(|state| state.reclaimer.require_live(start, freed)));
    trace(start, freed);
    destroy(start, freed, drop_contents);
    if !with(|state| state.is_built_in()) {
        in_order_of_freeing();
        let name = own_name();
        with(|state| state.reclaimer.freed.push((start, name)));
    }
    true
}

/// `freed` is what a later use is told of.
fn destroy(start: usize, freed: Act, drop_contents: impl FnOnce()) {
    let later = act(freed.verb, freed.place);
    let watched = with(|state| {
        let block = state.reclaimer.block(start)?;
        block.state = Stage::Dropping(later);
        if let Some(fingerprint) = &mut state.fingerprint {
            fingerprint.touch(block.index, true);
        }
        let mut others = block
            .uses
            .iter()
            .rev()
            .filter(|it| it.thread != later.thread);
        Some((*others.next().unwrap_or(&block.made), block.cell.clone()?))
    });
    if let Some((earlier, cell)) = watched
        && call_engine_unless_race(|| cell.with_mut(|_| ())).is_none()
    {
        execution::abort(Abort::UnorderedFree(Conflict {
            node: Some(start),
            earlier,
            later: freed,
        }));
    }
    drop_contents();
    with(|state| {
        state
            .reclaimer
            .block(start)
            .map(|it| it.state = Stage::Freed(freed))
    });
}

/// Frees a node once the threads that are pinned now have unpinned.
///
/// # Safety
/// `drop_contents` may run at any time until the execution ends.
#[track_caller]
pub(crate) unsafe fn retire(start: usize, drop_contents: impl FnOnce()) {
    let retired = act("retires", Place::caller());
    trace(start, retired);
    // SAFETY: the caller's promise.
    unsafe {
        defer_for(Some(start), retired, move || {
            destroy(start, retired, drop_contents)
        })
    };
}

/// Runs `run` once the threads that are pinned now have unpinned.
///
/// # Safety
/// As for [`retire`].
#[track_caller]
pub(crate) unsafe fn defer(run: impl FnOnce()) {
    // SAFETY: the caller's promise.
    unsafe { defer_for(None, act("defers", Place::caller()), run) };
}

/// # Safety
/// What `run` borrows lasts until it runs, or is not used by it.
unsafe fn unbound<'a>(run: impl FnOnce() + 'a) -> ManuallyDrop<Box<dyn FnOnce()>> {
    let run: Box<dyn FnOnce() + 'a> = Box::new(run);
    // SAFETY: the caller's promise.
    ManuallyDrop::new(unsafe {
        std::mem::transmute::<Box<dyn FnOnce() + 'a>, Box<dyn FnOnce()>>(run)
    })
}

unsafe fn defer_for(block: Option<usize>, act: Act, run: impl FnOnce()) {
    // SAFETY: the caller promises that what it borrows lasts until it runs.
    let run = unsafe { unbound(run) };
    let (pinned, built_in) = with(|state| (state.reclaimer.pinned(), state.is_built_in()));
    execution::track(|it, thread| it.retire(thread, pinned));
    if !built_in {
        in_order_of_freeing();
    }
    let name = own_name();
    let deferred = with(|state| state.reclaimer.defer(Deferred { block, name, run }, act));
    track_reclaimed();
    // Pairs with the fence in `pin`: who pins later sees the node unlinked.
    execution::fence(std::sync::atomic::Ordering::SeqCst);
    execution::release_to_all();
    require(deferred);
}

/// Pins the calling thread, and returns its number for [`unpin`].
pub(crate) fn pin() -> usize {
    let thread = execution::thread();
    execution::track(Fingerprint::pin_or_unpin);
    let name = own_name();
    if with(|state| state.reclaimer.pin(thread, name)) {
        // Pairs with the fence in `defer_for`, as in crossbeam-epoch.
        execution::fence(std::sync::atomic::Ordering::SeqCst);
    }
    thread
}

pub(crate) fn unpin(thread: usize) {
    execution::release_to_all();
    execution::track(Fingerprint::pin_or_unpin);
    with(|state| state.reclaimer.unpin(thread));
    track_reclaimed();
}

/// A user's destructors run in the order in which they were deferred, and memory is reused in the
/// order in which it was freed. So that order is part of the state.
fn in_order_of_freeing() {
    let order = with(|state| state.objects.of_key(None));
    execution::track(|it, thread| it.access(thread, order, 0, true, true));
}

/// As a rare event, the memory of a freed node for a new one, so that ABA can happen.
#[track_caller]
pub(crate) fn reuse(layout: Layout) -> Option<*mut u8> {
    let reusable = || with(|state| state.reclaimer.reusable(layout));
    reusable().filter(|_| waiting::rare_event())?;
    // Under loom, another thread may have run meanwhile.
    let (start, name) = reusable()?;
    execution::track(|it, thread| it.learn(thread, name, 0));
    execution::log(Event::Node("reuses the memory of", start, Place::caller()));
    forget(start);
    Some(std::ptr::with_exposed_provenance_mut(start))
}

fn own_name() -> Name {
    with(|state| Some(state.fingerprint.as_ref()?.of_thread(execution::thread())))
        .unwrap_or_default()
}

/// Reclaiming a node conflicts with each use of it.
fn track_reclaimed() {
    with(|state| {
        if let Some(fingerprint) = &mut state.fingerprint {
            (state.reclaimer.reclaimed()).for_each(|block| fingerprint.touch(block, true));
        }
    });
}

pub(crate) fn is_pinned() -> bool {
    with(|state| state.reclaimer.is_pinned(execution::thread()))
}

/// Runs what was deferred and is due.
pub(crate) fn collect() {
    while let Some(Deferred { name, run, .. }) = with(|state| state.reclaimer.due.pop_front()) {
        execution::acquire_from_all();
        // The destructors of our own nodes do nothing that a thread could notice.
        if !with(|state| state.is_built_in()) {
            execution::track(|it, thread| it.learn(thread, name, 0));
        }
        ManuallyDrop::into_inner(run)();
    }
}
