//! One sentence on why a history is not linearizable.

use itertools::Itertools;

use super::source::Source;
use crate::check::Limits;
use crate::words::{counted, grouped};

/// A violation explained.
pub(super) struct Explanation {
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

impl Explanation {
    pub fn of_core(source: Source<'_>, core: &[usize], minimal: bool, limits: &Limits) -> Self {
        let total = counted(source.len(), "operation");
        let mut reason = Explanation {
            sentence: format!(
                "No order of the core's {} both keeps to their times and gives every result.",
                counted(core.len(), "operation")
            ),
            culprit: None,
            cited: Vec::new(),
            scene: core.to_vec(),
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
        // A specific sentence replaces the general one, if the model can prove it true.
        if let Some(model) = source.operations().explainer()
            && limits.allow_pass(source.len())
            && let Some((culprit, sentence, cited)) =
                model.blame(core, &|i| source.place(i), limits)
        {
            (reason.culprit, reason.sentence, reason.cited) = (Some(culprit), sentence, cited);
        }
        reason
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
            grouped(left_out)
        )
    }
}
