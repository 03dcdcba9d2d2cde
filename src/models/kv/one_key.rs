//! Guides the search of the operations on one key, by what the gets to come have read.
//!
//! A value matters only while it is a prefix of what a get that can come next has read. All other
//! values are one state, or k concurrent appends would make k! states.
//!
//! A pending write is placed only if a get sees it, that is, comes after it and before the next put
//! or delete. One that no get sees can be dropped from a linearization.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::op::{Access, Held};
use crate::check::search::{Domain, Frontier, Guide, Move, fingerprint};
use crate::check::timeline::{Id, Span, Timeline};
use crate::models::jepsen::Value;

pub(super) struct OneKey<'a> {
    /// The call and the return of each operation, or `None` for one that is pending.
    times: Vec<Option<(i64, i64)>>,
    /// The strings that were read, sorted.
    read: Vec<&'a str>,
    /// By [`Id`].
    ops: Vec<Access<'a, Prefix>>,
    /// The group of each pending write, and the lengths of their strings, ascending.
    pending: FxHashMap<Access<'a>, u32>,
    lengths: BTreeSet<usize>,
    /// The finished gets that are not placed.
    gets: BTreeSet<Id>,
    /// The results of those that no other precedes. It is emptied when `gets` changes.
    next_reads: Vec<Held<Prefix>>,
    state: State,
    undos: Vec<State>,
    /// A number for each state in which the search has failed.
    numbers: FxHashMap<State, u32>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct State {
    /// `None` while the key is unset.
    held: Option<Held<Prefix>>,
    /// Whether a pending write has been placed that no get has seen yet.
    awaits_get: bool,
}

/// A string, as the first `length` bytes of those in `read[start..end]`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Prefix {
    start: usize,
    end: usize,
    length: usize,
}

/// Any value that no get will see.
const UNSEEN: Prefix = Prefix {
    start: 0,
    end: 0,
    length: usize::MAX,
};

