//! The inserts and extracts of each key, and what their times alone prove about it.
//!
//! Nothing here assumes that a history is linearizable. A key is taken to enter only by its inserts
//! and to leave only by extracts that return it, or by pending ones.

use std::ops::Range;

use itertools::Itertools;

use crate::End;
use crate::history::Operation;
use crate::models::container::{Answer, Container, Op, Verb};

pub(crate) struct KeyTable<'a> {
    container: &'a dyn Container,
    pub ops: &'a [Operation<Op>],
    /// Ascending, each with its part of `inserts` and of `extracts`.
    keys: Vec<(i64, Range<usize>, Range<usize>)>,
    inserts: Sorted,
    extracts: Sorted,
    pending: Sorted,
}

/// Positions by key and then in two orders.
struct Sorted {
    by_call: Vec<usize>,
    by_return: Vec<usize>,
}

/// Some operations, which can be counted by whether they come before or after another.
#[derive(Clone, Copy)]
pub(crate) struct Group<'a> {
    ops: &'a [Operation<Op>],
    pub by_call: &'a [usize],
    /// The pending ones last.
    pub by_return: &'a [usize],
}

/// All that happened to one key.
#[derive(Clone, Copy)]
pub(crate) struct KeyRow<'a> {
    pub key: i64,
    pub inserts: Group<'a>,
    /// The finished extracts that returned it.
    pub extracts: Group<'a>,
}

impl<'a> KeyTable<'a> {
    /// Makes a row for every key that is `wanted` and that is inserted or extracted.
    pub fn new(
        container: &'a dyn Container,
        ops: &'a [Operation<Op>],
        wanted: impl Fn(i64) -> bool,
    ) -> Self {
        let (mut inserts, mut extracts, mut pending) = (Vec::new(), Vec::new(), Vec::new());
        for (position, op) in ops.iter().enumerate() {
            match (op.action, op.ret) {
                (Op::Insert(key) | Op::Keyed(_, key, _), _)
                    if op.action.inserts() && wanted(key) =>
                {
                    inserts.push((key, position))
                }
                (Op::Extract(..) | Op::Keyed(Verb::Remove, ..), None) => {
                    pending.push((0, position))
                }
                (
                    Op::Extract(_, Answer::Key(key)) | Op::Keyed(Verb::Remove, key, Some(true)),
                    _,
                ) if wanted(key) => {
                    extracts.push((key, position));
                }
                _ => {}
            }
        }
        inserts.sort_unstable();
        extracts.sort_unstable();
        let part = |list: &[(i64, usize)], key| {
            list.partition_point(|entry| entry.0 < key)
                ..list.partition_point(|entry| entry.0 <= key)
        };
        let keys = inserts.iter().merge(&extracts).map(|&(key, _)| key).dedup();
        KeyTable {
            container,
            ops,
            keys: keys
                .map(|key| (key, part(&inserts, key), part(&extracts, key)))
                .collect(),
            inserts: Sorted::new(ops, inserts),
            extracts: Sorted::new(ops, extracts),
            pending: Sorted::new(ops, pending),
        }
    }

    /// How many rows there are.
    pub fn len(&self) -> usize {
        self.keys.len()
    }

    /// The row at `index` in the order of keys.
    pub fn at(&self, index: usize) -> KeyRow<'_> {
        let (key, inserts, extracts) = self.keys[index].clone();
        KeyRow {
            key,
            inserts: self.inserts.group(self.ops, inserts),
            extracts: self.extracts.group(self.ops, extracts),
        }
    }

    /// The index of `key`'s row, or of where it would be.
    pub fn index(&self, key: i64) -> Result<usize, usize> {
        self.keys.binary_search_by_key(&key, |entry| entry.0)
    }

    pub fn row(&self, key: i64) -> Option<KeyRow<'_>> {
        self.index(key).ok().map(|index| self.at(index))
    }

    /// Tells the rows whose keys rule out the result at `x` while they are present.
    pub fn in_the_way(&self, x: usize) -> impl Fn(&KeyRow<'_>) -> bool {
        let standing = |end: End, key: i64, row: Option<&KeyRow<'_>>| {
            let inserts = row.and_then(|row| {
                row.inserts
                    .by_call
                    .first()
                    .zip(row.inserts.by_return.last())
            });
            let times = inserts.map(|(&first, &last)| {
                (self.ops[first].call, self.ops[last].ret.unwrap_or(i64::MAX))
            });
            self.container
                .standing(end, key, times.unwrap_or((i64::MIN, i64::MAX)))
        };
        let reach = match self.ops[x].action {
            Op::Extract(end, Answer::Key(key)) | Op::Peek(end, Answer::Key(key)) => {
                Some((end, standing(end, key, self.row(key).as_ref()).0))
            }
            _ => None,
        };
        move |row| reach.is_none_or(|(end, reach)| standing(end, row.key, Some(row)).1 < reach)
    }

    /// The extracts that never returned, and so may have taken any key.
    pub fn pending(&self) -> Group<'_> {
        self.pending.group(self.ops, 0..self.pending.by_call.len())
    }

    /// Whether a copy of the key is in the queue throughout the operation at `x`.
    pub fn certain(&self, row: KeyRow<'_>, x: usize) -> bool {
        row.lasting(x, x) > self.pending().maybe_before(x).min(row.spare())
    }

    /// Whether `a` takes effect before `b` in every order.
    pub fn precedes(&self, a: usize, b: usize) -> bool {
        let (first, second) = (&self.ops[a], &self.ops[b]);
        first.ret.is_some_and(|ret| ret < second.call)
            || first.thread == second.thread && first.turn(a) < second.turn(b)
    }
}

