//! The part of its call in which the greedy pass aims to place each operation.

use std::collections::BTreeSet;

use crate::check::timeline::{Id, Timeline};

/// Both times are compared with the return of the due operation.
#[derive(Clone, Copy)]
pub(super) struct Window {
    /// Before this, an extract leaves the copies of its key to others, and none counts on an insert.
    pub from: i64,
    /// From this on, the operation is placed as soon as it can be.
    pub by: i64,
    /// Of operations that return at one time, those with a lower turn go first.
    pub turn: i8,
}

/// Every operation's window.
pub(super) struct Windows<'a> {
    timeline: &'a Timeline,
    windows: Vec<Window>,
    /// The pending operations by the ends of their windows, but for those that have none.
    scheduled: BTreeSet<(i64, Id)>,
}

impl<'a> Windows<'a> {
    /// Each window is the whole call.
    pub fn new(timeline: &'a Timeline) -> Self {
        let whole = timeline.spans.iter().map(|span| Window {
            from: span.call,
            by: span.ret,
            turn: 0,
        });
        Windows {
            timeline,
            windows: whole.collect(),
            scheduled: BTreeSet::new(),
        }
    }

    pub fn of(&self, id: Id) -> Window {
        self.windows[id as usize]
    }

    /// The pending operations whose windows end from `from` to `until`.
    pub fn scheduled(&self, from: i64, until: i64) -> impl Iterator<Item = Id> {
        let range = self.scheduled.range((from, 0)..=(until, Id::MAX));
        range.map(|&(_, id)| id)
    }

    /// Sets the window of `id`, and returns its previous one.
    pub fn replace(&mut self, id: Id, window: Window) -> Window {
        let old = std::mem::replace(&mut self.windows[id as usize], window);
        if self.timeline[id].is_pending() {
            self.scheduled.remove(&(old.by, id));
            if window.by < i64::MAX {
                self.scheduled.insert((window.by, id));
            }
        }
        old
    }
}