impl<'a> OneKey<'a> {
    /// `ops` are those of `part`, which are all on one key.
    pub fn new(part: &Timeline, ops: Vec<Access<'a>>) -> Self {
        let times = |span: &Span| (!span.is_pending()).then_some((span.call, span.ret));
        let mut key = OneKey {
            times: Vec::from_iter(part.spans.iter().map(times)),
            read: Vec::new(),
            ops: Vec::new(),
            pending: FxHashMap::default(),
            lengths: BTreeSet::new(),
            gets: BTreeSet::new(),
            next_reads: Vec::new(),
            state: State::default(),
            undos: Vec::with_capacity(ops.len()),
            numbers: FxHashMap::default(),
        };
        for (id, &op) in (0..).zip(&ops) {
            match (op, part[id].is_pending()) {
                (Access::Get(found), false) => {
                    key.gets.insert(id);
                    found.map(|text| key.read.push(text));
                }
                (Access::Get(_), true) | (_, false) => {}
                (write, true) => {
                    key.pending.insert(write, part[id].group);
                    if let Access::Put(Held::String(text)) | Access::Append(text) = write {
                        key.lengths.insert(text.len());
                    }
                }
            }
        }
        key.read.sort_unstable();
        key.read.dedup();
        let prefix = |text| key.extend(key.stem(None), text);
        let compile = |op: Access<'a>| match op {
            Access::Get(found) => Access::Get(found.map(prefix)),
            Access::Put(value) => Access::Put(value.map(prefix)),
            Access::Append(tail) => Access::Append(tail),
            Access::Delete => Access::Delete,
        };
        key.ops = ops.into_iter().map(compile).collect();
        key
    }

    /// What an append to `held` adds to.
    fn stem(&self, held: Option<Held<Prefix>>) -> Prefix {
        match held {
            Some(Held::String(prefix)) => prefix,
            _ => Prefix {
                start: 0,
                end: self.read.len(),
                length: 0,
            },
        }
    }

    fn extend(&self, prefix: Prefix, tail: &str) -> Prefix {
        let (tail, values) = (tail.as_bytes(), &self.read[prefix.start..prefix.end]);
        let rest = |value: &&'a str| &value.as_bytes()[prefix.length..];
        let below = values.partition_point(|value| rest(value) < tail);
        match values[below..].partition_point(|value| rest(value).starts_with(tail)) {
            0 => UNSEEN,
            matching => Prefix {
                start: prefix.start + below,
                end: prefix.start + below + matching,
                length: prefix.length + tail.len(),
            },
        }
    }

    fn reads_as(&self, held: Option<Held<Prefix>>, found: Held<Prefix>) -> bool {
        held.map_or_else(|| found.is_blank(self.stem(None)), |it| it == found)
    }

    /// What would have to be appended to `held` for a get to have `found` that, if anything can be.
    fn missing(&self, held: Option<Held<Prefix>>, found: Held<Prefix>) -> Option<&'a str> {
        let (stem, Held::String(found)) = (self.stem(held), found) else {
            return None;
        };
        // A string sorts first among those that begin with it.
        let is_prefix = (stem.start..stem.end).contains(&found.start);
        is_prefix.then(|| &self.read[found.start][stem.length..])
    }

    /// The state after `id`, or `None` if it is illegal or would leave a pending write unseen.
    fn after(&self, id: Id) -> Option<State> {
        let State { held, awaits_get } = self.state;
        let new = match self.ops[id as usize] {
            Access::Get(found) => {
                let awaits_get = false;
                return (self.reads_as(held, found)).then_some(State { held, awaits_get });
            }
            Access::Put(_) | Access::Delete if awaits_get => return None,
            Access::Put(value) => Some(value),
            Access::Delete => None,
            Access::Append(tail) => Some(Held::String(self.extend(self.stem(held), tail))),
        };
        let is_pending = self.times[id as usize].is_none();
        let may_see = |&found: &_| self.reads_as(new, found) || self.missing(new, found).is_some();
        let (held, awaits_get) = match self.next_reads.iter().any(may_see) {
            _ if is_pending && new == held => return None,
            true => (new, awaits_get || is_pending),
            false if awaits_get || is_pending => return None,
            false => (Some(Held::String(UNSEEN)), false),
        };
        Some(State { held, awaits_get })
    }

    fn find_next_reads(&mut self) {
        if !self.next_reads.is_empty() {
            return;
        }
        let mut first_return = i64::MAX;
        for &id in &self.gets {
            match self.times[id as usize] {
                Some((call, ret)) if call <= first_return => first_return = first_return.min(ret),
                _ => break,
            }
            if let Access::Get(found) = self.ops[id as usize]
                && self.next_reads.last() != Some(&found)
            {
                self.next_reads.push(found);
            }
        }
    }

    /// The writes that could lead from here to a get having `found` that, and may be pending.
    fn leading_to(&self, found: Held<Prefix>) -> impl Iterator<Item = Access<'a>> {
        let starts = |held| {
            let text = self.missing(held, found).into_iter();
            text.flat_map(|text| (self.lengths.range(..=text.len())).filter_map(|&n| text.get(..n)))
        };
        let other = match found {
            Held::Other(value) => value,
            // Nil is the one such value that can be appended to.
            Held::String(_) => Value::Nil,
        };
        (starts(self.state.held).map(Access::Append))
            .chain(starts(None).map(|text| Access::Put(Held::String(text))))
            .chain([Access::Put(Held::Other(other)), Access::Delete])
    }
}

