//! The life of a node under an engine: its allocation, its uses, and its freeing.
//!
//! What a pointer type calls whenever it is used does nothing on a real thread. Pinning, deferring
//! and sharing are for a thread under an engine.

use std::alloc::Layout;
use std::mem::ManuallyDrop;
use std::sync::atomic::Ordering::SeqCst;

use super::races::Watched;
pub(crate) use super::reclaimer::Disposal;
use super::reclaimer::{Block, Deferred, Reclaimer, Stage};
use super::variables::{Alias, DEFERRED, PINS, UNKNOWN_NODES};
use crate::engine::abort::{Act, Failure};
use crate::engine::execution::{self, require};
use crate::engine::log::Event;
use crate::engine::place::Place;
use crate::engine::search::tracking::{self, schedule_unless_alone};
use crate::engine::search::turns::Use;
use crate::engine::state::{State, act, backend, is_running, thread, with};
use crate::engine::wait::sleep;

/// A node's memory.
#[derive(Clone, Copy)]
pub(crate) struct Node {
    pub start: usize,
    pub size: usize,
    pub release: Disposal,
}

impl Node {
    /// One whose memory the reclaimer never frees.
    pub fn kept(start: usize, size: usize) -> Self {
        let release = Disposal::Never;
        Node {
            start,
            size,
            release,
        }
    }
}

/// Looks at the block that begins at `start`, if an engine runs and knows of one.
fn with_block<T>(start: usize, f: impl FnOnce(&mut Block) -> T) -> Option<T> {
    is_running().then(|| with(|state| state.reclaimer.block(start).map(f)))?
}

/// The start and the stage of the block in which `address` lies, if an engine runs and knows of
/// one.
fn containing(address: usize) -> Option<(usize, Stage)> {
    is_running().then(|| with(|state| state.reclaimer.containing(address)))?
}

fn is_traced(state: &mut State) -> bool {
    !state.setup.properties.names_steps && !state.runs_alone()
}

fn trace(start: usize, act: Act) {
    if with(is_traced) {
        execution::log(Event::Node(act.verb, start, act.place));
    }
}

/// Begins to check a node that has just been allocated.
///
/// # Safety
/// `node.release` frees it. From now on the subject gives it up only through this module.
pub(crate) unsafe fn adopt(node: Node, place: Place) {
    if is_running() {
        let made = act("allocates", place);
        // SAFETY: the caller's promise.
        unsafe { adopt_as(node, made, true) };
        trace(node.start, made);
    }
}

