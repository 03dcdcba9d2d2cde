//! Refutes a history without a search, by counting the copies of each key.
//!
//! One pass over the returns keeps, for each key, the least that pending operations must have done
//! by then. `docs/checking.md` argues the bounds.

use std::collections::BTreeSet;
use std::ops::Range;

use smallvec::SmallVec;

use crate::End;
use crate::check::timeline::Id;
use crate::check::{Exhausted, Limits};
use crate::models::container::decision::Unit;
use crate::models::container::ranked::{Action, OpKind, Rank, Ranked};

/// How many keys in the way of one result are counted. To leave out the rest only weakens a bound.
const MOST_KEYS: usize = 1 << 10;
/// The results between two looks at the limits.
const POLL_EVERY: usize = 1 << 10;

/// Ascending times by which something has happened once, twice, and so on.
#[derive(Clone, Default)]
struct Times(SmallVec<[i64; 2]>);

impl Times {
    fn len(&self) -> usize {
        self.0.len()
    }

    fn before(&self, time: i64) -> usize {
        self.0.partition_point(|&other| other < time)
    }

    fn add(&mut self, time: i64, count: usize) {
        self.0.extend(std::iter::repeat_n(time, count));
    }
}

/// What is known of one key, at the return that the pass has reached.
#[derive(Clone, Default)]
struct Key {
    /// The calls so far.
    finished_inserts: u32,
    pending_inserts: u32,
    extracts: u32,
    /// Its inserts less its finished extracts, in the whole history.
    spare: u32,
    /// How many pending inserts must have taken effect.
    supplied: u32,
    /// When copies had surely entered, by those pending inserts too.
    entered: Times,
    /// When finished extracts returned.
    returned: Times,
    /// When pending extracts must have taken copies.
    taken: Times,
}

struct Counter<'a> {
    ranked: &'a Ranked<'a>,
    /// By rank.
    keys: Vec<Key>,
    /// The keys of which more copies have entered than extracts are known to remove.
    present: BTreeSet<Rank>,
    /// The pending extracts that have been called, and the copies that they must have taken.
    pending_extracts: usize,
    taken: usize,
    /// Each key whose `supplied` or `taken` has grown, with the result that made it so.
    reasons: Vec<(Rank, Id)>,
}

/// Units that fail by themselves, if counting finds any.
pub(super) fn refute(ranked: &Ranked, limits: &Limits) -> Result<Option<Vec<Unit>>, Exhausted> {
    let timeline = &ranked.timeline;
    let bytes = ranked.keys() * size_of::<Key>() + timeline.len() * 3 * size_of::<i64>();
    limits.poll(bytes)?;
    let mut counter = Counter::new(ranked);
    let finished = (0..)
        .zip(&timeline.spans)
        .filter(|(_, span)| !span.is_pending());
    let mut returns: Vec<(i64, Id)> = finished.map(|(id, span)| (span.ret, id)).collect();
    returns.sort_unstable();
    let mut calls = (0..).zip(&timeline.spans).peekable();
    for batch in returns.chunks(POLL_EVERY) {
        limits.poll(bytes)?;
        for &(now, id) in batch {
            while let Some((called, _)) = calls.next_if(|(_, span)| span.call <= now) {
                counter.call(called);
            }
            if let Err(units) = counter.finish(id) {
                return Ok(Some(units));
            }
        }
    }
    Ok(None)
}

impl<'a> Counter<'a> {
    fn new(ranked: &'a Ranked) -> Self {
        let mut keys = vec![Key::default(); ranked.keys() + 1];
        for (rank, key) in (1..).zip(&mut keys[1..]) {
            key.spare = ranked.surplus(rank).max(0) as u32;
        }
        Counter {
            ranked,
            keys,
            present: BTreeSet::new(),
            pending_extracts: 0,
            taken: 0,
            reasons: Vec::new(),
        }
    }

    fn call(&mut self, id: Id) {
        let Action { kind, rank } = self.ranked.action(id);
        let key = &mut self.keys[rank as usize];
        match kind {
            OpKind::Insert if self.ranked.timeline[id].is_pending() => key.pending_inserts += 1,
            OpKind::Insert => key.finished_inserts += 1,
            OpKind::Extract(_) => key.extracts += 1,
            OpKind::PendingExtract(_) => self.pending_extracts += 1,
            _ => {}
        }
        self.update(rank);
    }

