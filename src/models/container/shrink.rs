//! Finds a core: a small part of a history that fails by itself.
//!
//! A linearizable history stays so without all the operations on a key, without an empty result,
//! and without a peek. So any set of such *units* that fails, together with the pending
//! extracts that could help it, refutes the whole.

use rustc_hash::FxHashSet;

use super::decision::{Decision, Unit};
use super::ranked::{Action, OpKind, Rank, Ranked};
use super::{Container, needed_extracts};
use crate::check::timeline::{BYTES_PER_OPERATION, Id};
use crate::check::{Exhausted, Limits};

/// Tries sets of units of one history.
pub(super) struct Shrinker<'a> {
    container: &'a dyn Container,
    ranked: &'a Ranked<'a>,
    limits: Limits,
    /// The work that is left, in operations read and steps searched.
    effort: u64,
    /// The most steps that one trial may search, beyond one for each operation.
    longest_trial: u64,
    /// Whether some trial was given up.
    gave_up: bool,
}

impl<'a> Shrinker<'a> {
    pub fn new(
        container: &'a dyn Container,
        ranked: &'a Ranked,
        limits: Limits,
        effort: u64,
    ) -> Self {
        Shrinker {
            container,
            ranked,
            limits,
            effort,
            gave_up: false,
            longest_trial: u64::MAX,
        }
    }

    /// Looks for a failing set among the units most likely to be why `stuck` cannot be placed.
    pub fn refute(&mut self, stuck: Id) -> Result<Option<Vec<Unit>>, Exhausted> {
        /// How many suspects are tried one at a time. One repeated key is easy to search, where
        /// several together may not be.
        const LONE_SUSPECTS: usize = 16;
        self.limits.poll(0)?;
        let (units, own) = suspects(self.container, self.ranked, stuck);
        for &suspect in units[own..].iter().take(LONE_SUSPECTS) {
            let set = [&units[..own], &[suspect]].concat();
            if self.fails(&set)? {
                return Ok(Some(set));
            }
        }
        // Without the keys that they might take, pending extracts leave nothing to search.
        if self.ranked.pending_extracts().next().is_some() {
            let mut set = units.clone();
            set.retain(|&unit| !matches!(unit, Unit::Key(rank) if self.ranked.surplus(rank) > 0));
            if self.fails(&set)? {
                return Ok(Some(set));
            }
        }
        let mut size = own + 2;
        while size < units.len() {
            if self.fails(&units[..size])? {
                return Ok(Some(units[..size].to_vec()));
            }
            size *= 2;
        }
        Ok(None)
    }

    /// Drops ever smaller runs of `units`, which fail, the last first. Returns whether every unit
    /// that is left was shown to be needed.
    pub fn minimize(&mut self, units: &mut Vec<Unit>) -> Result<bool, Exhausted> {
        // The verdict is known by now, so a hard trial is not worth waiting for.
        self.longest_trial = 1 << 15;
        let mut run = units.len();
        loop {
            run = run.min(units.len()).div_ceil(2).max(1);
            self.gave_up = false;
            let mut end = units.len();
            while end > 0 {
                if self.effort == 0 {
                    return Ok(false);
                }
                let start = end.saturating_sub(run);
                if self.fails(&[&units[..start], &units[end..]].concat())? {
                    units.drain(start..end);
                }
                end = start;
            }
            if run == 1 {
                return Ok(!self.gave_up);
            }
        }
    }

    /// The operations of `units`, and the pending extracts that could help them.
    pub fn operations(&self, units: &[Unit]) -> Vec<Id> {
        let ranked = self.ranked;
        let is_peek = |id: Id| ranked.action(id).kind.looks();
        let mut ids: Vec<Id> = Vec::new();
        let mut peeks = Vec::new();
        for &unit in units {
            match unit {
                Unit::Key(rank) => ids.extend(ranked.on_key(rank).iter().filter(|&&i| !is_peek(i))),
                Unit::Single(id) if is_peek(id) => peeks.push(id),
                Unit::Single(id) => ids.push(id),
            }
        }
        if !peeks.is_empty() {
            let units: FxHashSet<&Unit> = units.iter().collect();
            peeks.retain(|&id| units.contains(&Unit::Key(ranked.action(id).rank)));
            ids.append(&mut peeks);
        }
        let keys = units.iter().filter_map(|&unit| match unit {
            Unit::Key(rank) => Some(rank),
            Unit::Single(_) => None,
        });
        ids.extend(needed_extracts::find(
            self.container.terms().is_by_key(),
            ranked,
            keys,
            &ids,
        ));
        ids.sort_unstable();
        ids
    }