impl Guide for OneKey<'_> {
    fn moves(&mut self, frontier: &Frontier, moves: &mut Vec<Move>) -> Option<Move> {
        let open = frontier.open();
        let is_get = |id: Id| matches!(self.ops[id as usize], Access::Get(_));
        let mut gets = open.iter().map(|open| open.id).filter(|&id| is_get(id));
        if let Some(safe) = gets.find(|&id| self.after(id).is_some()) {
            return Some(Move::only(safe));
        }
        self.find_next_reads();
        let is_worth_trying = |among: usize, id: Id| {
            let same = |twin: Id| self.ops[twin as usize] == self.ops[id as usize];
            !frontier.must_stop(self.next_reads.len())
                && !frontier.has_twin(among, id, same)
                && self.after(id).is_some()
        };
        let finished = open.iter().map(|open| open.id).enumerate();
        let finished = finished.filter(|&(at, id)| is_worth_trying(at, id));
        moves.extend(finished.map(|(_, id)| Move::only(id)));
        if !self.pending.is_empty() {
            let reads = self.next_reads.iter();
            let reads = reads.take_while(|_| !frontier.must_stop(self.lengths.len()));
            let writes = reads.flat_map(|&found| self.leading_to(found));
            let pending = writes.filter_map(|it| frontier.pending_in(*self.pending.get(&it)?));
            let pending = BTreeSet::from_iter(pending).into_iter();
            moves.extend((pending.filter(|&id| is_worth_trying(open.len(), id))).map(Move::only));
        }
        None
    }

    fn apply(&mut self, id: Id) {
        match self.gets.remove(&id) {
            true => self.next_reads.clear(),
            // The search may have backtracked since it asked for moves.
            false => self.find_next_reads(),
        }
        self.undos.push(self.state);
        self.state = self.after(id).expect("it was offered in this state");
    }

    fn undo(&mut self, id: Id) {
        self.state = self.undos.pop().expect("each undo follows an apply");
        if let Access::Get(_) = self.ops[id as usize] {
            self.gets.insert(id);
            self.next_reads.clear();
        }
    }

    fn state(&self) -> Option<u128> {
        Some(fingerprint(Domain::State, *self.numbers.get(&self.state)?))
    }

    fn failed_state(&mut self, _: &Frontier) -> Option<u128> {
        let fresh = u32::try_from(self.numbers.len()).ok()?;
        let number = self.numbers.entry(self.state).or_insert(fresh);
        Some(fingerprint(Domain::State, *number))
    }

    fn bytes(&self) -> usize {
        // Repeated pending writes make an order longer than the history.
        let repeats = self.undos.capacity() - self.ops.len();
        2 * self.numbers.capacity() * size_of::<(State, u32)>() + repeats * size_of::<State>()
    }
}

#[test]
fn repeats_of_a_pending_write_count_as_memory() {
    use crate::check::search::{Resumable, Search};
    use crate::check::{Exhausted, Limits};
    use crate::history::{History, Operation};

    let long = "a".repeat(100_000);
    let ops = vec![Access::Append("a"), Access::Get(Held::String(&*long))];
    let operation = |(thread, ret): (u32, _)| Operation {
        thread,
        action: thread,
        call: thread.into(),
        ret,
    };
    let history = History::new([(0, None), (1, Some(2))].map(operation).into()).unwrap();
    let whole = Timeline::whole(&history);
    let mut search = Search::new(&whole, OneKey::new(&whole, ops)).reusing_pending();
    let progress = search.run(u64::MAX, &Limits::default().max_memory(1 << 20));
    assert_eq!(progress, Err(Exhausted::Memory));
}

/// `tests/checkers` has stores of strings, and cannot make these.
#[test]
fn values_of_other_types_get_the_verdict_of_the_plain_search() {
    use rand::{Rng, SeedableRng};

    use super::op::TypedKvOp::{Append, Delete, Get, Put};
    use crate::check::{Limits, partition::check_trusted};
    use crate::models::{Describe, jepsen::Values, random};

    let (rng, mut values) = (&mut rand_pcg::Pcg64Mcg::seed_from_u64(1), Values::default());
    let [empty, a] = [r#""""#, r#""a""#].map(|it| Value::String(values.number(it, it)));
    let (store, key, limits) = (super::Kv(values), Value::Integer(0), Limits::default());
    for round in 0..10_000 {
        let history = random::history(rng, 8, 0.6, |rng| {
            // No key gets both an append and a number.
            let value = [empty, a, Value::Nil, key][rng.random_range(0..3 + round % 2)];
            let append = Append(key, [empty, a][rng.random_range(0..2)]);
            let actions = [Get(key, value), Put(key, value), Delete(key), append];
            actions[rng.random_range(0..4 - round % 2)]
        });
        let plain = check_trusted(&store, &history, &limits).unwrap();
        let guided = store.check(&history, &limits).unwrap();
        assert_eq!(guided.verdict(), plain.verdict(), "{history:?}");
    }
}
