//! What `bench` is to measure.

use std::time::Duration;

use itertools::iproduct;
use serde::Serialize;
use strum::{Display, IntoStaticStr, VariantArray};

use crate::commands::subjects::Entry;

/// What the threads do.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Display, IntoStaticStr, VariantArray)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Mix {
    /// Insert random keys into a queue that starts at the given size.
    InsertOnly,
    /// Empty one queue of the given size after another.
    ExtractOnly,
    /// Insert and extract in turn, which holds the queue at the given size.
    Mixed,
}

/// The conditions under which the subjects are compared.
#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
pub(crate) struct Case {
    #[serde(rename = "workload")]
    pub mix: Mix,
    pub size: usize,
    pub threads: usize,
    /// Whether the operations go through the recorder, as they do under stress.
    pub recorded: bool,
}

/// What to measure. No list is empty, and no number is zero.
pub(crate) struct Matrix {
    pub subjects: Vec<&'static Entry>,
    pub mixes: Vec<Mix>,
    pub sizes: Vec<usize>,
    pub threads: Vec<usize>,
    pub samples: usize,
    /// A sample ends after this many operations or after `time`, whichever comes first.
    pub operations: usize,
    pub time: Duration,
}

impl Matrix {
    /// Every combination, and last the one with the first size and thread count again, recorded.
    pub fn cases(&self) -> Vec<Case> {
        let case = |(&mix, &size, &threads)| Case {
            mix,
            size,
            threads,
            recorded: false,
        };
        let last_mix = &self.mixes[self.mixes.len() - 1];
        let recorded = Case {
            recorded: true,
            ..case((last_mix, &self.sizes[0], &self.threads[0]))
        };
        let plain = iproduct!(&self.mixes, &self.sizes, &self.threads).map(case);
        plain.chain([recorded]).collect()
    }
}
