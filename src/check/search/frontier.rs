//! Where a search stands: the operations placed so far, and those that may come next.

use std::cell::Cell;
use std::collections::BTreeSet;

use crate::check::timeline::{Id, NONE, Timeline};
use crate::check::{Exhausted, Limits};

/// How many operations are compared between two looks at the time. One step of a search is long
/// when many operations are open, so it looks inside a step too.
const POLL_EVERY: usize = 1 << 16;

/// A finished operation that may come next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Open {
    pub ret: i64,
    pub id: Id,
}

/// A frontier to return to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mark {
    pub placed: usize,
    pub called: Id,
}

/// An operation is *open* when it is not placed and all that precedes it is.
pub(crate) struct Frontier<'a> {
    timeline: &'a Timeline,
    /// The operations below this were called no later than the earliest open return.
    called: Id,
    /// Sorted, so the first is *due*: nothing more is called until it has been placed.
    open: Vec<Open>,
    /// The open pending operations, by group. There can be thousands, so they are kept apart.
    pending: BTreeSet<(u32, Id)>,
    placed: Vec<bool>,
    order: Vec<Id>,
    /// Whether a pending operation stays open once it is placed.
    pub reuses_pending: bool,
    pub limits: Limits,
    unpolled: Cell<usize>,
    /// Once a limit has run out, it stays so.
    exhausted: Cell<Option<Exhausted>>,
}

impl<'a> Frontier<'a> {
    pub fn new(timeline: &'a Timeline) -> Self {
        Frontier {
            timeline,
            called: 0,
            open: Vec::with_capacity(16),
            pending: BTreeSet::new(),
            placed: vec![false; timeline.len()],
            order: Vec::with_capacity(timeline.len()),
            reuses_pending: false,
            limits: Limits::default(),
            unpolled: Cell::new(0),
            exhausted: Cell::new(None),
        }
    }

    pub fn timeline(&self) -> &'a Timeline {
        self.timeline
    }

    /// The open operations that returned, the earliest return first.
    pub fn open(&self) -> &[Open] {
        &self.open
    }

    /// The placed operations, in order.
    pub fn order(&self) -> &[Id] {
        &self.order
    }

    /// Whether to skip a scan of `work` operations because a limit has run out. The search then
    /// ends as undecided, whatever the guide goes on to answer.
    #[inline]
    pub fn must_stop(&self, work: usize) -> bool {
        self.unpolled.set(self.unpolled.get() + work);
        if self.unpolled.get() >= POLL_EVERY && self.exhausted.get().is_none() {
            self.unpolled.set(0);
            self.exhausted.set(self.limits.poll(0).err());
        }
        self.exhausted.get().is_some()
    }

    /// Fails if [`Self::must_stop`] ever said so.
    #[inline]
    pub fn status(&self) -> Result<(), Exhausted> {
        self.exhausted.get().map_or(Ok(()), Err)
    }

    /// Rule 1 of `docs/checking.md`: whether one of the first `among` open operations does the
    /// `same` as `id`, and can go for it.
    #[inline]
    pub fn has_twin(&self, among: usize, id: Id, same: impl Fn(Id) -> bool) -> bool {
        let is_twin = |twin: &Open| same(twin.id) && self.timeline.returns_no_later(twin.id, id);
        self.must_stop(among) || self.open[..among].iter().any(is_twin)
    }

    pub fn is_called(&self, id: Id) -> bool {
        id < self.called
    }

    pub fn is_placed(&self, id: Id) -> bool {
        self.placed[id as usize]
    }

    #[inline]
    pub fn is_reusable(&self, id: Id) -> bool {
        self.reuses_pending && self.timeline[id].is_pending()
    }

    pub fn is_open(&self, id: Id) -> bool {
        self.is_called(id) && !self.is_placed(id) && self.has_its_turn(id)
    }

    /// The first open pending operation of a group.
    pub fn pending_in(&self, group: u32) -> Option<Id> {
        let &(found, id) = self.pending.range((group, 0)..).next()?;
        (found == group).then_some(id)
    }

    /// The first open pending operation of each group.
    pub fn pending(&self) -> impl Iterator<Item = Id> {
        let next = |&&(group, _): &&(u32, Id)| self.pending.range((group + 1, 0)..).next();
        std::iter::successors(self.pending.first(), next).map(|&(_, id)| id)
    }

    /// Opens the operations that are called before the due one returns.
    #[inline]
    pub fn advance(&mut self) {
        while let Some(next) = self.timeline.spans.get(self.called as usize)
            && self.open.first().is_none_or(|due| next.call <= due.ret)
            && !self.must_stop(self.open.len())
        {
            if self.has_its_turn(self.called) {
                self.add(self.called);
            }
            self.called += 1;
        }
    }

    #[inline]
    pub fn place(&mut self, id: Id) {
        if !self.is_reusable(id) {
            self.remove(id);
            self.placed[id as usize] = true;
        }
        self.order.push(id);
        let follower = self.timeline[id].follower;
        if self.is_called(follower) {
            self.add(follower);
        }
    }

    pub fn mark(&self) -> Mark {
        Mark {
            placed: self.order.len(),
            called: self.called,
        }
    }

    /// Returns to `mark`, and tells `undo` of each operation that it takes back, the latest first.
    /// If a limit runs out it stops part of the way, and the frontier is of no further use.
    pub fn rewind(&mut self, mark: Mark, mut undo: impl FnMut(Id)) {
        for id in mark.called..self.called {
            if self.must_stop(self.open.len()) {
                return;
            }
            if self.is_open(id) {
                self.remove(id);
            }
        }
        self.called = mark.called;
        for at in (mark.placed..self.order.len()).rev() {
            if self.must_stop(self.open.len()) {
                return;
            }
            let id = self.order[at];
            let follower = self.timeline[id].follower;
            if self.is_called(follower) {
                self.remove(follower);
            }
            self.placed[id as usize] = false;
            if self.is_called(id) {
                self.add(id);
            }
            undo(id);
        }
        self.order.truncate(mark.placed);
    }

    fn has_its_turn(&self, id: Id) -> bool {
        let leader = self.timeline[id].leader;
        leader == NONE || self.is_placed(leader)
    }

    #[inline]
    fn add(&mut self, id: Id) {
        let span = &self.timeline[id];
        if span.is_pending() {
            self.pending.insert((span.group, id));
        } else {
            let new = Open { ret: span.ret, id };
            let mut at = self.open.len();
            self.open.push(new);
            while at > 0 && new < self.open[at - 1] {
                self.open[at] = self.open[at - 1];
                at -= 1;
            }
            self.open[at] = new;
        }
    }

    #[inline]
    fn remove(&mut self, id: Id) {
        let span = &self.timeline[id];
        if span.is_pending() {
            self.pending.remove(&(span.group, id));
        } else {
            let at = self.open.iter().position(|open| open.id == id);
            self.open.remove(at.expect("only open operations leave"));
        }
    }
}
