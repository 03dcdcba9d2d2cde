//! The steps of a compiled library. Its memory and its locks go by address.

mod accesses;
mod clocks;
mod span;
mod waits;
mod weak;

pub(crate) use accesses::{
    Sharing, access, allocate, annotate, begin_call, fence, finish_access, finish_atomic, free,
    has_written, hint, ran_unseen, use_clock, wide_value,
};
pub(crate) use span::{AccessKind, Span};
pub(crate) use waits::{Locking, can_be_resumed, futex_wait, lock, notify, unlock, wait};
pub(crate) use weak::is_weak;

use crate::engine::abort::{Failure, Limit};
use crate::engine::execution::abort;
use crate::engine::place::Place;
use crate::engine::state::{act, thread, with};

/// Returns the seed of the library's clocks and random numbers.
pub(crate) fn begin_execution() -> u64 {
    accesses::reset();
    waits::reset();
    weak::reset();
    with(|state| state.setup.seed)
}

/// Forgets the locks that the setup has used, as an execution that begins from a checkpoint must. A search
/// compares executions by the numbers of their variables, which are then the same either way.
pub(in crate::engine) fn end_setup() {
    if can_be_resumed() {
        waits::reset();
    }
}

/// `what` is such as "aborts".
pub(crate) fn crash(what: &'static str, place: Place) -> ! {
    abort(Failure::Crash(act(what, place)))
}

pub(crate) fn panic(message: &str) -> ! {
    abort(Failure::Panic(message.to_owned()))
}

pub(crate) fn hang(place: Place) -> ! {
    abort(Failure::Livelock(vec![(thread(), place)]))
}

pub(crate) fn refuse(why: &str, place: Place) -> ! {
    abort(Limit::Unsupported(format!("at {place}, {why}")))
}