    fn finish(&mut self, id: Id) -> Result<(), Vec<Unit>> {
        let Action { kind, rank } = self.ranked.action(id);
        let end = self.keys.len() as Rank;
        match kind {
            OpKind::Extract(End::Min) | OpKind::Peek(End::Min) => {
                self.supply(id).and_then(|()| self.clear(id, 1..rank))
            }
            OpKind::Extract(End::Max) | OpKind::Peek(End::Max) => {
                self.supply(id).and_then(|()| self.clear(id, rank + 1..end))
            }
            OpKind::Insert => {
                self.keys[rank as usize]
                    .entered
                    .add(self.ranked.timeline[id].ret, 1);
                self.update(rank);
                Ok(())
            }
            _ => self.clear(id, 1..end),
        }
    }

    /// Counts the pending inserts without which `id` would find no copy of its key.
    fn supply(&mut self, id: Id) -> Result<(), Vec<Unit>> {
        let (Action { kind, rank }, span) = (self.ranked.action(id), &self.ranked.timeline[id]);
        let key = &mut self.keys[rank as usize];
        let earlier = match kind {
            OpKind::Peek(_) => key.returned.before(span.call),
            _ => key.returned.len(),
        };
        if matches!(kind, OpKind::Extract(_)) {
            key.returned.add(span.ret, 1);
        }
        let needed = earlier + key.taken.before(span.call) + 1;
        let lacking = needed.saturating_sub((key.finished_inserts + key.supplied) as usize);
        if lacking == 0 {
            return Ok(());
        }
        key.supplied += lacking as u32;
        key.entered.add(span.ret, lacking);
        self.reasons.push((rank, id));
        if key.supplied > key.pending_inserts {
            return Err(self.units(|other| other == rank));
        }
        self.update(rank);
        Ok(())
    }

    /// Counts the copies that pending extracts must have taken, for `id` to find none `in_the_way`.
    fn clear(&mut self, id: Id, in_the_way: Range<Rank>) -> Result<(), Vec<Unit>> {
        let span = &self.ranked.timeline[id];
        let present = self.present.range(in_the_way.clone()).take(MOST_KEYS);
        let lasting = |&&rank: &&Rank| {
            let key = &self.keys[rank as usize];
            key.lasting(span.call) > key.taken.len()
        };
        let blockers: Vec<Rank> = present.filter(lasting).copied().collect();
        for rank in blockers {
            let key = &mut self.keys[rank as usize];
            let more = key.lasting(span.call) - key.taken.len();
            key.taken.add(span.ret, more);
            self.taken += more;
            self.reasons.push((rank, id));
            if key.taken.len() > self.pending_extracts.min(key.spare as usize) {
                return Err(self.units(|other| other == rank));
            }
            self.update(rank);
        }
        if self.taken <= self.pending_extracts {
            return Ok(());
        }
        // This result may need too many pending extracts by itself. With all its keys among the
        // reasons, shrinking can find that smaller core.
        let blocks = |&rank: &Rank| self.keys[rank as usize].lasting(span.call) > 0;
        self.reasons
            .extend(in_the_way.filter(blocks).map(|rank| (rank, id)));
        Err(self.units(|rank| self.keys[rank as usize].taken.len() > 0))
    }

    fn update(&mut self, rank: Rank) {
        let key = &self.keys[rank as usize];
        if key.entered.len() > key.extracts as usize + key.taken.len() {
            self.present.insert(rank);
        } else {
            self.present.remove(&rank);
        }
    }

    /// The units that the counts of the keys `at_fault` rest on, the latest result's first.
    fn units(&self, at_fault: impl Fn(Rank) -> bool) -> Vec<Unit> {
        let mut units = Vec::new();
        for &(rank, id) in self
            .reasons
            .iter()
            .rev()
            .filter(|reason| at_fault(reason.0))
        {
            let action = self.ranked.action(id);
            if !matches!(action.kind, OpKind::Extract(_)) {
                units.push(Unit::Single(id));
            }
            units.extend((action.kind != OpKind::Empty).then_some(Unit::Key(action.rank)));
            units.push(Unit::Key(rank));
        }
        let mut seen = BTreeSet::new();
        units.retain(|&unit| seen.insert(unit));
        units
    }
}

impl Key {
    /// The copies that entered before `time`, and that no finished extract called so far removes.
    fn lasting(&self, time: i64) -> usize {
        (self.entered.before(time)).saturating_sub(self.extracts as usize)
    }
}
