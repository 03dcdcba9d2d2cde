//! Data races. Two accesses to one place *conflict* if they are by different threads and one writes,
//! and they *race* if nothing orders them. [`Accesses`] finds the conflicts, and each kind of memory
//! has its own evidence of order.

use derive_where::derive_where;
use smallvec::SmallVec;

use crate::engine::abort::Act;

/// Names plain data that the backend watches for races.
#[derive(Clone, Copy)]
pub(in crate::engine) struct CellId(pub usize);

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Mark<T> {
    pub thread: usize,
    pub writes: bool,
    pub detail: T,
}

/// The accesses to one place that a later one could race with, the latest last.
#[derive_where(Default)]
#[derive(Clone)]
pub(super) struct Accesses<T>(pub SmallVec<[Mark<T>; 2]>);

impl Accesses<Act> {
    /// The latest that conflicts with `act`.
    pub fn rival(&self, act: Act, writes: bool) -> Option<Act> {
        let conflicts = |it: &&Mark<Act>| it.thread != act.thread && (it.writes || writes);
        Some(self.0.iter().rfind(conflicts)?.detail)
    }

    pub fn push(&mut self, detail: Act, writes: bool) {
        self.0.push(Mark {
            thread: detail.thread,
            writes,
            detail,
        });
    }

    pub fn remove(&mut self, act: Act) {
        let at = self.0.iter().position(|it| it.detail == act);
        at.map(|at| self.0.swap_remove(at));
    }
}

/// A cell or a node whose accesses the backend orders. This only names the other side of a race.
#[derive(Clone)]
pub(super) struct Watched {
    cell: CellId,
    latest: Accesses<Act>,
}

impl Watched {
    pub fn new(cell: CellId, made: Act) -> Self {
        let mut watched = Self::unused(cell);
        watched.latest.push(made, true);
        watched
    }

    pub fn unused(cell: CellId) -> Self {
        let latest = Accesses::default();
        Watched { cell, latest }
    }

    /// Notes an access. Gives the cell to ask the backend about, and the access that it would race with.
    pub fn access(&mut self, act: Act, writes: bool) -> (CellId, Option<Act>) {
        let earlier = self.latest.rival(act, writes);
        (self.latest.0).retain(|it| !writes && (it.writes || it.thread != act.thread));
        self.latest.push(act, writes);
        (self.cell, earlier)
    }
}

/// Plain data in Rust. Whatever the backend, two accesses that overlap are not ordered.
#[derive(Default)]
pub(in crate::engine) struct PlainCell {
    pub(super) watched: Option<Watched>,
    /// The accesses that are under way.
    pub(super) open: Accesses<Act>,
}
