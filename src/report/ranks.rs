//! The rank errors of a relaxed container, in words and as a histogram.

use serde::Serialize;

use super::source::Source;
use crate::check::RankErrors;
use crate::models::container::rank_error::Breach;
use crate::models::describe::Blame;
use crate::words::{counted, grouped};

/// The most bars in a histogram.
const BARS: usize = 24;

#[derive(Clone, Copy)]
pub(crate) struct Ranks<'a> {
    pub bound: Option<usize>,
    pub errors: &'a RankErrors,
    pub breach: Option<Breach>,
}

#[derive(Serialize)]
pub(super) struct Bar {
    label: String,
    count: String,
    /// Of the longest.
    percent: f64,
}

impl Ranks<'_> {
    pub fn figures(&self) -> String {
        let bound = self.bound.map_or("any is allowed".to_owned(), |it| {
            format!("the bound is {}", grouped(it))
        });
        let (mean, max) = (self.errors.mean(), grouped(self.errors.max()));
        format!("The mean rank error is {mean:.2} and the largest is {max}, where {bound}.")
    }

    /// What a pass means.
    pub fn summary(&self) -> String {
        self.figures()
            + " Only keys that were surely present throughout a call are counted, so this is weaker \
               than linearizability to a relaxed model."
    }

    pub(super) fn blame(&self, source: Source<'_>) -> Option<Blame> {
        let terms = source.file.history.container()?.container.terms();
        let (culprit, error) = match self.breach? {
            Breach::Lost {
                insert,
                count,
                is_sure,
            } => {
                let (noun, all) = (terms.noun, counted(count, terms.item));
                let error = match is_sure {
                    true => format!(
                        "never came out, although the {noun} was drained. It lost {all} in all"
                    ),
                    false => format!(
                        "may never have come out. The {noun} was drained, and it lost at least {all}"
                    ),
                };
                (insert, error)
            }
            Breach::Exceeds {
                result,
                error,
                bound,
            } => {
                let (error, bound) = (counted(error, terms.item), grouped(bound));
                (
                    result,
                    format!(
                        "passed over {error} that stayed in the {} throughout, and the bound is {bound}",
                        terms.noun
                    ),
                )
            }
        };
        Some(Blame {
            culprit,
            sentence: format!(
                "At {}, {} {error}.",
                source.place(culprit),
                source.action(culprit)
            ),
            cited: Vec::new(),
            counted: Vec::new(),
        })
    }

    pub(super) fn histogram(&self) -> Vec<Bar> {
        let counts = self.errors.counts();
        let width = counts.len().div_ceil(BARS).max(1);
        let sums: Vec<u64> = counts.chunks(width).map(|it| it.iter().sum()).collect();
        let most = sums.iter().copied().fold(1, u64::max);
        let bar = |(first, &count): (usize, &u64)| Bar {
            label: match (first + width).min(counts.len()) - 1 {
                last if last == first => grouped(first),
                last => format!("{}–{}", grouped(first), grouped(last)),
            },
            count: grouped(count),
            percent: (1000 * count).div_ceil(most) as f64 / 10.0,
        };
        (0..).step_by(width).zip(&sums).map(bar).collect()
    }
}
