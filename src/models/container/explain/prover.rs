//! Looks through a core for a result that is provably impossible, simplest proofs first.

use std::cell::Cell;

use itertools::Itertools;

use super::cause::{Cause, Stay, Window};
use super::key_table::{KeyRow, KeyTable, called, returned};
use crate::End;
use crate::check::Limits;
use crate::models::container::{Answer, Op};

/// How many rows one kind of proof may look at. Only a core of many thousand keys needs more.
const EFFORT: usize = 3_000_000;

/// A finished extract or peek.
#[derive(Clone, Copy)]
struct Suspect {
    position: usize,
    end: End,
    key: Option<i64>,
    peek: bool,
}

struct Prover<'a> {
    table: &'a KeyTable<'a>,
    effort: Cell<usize>,
    limits: &'a Limits,
    /// The operations and rows looked at, by all kinds of proof.
    work: Cell<usize>,
}

/// The culprit and the cause, if there is a simple one.
pub(super) fn find(
    table: &KeyTable<'_>,
    core: &[usize],
    limits: &Limits,
) -> Option<(usize, Cause)> {
    let prover = Prover {
        table,
        effort: Cell::new(0),
        limits,
        work: Cell::new(0),
    };
    let mut suspects: Vec<Suspect> = core.iter().filter_map(|&i| prover.suspect(i)).collect();
    suspects.sort_by_cached_key(|suspect| table.ops[suspect.position].ret.unwrap_or(i64::MIN));
    let proofs = [
        Prover::absent,
        Prover::rival,
        Prover::outnumbered,
        Prover::relay,
        Prover::stalled,
    ];
    proofs.into_iter().find_map(|proof| {
        prover.effort.set(EFFORT);
        let prove = |&suspect: &Suspect| Some((suspect.position, proof(&prover, suspect)?));
        let mut in_time = suspects.iter().take_while(|_| prover.may_go_on());
        in_time.find_map(prove)
    })
}

impl<'a> Prover<'a> {
    /// Counts one more look at a row, which may scan every pending extract.
    fn may_go_on(&self) -> bool {
        let work = self.work.get() + 1 + self.table.pending().len();
        self.work.set(work);
        self.limits.allow_pass(work)
    }

    fn suspect(&self, position: usize) -> Option<Suspect> {
        let op = &self.table.ops[position];
        let (Op::Extract(end, answer) | Op::Peek(end, answer)) = op.action else {
            return None;
        };
        (op.ret.is_some() && answer != Answer::Unknown).then_some(Suspect {
            position,
            end,
            key: op.action.key(),
            peek: matches!(op.action, Op::Peek(..)),
        })
    }

