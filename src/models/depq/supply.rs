//! Counts the supply of and the demand for a key that is repeated or peeked at.
//!
//! With several copies of a key about, an extract that is legal may still take a copy that
//! another needs. Counting often shows that it cannot matter, or that it must not happen.

use crate::check::search::Frontier;
use crate::check::timeline::Id;
use crate::models::container::ranked::{OpKind, Rank, Ranked};

/// How many operations a question looks at. Past that it gives its cautious answer.
const LOOKAHEAD: usize = 512;

/// An extract or a peek that returned the key.
struct Demand {
    ret: i64,
    id: Id,
    /// How many inserts of the key are called by the time it returns.
    supply: u32,
    removes: bool,
}

pub(super) struct Supply {
    /// By call.
    inserts: Vec<Id>,
    /// The extracts and peeks that returned the key, by call.
    users: Vec<Id>,
    /// The same, by return.
    demands: Vec<Demand>,
    /// How many of the users are placed.
    served: u32,
    /// How many copies have been removed, by pending extracts too.
    removed: u32,
}

impl Supply {
    pub fn new(ranked: &Ranked, rank: Rank) -> Self {
        let timeline = &ranked.timeline;
        let (inserts, users): (Vec<Id>, Vec<Id>) =
            (ranked.on_key(rank).iter()).partition(|&&id| ranked.action(id).kind == OpKind::Insert);
        let demand = |&id: &Id| Demand {
            ret: timeline[id].ret,
            id,
            supply: 0,
            removes: matches!(ranked.action(id).kind, OpKind::Extract(_)),
        };
        let mut demands: Vec<Demand> = users.iter().map(demand).collect();
        demands.sort_unstable_by_key(|demand| demand.ret);
        let mut supply = 0;
        for demand in &mut demands {
            let called = |&&insert: &&Id| timeline[insert].call <= demand.ret;
            supply += inserts[supply..].iter().take_while(called).count();
            demand.supply = supply as u32;
        }
        Supply {
            inserts,
            users,
            demands,
            served: 0,
            removed: 0,
        }
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + (self.inserts.capacity() + self.users.capacity()) * size_of::<Id>()
            + self.demands.capacity() * size_of::<Demand>()
    }

    /// Keeps the counts as an operation on the key is placed (`by` 1) or taken back (`by` -1).
    #[inline]
    pub fn account(&mut self, kind: OpKind, by: i32) {
        if matches!(kind, OpKind::Extract(_) | OpKind::Peek(_)) {
            self.served = self.served.wrapping_add_signed(by);
        }
        if matches!(kind, OpKind::Extract(_) | OpKind::PendingExtract(_)) {
            self.removed = self.removed.wrapping_add_signed(by);
        }
    }

    /// Counts an insert that was counted from the time `old` on from the time `new` on instead.
    pub fn move_insert(&mut self, old: i64, new: i64) {
        let at = |time| self.demands.partition_point(|demand| demand.ret < time);
        let (between, by) = (at(old.min(new))..at(old.max(new)), old.cmp(&new) as i32);
        for demand in &mut self.demands[between] {
            demand.supply = demand.supply.wrapping_add_signed(by);
        }
    }

    /// Whether some other operation is sure to find no copy if `extract` takes one now.
    pub fn would_starve(&self, frontier: &Frontier, extract: Id) -> bool {
        let span = &frontier.timeline()[extract];
        let mut gone = self.removed + 1;
        let others = self.users.len() - self.served as usize - usize::from(!span.is_pending());
        if others > 0 && gone as usize >= self.inserts.len() {
            return true;
        }
        let now = frontier.open()[0].ret;
        let first = self.demands.partition_point(|demand| demand.ret < now);
        // Once `extract` has returned, its copy is gone whichever way the search goes.
        let sooner = self.demands[first..].iter().take(LOOKAHEAD);
        for demand in sooner.take_while(|demand| demand.ret < span.ret) {
            if !frontier.is_placed(demand.id) {
                if gone + u32::from(demand.removes) > demand.supply {
                    return true;
                }
                gone += u32::from(demand.removes);
            }
        }
        false
    }

    /// Whether at most `most` other users of the key may have to go before `extract`.
    pub fn has_few_rivals(
        &self,
        ranked: &Ranked,
        frontier: &Frontier,
        extract: Id,
        most: usize,
    ) -> bool {
        let timeline = &ranked.timeline;
        let ret = timeline[extract].ret;
        let in_time = self.users.partition_point(|&id| timeline[id].call <= ret);
        let others = in_time - self.served as usize - 1;
        if others <= most {
            return true;
        }
        let called = self.users.partition_point(|&id| frontier.is_called(id));
        let open = frontier.open().iter().map(|open| open.id);
        let uncalled = self.users[called..in_time].iter().copied();
        let can_follow = |&id: &Id| {
            id != extract
                && ranked.action(id) == ranked.action(extract)
                && timeline.returns_no_later(extract, id)
        };
        let followers = open.chain(uncalled).take(LOOKAHEAD).filter(can_follow);
        others - followers.count() <= most
    }

    /// Whether no insert of the key that is yet to be opened, and could come before `user`, has
    /// an earlier deadline than `insert`.
    pub fn returns_first(&self, frontier: &Frontier, insert: Id, user: Id) -> bool {
        let timeline = frontier.timeline();
        // An insert that waits for its thread's turn was called at the due return, no earlier.
        let now = frontier.open()[0].ret;
        let first = self.inserts.partition_point(|&id| timeline[id].call < now);
        let later = self.inserts[first..].iter();
        (later.take_while(|&&id| timeline[id].call <= timeline[user].ret))
            .enumerate()
            .all(|(seen, &id)| {
                seen < LOOKAHEAD
                    && (id == insert
                        || frontier.is_placed(id)
                        || timeline.returns_no_later(insert, id))
            })
    }
}
