//! One sentence on why a history is not linearizable.

use std::collections::HashSet;

use itertools::Itertools;

use super::source::Source;
use crate::check::Limits;
use crate::models::describe::Blame;
use crate::words::{counted, grouped};

/// How many operations that the sentence does not rest on may be drawn. Of more, none is: a sample
/// of them would seem to matter.
pub(super) const BYSTANDERS: usize = 4;

/// A violation explained.
pub(super) struct Explanation {
    pub sentence: String,
    /// The operation whose result is impossible, if one can be singled out.
    pub culprit: Option<usize>,
    /// The other operations that the sentence rests on.
    pub cited: Vec<usize>,
    /// The operations worth drawing, in the order of their calls.
    pub scene: Vec<usize>,
    /// How many more the caption covers, which are not worth drawing.
    pub omitted: usize,
    /// What all those operations are.
    pub caption: String,
}

impl Explanation {
    /// The blame may be `known` already.
    pub fn of_core(
        source: Source<'_>,
        (core, minimal): (&[usize], bool),
        known: Option<Blame>,
        limits: &Limits,
    ) -> Self {
        let total = counted(source.len(), "operation");
        let mut reason = Explanation {
            sentence: format!(
                "No order of the core's {} both keeps to their times and gives every result.",
                counted(core.len(), "operation")
            ),
            culprit: None,
            cited: Vec::new(),
            scene: core.to_vec(),
            omitted: 0,
            caption: format!(
                "The core, which fails by itself: {} of {total}{}.",
                grouped(core.len()),
                if minimal {
                    ""
                } else {
                    " (a limit ran out before it was fully shrunk)"
                }
            ),
        };
        if let Some(blame) = known {
            (reason.culprit, reason.sentence) = (Some(blame.culprit), blame.sentence);
            return reason;
        }
        // A specific sentence replaces the general one, if the model can prove it true.
        if let Some(model) = source.operations().explainer()
            && limits.allow_pass(source.len())
            && let Some(blame) = model.blame(core, &|i| source.place(i), limits)
        {
            (reason.culprit, reason.sentence) = (Some(blame.culprit), blame.sentence);
            let grounds = blame
                .counted
                .iter()
                .chain(&blame.cited)
                .chain([&blame.culprit]);
            reason.drop_bystanders(&grounds.copied().collect());
            reason.cited = blame.cited;
            reason.add_cited();
        }
        reason
    }

    /// A core holds every operation on its keys, and with repeated keys few of those bear on it.
    fn drop_bystanders(&mut self, grounds: &HashSet<usize>) {
        let bystanders = self.scene.iter().filter(|it| !grounds.contains(it)).count();
        if bystanders > BYSTANDERS {
            self.scene.retain(|it| grounds.contains(it));
            self.omitted = bystanders;
        }
    }

    /// A sentence may name a pending extract only to rule it out, and a core has none such.
    fn add_cited(&mut self) {
        let outside = self.cited.iter().filter(|it| !self.scene.contains(it));
        let outside = outside.copied().unique().collect_vec();
        if !outside.is_empty() {
            let also = counted(outside.len(), "pending operation");
            self.caption += &format!(" Also drawn: {also} that cannot help.");
            self.scene.extend(outside);
            self.scene.sort_unstable();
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
        let left_out = self.scene.len() + self.omitted - shown;
        if left_out == 0 {
            return self.caption.clone();
        }
        let which = match (self.culprit, shown) {
            (Some(_), 1) => "is the one that bears most on the failure".to_owned(),
            (Some(_), _) => format!("are the {shown} that bear most on the failure"),
            (None, _) => format!("are the {shown} that were called last"),
        };
        let left_out = grouped(left_out);
        format!("{} Shown {which}, with {left_out} left out.", self.caption)
    }
}