impl Sorted {
    fn new(ops: &[Operation<Op>], mut entries: Vec<(i64, usize)>) -> Self {
        let mut sorted_by = |time: fn(&Operation<Op>) -> i128| {
            for of_key in entries.chunk_by_mut(|a, b| a.0 == b.0) {
                of_key
                    .sort_unstable_by_key(|&(_, i)| (time(&ops[i]), ops[i].thread, ops[i].turn(i)));
            }
            entries.iter().map(|&(_, position)| position).collect()
        };
        Sorted {
            by_call: sorted_by(called),
            by_return: sorted_by(returned),
        }
    }

    fn group<'a>(&'a self, ops: &'a [Operation<Op>], part: Range<usize>) -> Group<'a> {
        Group {
            ops,
            by_call: &self.by_call[part.clone()],
            by_return: &self.by_return[part],
        }
    }
}

/// The time of the call, in a type that has room for "never".
pub(super) fn called(op: &Operation<Op>) -> i128 {
    op.call.into()
}

/// The time of the return, which for a pending operation is later than any other.
pub(super) fn returned(op: &Operation<Op>) -> i128 {
    op.ret.map_or(i128::MAX, i128::from)
}

impl Group<'_> {
    pub fn len(self) -> usize {
        self.by_call.len()
    }

    /// The group's operation, if it has exactly one.
    pub fn only(self) -> Option<usize> {
        self.by_call.iter().copied().exactly_one().ok()
    }

    /// How many take effect before the operation at `x` in every order.
    pub fn surely_before(self, x: usize) -> usize {
        let op = &self.ops[x];
        let below = |bound| {
            let rank = |i: usize| {
                let other = &self.ops[i];
                (returned(other), Some((other.thread, Some(other.turn(i)))))
            };
            self.by_return.partition_point(|&i| rank(i) < bound)
        };
        // At the time of the call itself, only the thread's own earlier operations count.
        let own = |turn| below((called(op), Some((op.thread, turn))));
        below((called(op), None)) + own(Some(op.turn(x))) - own(None)
    }

    /// How many take effect no later than the operation at `x` in some order, itself included.
    pub fn maybe_before(self, x: usize) -> usize {
        let op = &self.ops[x];
        let rank = |i: usize| (called(&self.ops[i]), self.ops[i].thread);
        let begun = self.by_call.partition_point(|&i| rank(i).0 <= returned(op));
        // At the time of the return itself, the thread's own later operations do not count.
        let own = (returned(op), op.thread);
        let up_to_own = self.by_call.partition_point(|&i| rank(i) <= own);
        let up_to_x = self
            .by_call
            .partition_point(|&i| (rank(i), self.ops[i].turn(i)) <= (own, op.turn(x)));
        begun - (up_to_own - up_to_x)
    }
}

impl KeyRow<'_> {
    /// The copies that no finished extract returned, which are all that pending ones can have taken.
    pub fn spare(self) -> usize {
        self.inserts.len().saturating_sub(self.extracts.len())
    }

    /// How many copies enter before `from` and are not returned until after `until`.
    pub fn lasting(self, from: usize, until: usize) -> usize {
        let entered = self.inserts.surely_before(from);
        entered.saturating_sub(self.extracts.maybe_before(until))
    }

    /// Whether a copy can be in the queue at some moment of the operation at `x`.
    pub fn possible(self, x: usize) -> bool {
        self.inserts.maybe_before(x) > self.extracts.surely_before(x)
    }
}