    /// Whether `units` were shown to fail. One trial may use only a share of the effort left.
    fn fails(&mut self, units: &[Unit]) -> Result<bool, Exhausted> {
        if self.effort == 0 {
            self.gave_up = true;
            return Ok(false);
        }
        self.limits.poll(0)?;
        let ids = self.operations(units);
        let limits = self.limits.reserve(ids.len() * BYTES_PER_OPERATION)?;
        let part = self.ranked.select(ids.iter().copied());
        limits.poll(0)?;
        let allowance = ids.len() as u64 + self.longest_trial.min(self.effort / 8);
        self.effort = self.effort.saturating_sub(ids.len() as u64 + 1);
        if self.container.obstacle(&part).is_none() {
            match self.container.sweep(&part, &limits, &mut |_| ())? {
                Decision::Order(_) if part.timeline.has_ties => {}
                decision => return Ok(matches!(decision, Decision::Stuck(_))),
            }
        }
        let mut solver = self.container.solver(&part);
        let decision = solver.solve(allowance, &limits)?;
        self.effort = self.effort.saturating_sub(solver.cost().0);
        self.gave_up |= decision.is_none();
        Ok(decision.is_some_and(|decision| !matches!(decision, Decision::Order(_))))
    }
}

/// Every unit, those first that are most likely to be why `stuck` cannot be placed, and how many
/// at the front are its own.
pub(super) fn suspects(
    container: &dyn Container,
    ranked: &Ranked,
    stuck: Id,
) -> (Vec<Unit>, usize) {
    #[derive(PartialEq, Eq, PartialOrd, Ord)]
    enum Suspicion {
        Own,
        /// A key in its way that is present from before its call until after its return.
        Blocks,
        /// A key in its way that may be present at some time in between.
        MayBlock,
        Other,
    }
    let timeline = &ranked.timeline;
    let (Action { kind, rank: own }, window) = (ranked.action(stuck), timeline[stuck]);
    let mut units = Vec::with_capacity(ranked.keys());
    let standing = |end, rank: Rank| container.standing(end, rank.into(), ranked.inserted(rank));
    let reach = match kind {
        OpKind::Extract(end) | OpKind::Peek(end) => Some((end, standing(end, own).0)),
        _ => None,
    };
    for rank in 1..=ranked.keys() as Rank {
        let ops = ranked.on_key(rank);
        let in_the_way = reach.is_none_or(|(end, reach)| standing(end, rank).1 < reach);
        let suspicion = if rank == own {
            Suspicion::Own
        } else if in_the_way && timeline[ops[0]].call <= window.ret {
            let (mut sure, mut possible) = (0, 0);
            for &id in ops {
                let span = &timeline[id];
                let (before, by_the_end) = (span.ret < window.call, span.call <= window.ret);
                match ranked.action(id).kind {
                    OpKind::Insert => {
                        sure += i64::from(before);
                        possible += i64::from(by_the_end);
                    }
                    OpKind::Extract(_) => {
                        sure -= i64::from(by_the_end);
                        possible -= i64::from(before);
                    }
                    _ => {}
                }
            }
            match (sure, possible) {
                (1.., _) => Suspicion::Blocks,
                (_, 1..) => Suspicion::MayBlock,
                _ => Suspicion::Other,
            }
        } else {
            Suspicion::Other
        };
        let distance = ops.iter().map(|id| id.abs_diff(stuck)).min();
        units.push((suspicion, distance.unwrap_or(0), Unit::Key(rank)));
    }
    for (id, action) in (0..).zip(&ranked.actions) {
        if action.kind == OpKind::Empty || action.kind.looks() {
            let suspicion = match id == stuck {
                true => Suspicion::Own,
                false => Suspicion::Other,
            };
            units.push((suspicion, id.abs_diff(stuck), Unit::Single(id)));
        }
    }
    units.sort_unstable();
    let own = units.partition_point(|unit| unit.0 == Suspicion::Own);
    (units.into_iter().map(|unit| unit.2).collect(), own)
}