    /// The rows of the suspect's rivals, or as many as there is effort left for.
    fn rivals(&self, suspect: Suspect) -> impl Iterator<Item = KeyRow<'a>> {
        let rows = (0..self.table.len()).map_while(|index| {
            self.effort.set(self.effort.get().checked_sub(1)?);
            self.may_go_on().then(|| self.table.at(index))
        });
        rows.filter(self.table.in_the_way(suspect.position))
    }

    /// The suspect's own call, then that call narrowed by what happened to its key.
    fn windows(&self, suspect: Suspect) -> impl Iterator<Item = Window> {
        let x = suspect.position;
        let own = suspect.key.and_then(|key| self.table.row(key));
        let insert = own.and_then(|own| own.inserts.only());
        let extract = insert.and(own).and_then(|own| own.extracts.only());
        let froms = [Some(x), insert].into_iter().flatten();
        let untils = [Some(x), extract.filter(|_| suspect.peek)].into_iter();
        let windows = froms.cartesian_product(untils.flatten());
        windows.map(|(from, until)| Window { from, until })
    }

    /// The key that it returned was not there.
    fn absent(&self, suspect: Suspect) -> Option<Cause> {
        let (x, ops) = (suspect.position, self.table.ops);
        let own = self.table.row(suspect.key?);
        let Some(own) = own.filter(|own| own.inserts.len() > 0) else {
            return Some(Cause::NeverInserted);
        };
        let copies = own.inserts.maybe_before(x);
        if copies == 0 {
            let insert = own.inserts.by_call[0];
            return Some(Cause::TooEarly { insert });
        }
        let now = returned(&ops[x]);
        let done = own.extracts.by_return;
        let done = &done[..done.partition_point(|&i| returned(&ops[i]) <= now)];
        if own.extracts.surely_before(x) == copies {
            let &extract = done.iter().rfind(|&&i| self.table.precedes(i, x))?;
            return Some(Cause::Gone { copies, extract });
        }
        let inserts = own.inserts.by_call;
        let inserts = inserts.partition_point(|&i| called(&ops[i]) <= now);
        if suspect.peek || done.len() <= inserts {
            return None;
        }
        Some(Cause::TooOften {
            extracts: done.len(),
            inserts,
            other: *done.iter().rfind(|&&i| i != x)?,
        })
    }

    fn rival(&self, suspect: Suspect) -> Option<Cause> {
        self.windows(suspect).find_map(|window| {
            let pending = self.table.pending().maybe_before(window.until);
            self.rivals(suspect).find_map(|rival| {
                let lasting = rival.lasting(window.from, window.until);
                let shielded = lasting <= pending.min(rival.spare());
                let holds = lasting > 0 && (!shielded || self.shields(suspect, rival, window));
                holds.then_some(Cause::Rival {
                    key: rival.key,
                    window,
                    shielded,
                })
            })
        })
    }

    /// Whether no pending extract can have reached `rival` while the suspect's key was present.
    fn shields(&self, suspect: Suspect, rival: KeyRow<'_>, window: Window) -> bool {
        let table = self.table;
        let own = suspect.key.and_then(|key| table.row(key));
        let Some((own, insert)) = own
            .and_then(|own| own.inserts.only())
            .zip(rival.inserts.only())
        else {
            return false;
        };
        let pending = table.pending().by_call.iter();
        let mut in_time = pending.filter(|&&p| !table.precedes(window.until, p));
        in_time.all(|&p| {
            matches!(table.ops[p].action, Op::Extract(end, _) if end != suspect.end)
                && (table.precedes(own, p) || table.precedes(own, insert))
        })
    }

    fn outnumbered(&self, suspect: Suspect) -> Option<Cause> {
        let x = suspect.position;
        let pending = self.table.pending().maybe_before(x);
        if pending == 0 {
            return None;
        }
        let rivals = self.rivals(suspect).map(|rival| rival.lasting(x, x)).sum();
        (rivals > pending).then_some(Cause::Outnumbered { rivals, pending })
    }

    fn relay(&self, suspect: Suspect) -> Option<Cause> {
        let ops = self.table.ops;
        self.windows(suspect).find_map(|window| {
            let mut stays: Vec<Stay> = Vec::new();
            let (mut reached, mut sole) = (window.from, true);
            loop {
                let next = self
                    .rivals(suspect)
                    .filter_map(|rival| self.stay(rival, reached, sole))
                    .max_by_key(|stay| stay.removal.map_or(i128::MAX, |i| called(&ops[i])))?;
                stays.push(next);
                match next.removal {
                    Some(removal) if !self.ordered(window.until, removal, next.sole) => {
                        if ops[removal].call <= ops[reached].call {
                            return None;
                        }
                        (reached, sole) = (removal, next.sole);
                    }
                    _ => return Some(Cause::Relay { stays, window }),
                }
            }
        })
    }

    fn stalled(&self, suspect: Suspect) -> Option<Cause> {
        let x = suspect.position;
        // The single copies that entered before `blocked` could take effect, and stand in its way.
        let in_the_way = |blocked: Suspect| {
            self.rivals(blocked).filter_map(move |rival| {
                let mut windows = self.windows(blocked);
                let stay = windows.find_map(|window| self.stay(rival, window.from, true))?;
                (stay.sole && rival.spare() == 0).then_some(stay)
            })
        };
        in_the_way(suspect).find_map(|rival| {
            let too_late = |removal| removal == x || self.table.precedes(x, removal);
            let obstacle = in_the_way(self.suspect(rival.removal?)?)
                .find(|obstacle| obstacle.removal.is_some_and(too_late))?;
            Some(Cause::Stalled { rival, obstacle })
        })
    }

    /// The last stay of a key to begin before the operation at `x`, whether or not it lasts so long.
    ///
    /// The key is present from the return of its n-th insert to the call of its n-th removal. As
    /// many pending extracts count as removals as there are copies that nothing returned.
    fn stay(&self, row: KeyRow<'_>, x: usize, x_is_sole: bool) -> Option<Stay> {
        let (ops, pending) = (self.table.ops, self.table.pending().by_call);
        let usable = &pending[..row.spare().min(pending.len())];
        let extracts = row.extracts.by_call;
        let sole = row.inserts.len() == 1 && (usable.is_empty() || pending.len() == 1);
        let inserts = row.inserts.by_return;
        let entered = inserts.partition_point(|&i| self.ordered(i, x, sole && x_is_sole));
        let n = entered.checked_sub(1)?;
        // The usable pending extracts can push a finished one back by no more than their number.
        let skipped = n.saturating_sub(usable.len());
        let removals = extracts.iter().skip(skipped);
        let mut removals = removals.merge_by(usable, |&&a, &&b| ops[a].call <= ops[b].call);
        Some(Stay {
            key: row.key,
            insert: inserts[n],
            removal: removals.nth(n - skipped).copied(),
            sole,
        })
    }

    /// Whether `a` precedes `b`: by their times alone, unless `by_thread`.
    fn ordered(&self, a: usize, b: usize, by_thread: bool) -> bool {
        let ops = self.table.ops;
        returned(&ops[a]) < called(&ops[b]) || by_thread && self.table.precedes(a, b)
    }
}
