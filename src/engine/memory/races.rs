//! Data races. Two accesses to one place *conflict* if they are by different threads and one writes,
//! and they *race* if nothing orders them. [`Accesses`] finds the conflicts, and each kind of memory
//! has its own evidence of order.

use smallvec::SmallVec;

use crate::engine::abort::Act;
use crate::engine::backend::interface::CellId;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Mark<T> {
    pub thread: usize,
    pub writes: bool,
    pub detail: T,
}

/// The accesses to one place that a later one could race with, the latest last.
pub(super) struct Accesses<T>(pub SmallVec<[Mark<T>; 2]>);

impl<T> Default for Accesses<T> {
    fn default() -> Self {
        Accesses(SmallVec::new())
    }
}

impl<T> Accesses<T> {
    /// Those that conflict with a later access, the latest first.
    pub fn conflicts(&self, thread: usize, writes: bool) -> impl Iterator<Item = &Mark<T>> {
        (self.0.iter().rev()).filter(move |it| it.thread != thread && (it.writes || writes))
    }
}

fn mark(detail: Act, writes: bool) -> Mark<Act> {
    Mark {
        thread: detail.thread,
        writes,
        detail,
    }
}

/// A cell or a node whose accesses the backend orders. This only names the other side of a race.
pub(super) struct Watched {
    cell: CellId,
    latest: Accesses<Act>,
}

impl Watched {
    pub fn new(cell: CellId, made: Act) -> Self {
        let latest = Accesses([mark(made, true)].into_iter().collect());
        Watched { cell, latest }
    }

    /// Notes an access. Gives the cell to ask the backend about, and the access that it would race with.
    pub fn access(&mut self, act: Act, writes: bool) -> (CellId, Option<Act>) {
        let earlier = self
            .latest
            .conflicts(act.thread, writes)
            .next()
            .map(|it| it.detail);
        (self.latest.0).retain(|it| !writes && (it.writes || it.thread != act.thread));
        self.latest.0.push(mark(act, writes));
        (self.cell, earlier)
    }
}

/// Plain data in Rust. Whatever the backend, two accesses that overlap are not ordered.
#[derive(Default)]
pub(in crate::engine) struct PlainCell {
    pub(super) watched: Option<Watched>,
    open: Accesses<Act>,
}

impl PlainCell {
    /// An access that is under way, with which one by `thread` would race.
    pub(super) fn overlaps(&self, thread: usize, writes: bool) -> Option<Act> {
        self.open
            .conflicts(thread, writes)
            .next()
            .map(|it| it.detail)
    }

    pub(super) fn open(&mut self, act: Act, writes: bool) {
        self.open.0.push(mark(act, writes));
    }

    pub(super) fn close(&mut self, act: Act) {
        let at = self.open.0.iter().position(|it| it.detail == act);
        at.map(|at| self.open.0.swap_remove(at));
    }
}
