//! Checks a relaxed container, which gives up its keys a little out of order on purpose.
//!
//! The *rank error* of an extract or a peek is the number of keys in its way that were surely present
//! throughout its call. No order of the history gives it a smaller one, so to exceed a bound is a
//! violation. To stay within it proves less than linearizability to a relaxed model would.

mod counts;
mod losses;

use serde::{Deserialize, Serialize};

use super::ranked::{OpKind, Ranked};
use super::{ContainerHistory, refusals};
use crate::check::timeline::Id;
use crate::check::{CheckError, Finding, Limits, Stop, Violation};

/// How many results had each rank error.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RankErrors(Vec<u64>);

impl RankErrors {
    /// The number of results with rank error 0, then with 1, and so on up to the largest.
    pub fn counts(&self) -> &[u64] {
        &self.0
    }

    /// The largest rank error, or 0 if there are no results.
    pub fn max(&self) -> usize {
        self.0.len().saturating_sub(1)
    }

    /// The mean rank error, or 0 if there are no results.
    pub fn mean(&self) -> f64 {
        let sum: f64 = (0..)
            .zip(&self.0)
            .map(|(error, &count)| f64::from(error) * count as f64)
            .sum();
        sum / self.0.iter().sum::<u64>().max(1) as f64 + 0.0
    }

    fn count(&mut self, error: usize, results: u64) {
        self.0.resize(self.0.len().max(error + 1), 0);
        self.0[error] += results;
    }

    #[cfg(feature = "harness")]
    pub(crate) fn add(&mut self, others: &Self) {
        (others.0.iter().enumerate()).for_each(|(error, &results)| self.count(error, results));
    }
}

/// What [`check_rank_error`](crate::check::check_rank_error) found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RankOutcome {
    /// Those of all the extracts and peeks that returned.
    pub errors: RankErrors,
    /// A violation, or the limit that ran out. It is `None` if the history is within the bound.
    pub finding: Option<Finding>,
    /// How many keys surely never came out.
    pub(crate) left: usize,
    /// What is wrong, unless a key was returned too early or too often.
    pub(crate) breach: Option<Breach>,
}

/// Each has the position of an operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Breach {
    /// So many keys were missing after the drain, and this insert's is one that may be.
    /// It surely is, unless its key is repeated or an extract is pending.
    Lost {
        insert: usize,
        count: usize,
        is_sure: bool,
    },
    Exceeds {
        result: usize,
        error: usize,
        bound: usize,
    },
}

pub(crate) fn check(
    of: ContainerHistory,
    bound: Option<usize>,
    is_drained: bool,
    limits: &Limits,
) -> Result<RankOutcome, CheckError> {
    let mut outcome = RankOutcome {
        errors: RankErrors::default(),
        finding: None,
        left: 0,
        breach: None,
    };
    let mut find = || -> Result<_, Stop> {
        let (ranked, limits) = &refusals::rank(of.container.terms(), of.history, limits)?;
        let position = |id: Id| ranked.timeline[id].position as usize;
        let mut first: Option<(Id, usize)> = None;
        counts::each(of.container, ranked, limits, &mut |id, error| {
            outcome.errors.count(error, 1);
            if bound.is_some_and(|bound| error > bound) && first.is_none_or(|it| id < it.0) {
                first = Some((id, error));
            }
        })?;
        let lost = losses::lost(ranked);
        outcome.left = lost.as_ref().map_or(0, |it| it.1);
        let core = if let Some(rank) = losses::overdrawn(ranked) {
            ranked.on_key(rank).to_vec()
        } else if let Some((core, count)) = lost.filter(|_| is_drained) {
            outcome.breach = Some(Breach::Lost {
                insert: position(core[0]),
                is_sure: ranked.on_key(ranked.action(core[0]).rank).len() == 1
                    && ranked.pending_extracts().next().is_none(),
                count,
            });
            core
        } else if let Some(((id, error), bound)) = first.zip(bound) {
            outcome.breach = Some(Breach::Exceeds {
                result: position(id),
                error,
                bound,
            });
            counts::core(of.container, ranked, id, bound)
        } else {
            return Ok(None);
        };
        let mut positions = ranked.timeline.positions(&core);
        positions.sort_unstable();
        Ok(Some(Finding::Violation(Violation::Core {
            positions,
            minimal: true,
        })))
    };
    outcome.finding = find().or_else(|stop| stop.finding().map(Some))?;
    Ok(outcome)
}

/// Whether no key is invented or repeated, and none is left if the history ends with an empty result.
pub(super) fn keeps_its_keys(ranked: &Ranked) -> bool {
    let ends_empty = ranked
        .actions
        .last()
        .is_some_and(|it| it.kind == OpKind::Empty);
    losses::overdrawn(ranked).is_none() && !(ends_empty && losses::lost(ranked).is_some())
}
