//! One sentence on why a history is not linearizable.

mod cause;
mod search;
mod sentence;
mod stuck;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::ledger::Ledger;
use super::plain::{count, thousands};
use super::source::Source;
use crate::check::{Limits, Violation};
use crate::history::{AnyHistory, DepqOp, Operation};

/// A violation explained.
pub(super) struct Why {
    pub sentence: String,
    /// The operation whose result is impossible, if one can be singled out.
    pub culprit: Option<usize>,
    /// The other operations that the sentence rests on.
    pub cited: Vec<usize>,
    /// The operations worth drawing, in the order of their calls.
    pub scene: Vec<usize>,
    /// What those operations are.
    pub caption: String,
}

impl Why {
    pub fn new(source: Source<'_>, violation: &Violation, limits: &Limits) -> Self {
        let mut why = match violation {
            Violation::Core { positions, minimal } => {
                Why::of_core(source, positions, *minimal, limits)
            }
            Violation::Stuck(stuck) => stuck::explain(source, stuck),
        };
        source.sort(&mut why.scene);
        why
    }

    fn of_core(source: Source<'_>, core: &[usize], minimal: bool, limits: &Limits) -> Self {
        let total = count(source.len(), "operation");
        let mut why = Why {
            sentence: format!(
                "No order of the core's {} both keeps to their times and gives every result.",
                count(core.len(), "operation")
            ),
            culprit: None,
            cited: Vec::new(),
            scene: core.to_vec(),
            caption: format!(
                "The core, which fails by itself: {} of {total}{}.",
                thousands(core.len()),
                if minimal {
                    ""
                } else {
                    " (a limit ran out before it was fully shrunk)"
                }
            ),
        };
        if let AnyHistory::Depq(history) = &source.file.history
            && limits.allow_pass(source.len())
        {
            why.blame(source, history.operations(), core, limits);
        }
        why
    }

    /// Replaces the general sentence if a specific one is provably true.
    fn blame(
        &mut self,
        source: Source<'_>,
        ops: &[Operation<DepqOp>],
        core: &[usize],
        limits: &Limits,
    ) {
        // The accounts cover the whole history, so the sentence is true of it whatever the core is.
        let keys: FxHashSet<i64> = core.iter().filter_map(|&i| ops[i].action.key()).collect();
        let ledger = Ledger::new(ops, |key| keys.contains(&key));
        if let Some((culprit, cause)) = search::find(&ledger, core, limits) {
            (self.sentence, self.cited) = sentence::word(source, &ledger, culprit, &cause);
            self.culprit = Some(culprit);
        }
    }

    /// At most `limit` operations of the scene: those of the sentence, then the culprit's nearest.
    pub fn excerpt(&self, limit: usize) -> Vec<usize> {
        let culprit = self.scene.iter().position(|&i| Some(i) == self.culprit);
        let center = culprit.unwrap_or(self.scene.len());
        let scene = self.scene.iter().copied().enumerate();
        let nearest = scene.k_smallest_by_key(limit, |&(index, position)| {
            let named = Some(position) == self.culprit || self.cited.contains(&position);
            (!named, index.abs_diff(center), index)
        });
        nearest.map(|(_, position)| position).collect()
    }

    /// The caption of a picture that shows only `shown` operations of the scene.
    pub fn caption_for(&self, shown: usize) -> String {
        let left_out = self.scene.len() - shown;
        if left_out == 0 {
            return self.caption.clone();
        }
        let which = match self.culprit {
            Some(_) => "that bear most on the failure",
            None => "that were called last",
        };
        format!(
            "{} Shown are the {shown} {which}, with {} left out.",
            self.caption,
            thousands(left_out)
        )
    }
}
