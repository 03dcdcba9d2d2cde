//! Counts the keys in the way of each result, in one pass for each end with a Fenwick tree.
//!
//! A key *stays* from the return of its n-th insert to the call of its n-th extract. Each pending
//! extract that is called in time may have taken one copy of a key that has one to spare.

use crate::End;
use crate::check::timeline::Id;
use crate::check::{Exhausted, Limits};
use crate::models::container::Container;
use crate::models::container::ranked::{Action, OpKind, Rank, Ranked};
use crate::models::container::sweep::Sweep;

/// How many copies there are, and how many of those are of a key with one to spare.
type Copies = [i32; 2];

fn error([all, spare]: Copies, pending: usize) -> usize {
    all as usize - pending.min(spare as usize)
}

/// The end at which a result was found. An empty one counts at the first.
fn end_of(kind: OpKind) -> Option<End> {
    match kind {
        OpKind::Extract(end) | OpKind::Peek(end) => Some(end),
        OpKind::Empty => Some(End::Min),
        _ => None,
    }
}

/// Calls `found` with each finished extract and peek, and its rank error.
pub(super) fn each(
    container: &dyn Container,
    ranked: &Ranked,
    limits: &Limits,
    found: &mut dyn FnMut(Id, usize),
) -> Result<(), Exhausted> {
    const BYTES_PER_KEY: usize = 64;
    let limits = &limits.reserve(BYTES_PER_KEY * ranked.keys())?;
    for end in End::BOTH {
        if !ranked.actions.iter().any(|it| end_of(it.kind) == Some(end)) {
            continue;
        }
        let standings: Vec<_> = (1..=ranked.keys() as Rank)
            .map(|rank| container.standing(end, rank.into(), ranked.inserted(rank)))
            .collect();
        let mut lasts: Vec<i64> = standings.iter().map(|it| it.1).collect();
        lasts.sort_unstable();
        let before = |place| lasts.partition_point(|&last| last < place);
        let places = standings
            .iter()
            .map(|&(first, last)| (before(first), before(last)));
        let mut pass = Pass {
            ranked,
            end,
            places: [(lasts.len(), 0)].into_iter().chain(places).collect(),
            spare: ranked.spare_copies(),
            pending: ranked
                .pending_extracts()
                .map(|id| ranked.timeline[id].call)
                .collect(),
            called: 0,
            balance: vec![0; ranked.keys() + 1],
            tree: vec![[0; 2]; ranked.keys() + 1],
            found,
        };
        pass.pass(&ranked.timeline, limits, &mut |_| ())?;
    }
    Ok(())
}

struct Pass<'a> {
    ranked: &'a Ranked<'a>,
    end: End,
    /// By rank: how many places are in the way of the key, and its own place. All are in the way of rank 0.
    places: Vec<(usize, usize)>,
    spare: Vec<u32>,
    /// The calls of the pending extracts.
    pending: Vec<i64>,
    /// How many operations are called by the return of the latest result.
    called: usize,
    /// By rank, the inserts that have returned less the extracts among those.
    balance: Vec<i32>,
    /// The copies that stay, by place.
    tree: Vec<Copies>,
    found: &'a mut dyn FnMut(Id, usize),
}

impl Pass<'_> {
    /// Changes the balance of a key.
    fn record(&mut self, rank: Rank, by: i32) {
        let balance = &mut self.balance[rank as usize];
        *balance += by;
        let copies = (*balance).max(0) - (*balance - by).max(0);
        let spare = copies * i32::from(self.spare[rank as usize] > 0);
        let mut node = self.places[rank as usize].1 + 1;
        while let Some(sum) = self.tree.get_mut(node).filter(|_| copies != 0) {
            *sum = [sum[0] + copies, sum[1] + spare];
            node += node & node.wrapping_neg();
        }
    }

    /// Of the result `id`, which has just been called. The stays that end before its return do not count.
    fn error(&mut self, id: Id) -> usize {
        let (ranked, ret) = (self.ranked, self.ranked.timeline[id].ret);
        let (spans, before) = (&ranked.timeline.spans, self.called);
        while spans.get(self.called).is_some_and(|it| it.call <= ret) {
            self.called += 1;
        }
        while spans[self.called - 1].call > ret {
            self.called -= 1;
        }
        let passed = &ranked.actions[before.min(self.called)..before.max(self.called)];
        for action in passed.iter().filter(|it| it.kind.extracts()) {
            self.record(action.rank, if before < self.called { -1 } else { 1 });
        }
        let (mut sum, mut node) = ([0; 2], self.places[ranked.action(id).rank as usize].0);
        while node > 0 {
            sum = [sum[0] + self.tree[node][0], sum[1] + self.tree[node][1]];
            node &= node - 1;
        }
        error(sum, self.pending.partition_point(|&call| call <= ret))
    }
}

impl Sweep for Pass<'_> {
    fn on_call(&mut self, id: Id) -> bool {
        let kind = self.ranked.action(id).kind;
        if end_of(kind) == Some(self.end) {
            let error = self.error(id);
            (self.found)(id, error);
        }
        kind.inserts()
    }

    fn on_return(&mut self, id: Id) -> bool {
        self.record(self.ranked.action(id).rank, 1);
        true
    }
}

/// The result `id`, with just enough of the keys in its way to exceed `bound`.
pub(super) fn core(container: &dyn Container, ranked: &Ranked, id: Id, bound: usize) -> Vec<Id> {
    let (timeline, Action { kind, rank: own }) = (&ranked.timeline, ranked.action(id));
    let standing = |rank: Rank| {
        container.standing(
            end_of(kind).unwrap_or(End::Min),
            rank.into(),
            ranked.inserted(rank),
        )
    };
    let reach = (own != 0).then(|| standing(own).0);
    let in_time = |&other: &Id| timeline[other].call <= timeline[id].ret;
    let pending: Vec<Id> = ranked.pending_extracts().filter(in_time).collect();
    let mut ranks: Vec<Rank> = (1..=ranked.keys() as Rank)
        .filter(|&rank| reach.is_none_or(|reach| standing(rank).1 < reach))
        .collect();
    ranks.sort_by_key(|&rank| ranked.surplus(rank) > 0);
    let (mut sum, mut chosen) = ([0; 2], Vec::from_iter(reach.map(|_| own)));
    for rank in ranks {
        let entered = ranked
            .on_key_if(rank, OpKind::inserts)
            .filter(|&it| timeline[it].ret < timeline[id].call);
        let copies = entered.count() as i32
            - ranked
                .on_key_if(rank, OpKind::extracts)
                .filter(in_time)
                .count() as i32;
        if copies > 0 && error(sum, pending.len()) <= bound {
            sum = [
                sum[0] + copies,
                sum[1] + copies * i32::from(ranked.surplus(rank) > 0),
            ];
            chosen.push(rank);
        }
    }
    let mut core: Vec<Id> = chosen
        .into_iter()
        .flat_map(|rank| ranked.on_key_if(rank, |it| !it.looks()))
        .collect();
    core.extend(Some(id).filter(|_| !kind.extracts()));
    core.extend(pending.into_iter().take(sum[1] as usize));
    core
}