unsafe fn adopt_as(node: Node, made: Act, watched: bool) {
    if node.size == 0 {
        return;
    }
    // One that is not new may have been used already.
    let alias = if watched { Alias::New } else { Alias::Unknown };
    if !watched {
        tracking::touch(UNKNOWN_NODES, Use::Store);
    }
    let block = Block {
        end: node.start + node.size,
        index: with(|state| state.variables.add(alias)),
        release: node.release,
        state: Stage::Live,
        made,
        claimed: made,
        // A library shows each access, so the order of its uses is checked with theirs.
        watched: (watched && !with(|state| state.setup.properties.compiled))
            .then(|| Some(Watched::new(backend().create_cell()?, made)))
            .flatten(),
        exposed: false,
        linked: false,
    };
    with(|state| {
        let addresses = node.start..block.end;
        if is_traced(state) && !(state.log.had_rare_event && state.log.nodes.contains(&addresses)) {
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
    if !is_running() {
        return;
    }
    let claimed = act("frees", place);
    with(|state| {
        track_use(state, start);
        state.touch(DEFERRED, Use::Dereference);
    });
    require(with(|state| state.reclaimer.require_live(start, claimed)));
    if with_block(start, |it| it.claimed = claimed).is_none() {
        // SAFETY: the caller's promise.
        unsafe { adopt_as(node(), claimed, false) };
        expose(start);
    }
}

/// Begins to check the value of an `Arc` to which there is a raw pointer, unless that has begun.
/// The standard library frees its memory.
pub(crate) fn share(start: usize, size: usize, place: Place) {
    if !is_shared(start) {
        // SAFETY: the reclaimer never frees it.
        unsafe { adopt_as(Node::kept(start, size), act("shares", place), false) };
        expose(start);
    }
    with_block(start, |it| it.claimed.place = place);
}

/// Whether a node from [`share`] begins at `start`.
pub(crate) fn is_shared(start: usize) -> bool {
    with_block(start, |it| matches!(it.release, Disposal::Never)) == Some(true)
}

/// Frees a node from [`share`]. Its memory stays until `keeper` is dropped, after the execution.
///
/// # Safety
/// `keeper` may be dropped when what it borrows has gone.
pub(crate) unsafe fn free_shared<K>(start: usize, keeper: K, drop_contents: impl FnOnce()) {
    // SAFETY: the caller's promise.
    let release = unsafe { unbound(move || drop(keeper)) };
    with(|state| state.reclaimer.keepers.push(release));
    let freed = with_block(start, |it| it.claimed.place);
    let freed = act("frees", freed.expect("it is shared"));
    trace(start, freed);
    destroy(start, freed, drop_contents);
}

/// Ends the checks on a node that goes to the standard library, or is leaked on purpose.
pub(crate) fn forget(start: usize) {
    if let Some(variable) = with_block(start, |it| it.index) {
        tracking::touch(variable, Use::Store);
        with(|state| state.reclaimer.forget(start));
    }
}

/// Notes that a raw pointer to the node is handed out.
pub(crate) fn expose(start: usize) {
    with_block(start, |it| it.exposed = true);
}

/// Notes that `address` holds a link, whose destructor will call [`link_dropped`].
pub(crate) fn link_used(address: usize) {
    containing(address).and_then(|(start, _)| with_block(start, |it| it.linked = true));
}

/// A link that is dropped in a live node shows that a raw pointer has been made into a `Box`.
pub(crate) fn link_dropped(address: usize) {
    if let Some((start, Stage::Live)) = containing(address)
        && with_block(start, |it| it.exposed) == Some(true)
    {
        forget(start);
    }
}

/// Ends the execution if `address` lies in a node that may be gone, or is not yet published.
#[track_caller]
pub(crate) fn touch(address: usize) {
    if is_running() {
        touch_at(address, Place::caller());
    }
}

fn touch_at(address: usize, place: Place) {
    require_alive(address, place);
    check_order_of_use(address, place);
}

#[cfg(feature = "cli")]
pub(in crate::engine) fn is_alive(address: usize) -> bool {
    containing(address).is_none_or(|(_, stage)| stage == Stage::Live)
}

pub(crate) fn require_alive(address: usize, place: Place) {
    require(with(|state| {
        track_use(state, address);
        state.reclaimer.touch(address, act("uses", place))
    }));
}

fn track_use(state: &mut State, address: usize) {
    if state.tracked().is_some() {
        match state.reclaimer.variable_at(address) {
            Some(block) => state.touch(block, Use::Dereference),
            None if state.setup.properties.inert_nodes => {}
            None => state.touch(UNKNOWN_NODES, Use::Dereference),
        }
    }
}

/// Ends the execution if the backend finds that nothing orders this use after the node's
/// allocation.
pub(super) fn check_order_of_use(address: usize, place: Place) {
    let later = act("uses", place);
    let watched = with(|state| {
        (state.reclaimer.watches && !state.runs_alone()).then_some(())?;
        let (start, Stage::Live | Stage::Retired(_)) = state.reclaimer.containing(address)? else {
            return None;
        };
        let block = state.reclaimer.block(start)?;
        let (cell, _) = block.watched.as_mut()?.access(later, false);
        Some((cell, later.after(block.made, Some(start))))
    });
    if let Some((cell, conflict)) = watched
        && backend().races(cell, false)
    {
        execution::abort(Failure::DataRace(Some(conflict)));
    }
}

/// As [`touch`], for making a reference. The switch before the thread's next step comes here
/// instead, since the node may be freed between the load of a pointer and its use.
#[inline]
#[track_caller]
pub(crate) fn dereference(address: usize) {
    if is_running() {
        schedule_unless_alone();
        touch_at(address, Place::caller());
    }
}

/// Frees a node that was adopted or claimed. Returns false, having done nothing, if it was not.
pub(crate) fn free(start: usize, drop_contents: impl FnOnce()) -> bool {
    let Some(freed) = begin_free(start) else {
        return false;
    };
    destroy(start, freed, drop_contents);
    offer_for_reuse(start);
    true
}

fn begin_free(start: usize) -> Option<Act> {
    let claimed = with_block(start, |it| it.claimed)?;
    let freed = act("frees", claimed.place);
    require(with(|state| state.reclaimer.require_live(start, freed)));
    trace(start, freed);
    Some(freed)
}

fn offer_for_reuse(start: usize) {
    if let Some(Disposal::Dealloc(layout)) = with_block(start, |it| it.release) {
        track_free_blocks(layout, Use::Update);
        with(|state| state.reclaimer.freed.push(start));
    }
}

/// Memory is reused in the order in which it was freed.
fn track_free_blocks(layout: Layout, how: Use) {
    with(|state| {
        let blocks = state.variables.of_key(layout.size());
        state.touch(blocks, how);
    });
}

/// `freed` is what a later use is told of.
fn destroy(start: usize, freed: Act, drop_contents: impl FnOnce()) {
    begin_destroy(start, freed);
    drop_contents();
    with_block(start, |it| it.state = Stage::Freed(freed));
}

fn begin_destroy(start: usize, freed: Act) {
    let own = act(freed.verb, freed.place);
    let watched = with(|state| {
        let block = state.reclaimer.block(start)?;
        let (before, variable) = (block.state, block.index);
        block.state = Stage::Dropping(own);
        // Reclaiming it was the write, whichever thread comes to run its destructor.
        if !matches!(before, Stage::Reclaimed(_)) {
            state.touch(variable, Use::Store);
        }
        let block = state.reclaimer.block(start)?;
        let (cell, earlier) = block.watched.as_mut()?.access(own, true);
        Some((cell, earlier.unwrap_or(block.made)))
    });
    if let Some((cell, earlier)) = watched
        && backend().races(cell, true)
    {
        execution::abort(Failure::UnorderedFree(freed.after(earlier, Some(start))));
    }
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
    let run = unsafe { unbound(move || destroy(start, retired, drop_contents)) };
    defer_for(Some(start), retired, run);
}

/// Runs `run` once the threads that are pinned now have unpinned.
///
/// # Safety
/// As for [`retire`].
#[track_caller]
pub(crate) unsafe fn defer(run: impl FnOnce()) {
    // SAFETY: the caller's promise.
    unsafe { defer_for(None, act("defers", Place::caller()), unbound(run)) };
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

fn defer_for(block: Option<usize>, act: Act, run: ManuallyDrop<Box<dyn FnOnce()>>) {
    let deferred = with(|state| {
        (PINS.take(state.setup.workers)).for_each(|pin| state.touch(pin, Use::Read));
        // Destructors run in the order in which they were deferred.
        if !state.setup.properties.inert_nodes {
            state.touch(DEFERRED, Use::Update);
        }
        reclaiming(state, |it| it.defer(Deferred { block, run }, act))
    });
    // Pairs with the fence in `pin`: who pins later sees the node unlinked.
    backend().fence(SeqCst, Place::caller());
    backend().release_to_all();
    require(deferred);
}

/// Pins the calling thread, and returns its number for [`unpin`].
pub(crate) fn pin() -> usize {
    let thread = thread();
    if with(|state| state.reclaimer.pin(thread)) {
        tracking::touch(PINS.start + thread, Use::Store);
        // Pairs with the fence in `defer_for`, as in crossbeam-epoch.
        backend().fence(SeqCst, Place::caller());
    }
    thread
}

pub(crate) fn unpin(thread: usize) {
    backend().release_to_all();
    with(|state| {
        let held_back = state.reclaimer.holds_back(thread);
        reclaiming(state, |it| it.unpin(thread));
        if !state.reclaimer.is_pinned(thread) {
            state.touch(PINS.start + thread, Use::Store);
            // Of the threads that protect a node, the last to unpin reclaims it.
            if held_back {
                state.touch(DEFERRED, Use::Update);
            }
        }
    });
}

/// Reclaiming a node conflicts with each use of it.
fn reclaiming<T>(state: &mut State, act: impl FnOnce(&mut Reclaimer) -> T) -> T {
    let before = state.reclaimer.due.len();
    let result = act(&mut state.reclaimer);
    for due in before..state.reclaimer.due.len() {
        let block = state.reclaimer.due[due].block;
        let variable = block.and_then(|start| state.reclaimer.variable_at(start));
        variable.inspect(|&it| state.touch(it, Use::Store));
    }
    result
}

/// As a rare event, the memory of a freed node for a new one, so that ABA can happen.
#[track_caller]
pub(crate) fn reuse(layout: Layout) -> Option<*mut u8> {
    is_running().then_some(())?;
    track_free_blocks(layout, Use::Read);
    let reusable = || with(|state| state.reclaimer.reusable(layout));
    reusable().filter(|_| sleep::rare_event())?;
    // Under loom, another thread may have run meanwhile.
    let start = reusable()?;
    track_free_blocks(layout, Use::Update);
    execution::log(Event::Node("reuses the memory of", start, Place::caller()));
    forget(start);
    Some(std::ptr::with_exposed_provenance_mut(start))
}

pub(crate) fn is_pinned() -> bool {
    with(|state| state.reclaimer.is_pinned(thread()))
}

/// Runs what was deferred and is due.
pub(crate) fn collect() {
    let next = |state: &mut State| {
        let next = state.reclaimer.due.pop_front();
        if !state.setup.properties.inert_nodes {
            state.touch(
                DEFERRED,
                next.as_ref().map_or(Use::Dereference, |_| Use::Update),
            );
        }
        next
    };
    while let Some(Deferred { run, .. }) = with(next) {
        backend().acquire_from_all();
        ManuallyDrop::into_inner(run)();
    }
}
