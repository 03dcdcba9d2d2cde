//! Throughput of the uninstrumented queues and of the baselines.

mod contender;
mod sample;

use std::io;
use std::time::Duration;

use itertools::{Itertools, iproduct};

use crate::check::Limits;
pub(crate) use contender::{CONTENDERS, Contender};

/// What the threads do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Mix {
    /// Insert random keys into a queue that starts at the given size.
    InsertOnly,
    /// Empty one queue of the given size after another.
    ExtractOnly,
    /// Insert and extract in turn, which holds the queue at the given size.
    Mixed,
}

impl Mix {
    pub const ALL: [Mix; 3] = [Mix::InsertOnly, Mix::ExtractOnly, Mix::Mixed];

    pub fn name(self) -> &'static str {
        match self {
            Mix::InsertOnly => "insert-only",
            Mix::ExtractOnly => "extract-only",
            Mix::Mixed => "mixed",
        }
    }
}

/// The conditions under which the contenders are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Case {
    pub mix: Mix,
    pub size: usize,
    pub threads: usize,
    /// Whether the operations go through the recorder, as they do under stress.
    pub recorded: bool,
}

/// What to measure. No list is empty, and no number is zero.
pub(crate) struct Plan {
    pub contenders: Vec<&'static Contender>,
    pub mixes: Vec<Mix>,
    pub sizes: Vec<usize>,
    pub threads: Vec<usize>,
    pub samples: usize,
    /// A sample ends after this many operations or after `time`, whichever comes first.
    pub operations: usize,
    pub time: Duration,
}

/// The samples of one contender in one case.
pub(crate) struct Measurement {
    pub subject: &'static str,
    pub case: Case,
    /// Operations a second, over all threads.
    pub rate: Spread,
    /// Extracts served by a combiner at a time: the median of the samples' means.
    pub mean_batch: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Spread {
    pub min: f64,
    pub median: f64,
    pub max: f64,
}

impl Spread {
    fn of(values: impl Iterator<Item = f64>) -> Option<Spread> {
        let sorted = values.sorted_by(f64::total_cmp).collect_vec();
        Some(Spread {
            min: *sorted.first()?,
            median: sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2]),
            max: *sorted.last()?,
        })
    }
}

impl Plan {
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

    /// Measures each contender that can have so many threads. They take their samples in turn,
    /// so that a busy spell of the machine falls on all alike.
    ///
    /// Measures nothing once a limit has run out. Fails if a thread cannot be started.
    pub fn measure(&self, case: Case, limits: &Limits) -> io::Result<Vec<Measurement>> {
        let able = self.contenders.iter().filter(|c| c.admits(case.threads));
        let mut taken = able.map(|&contender| (contender, Vec::new())).collect_vec();
        for seed in 0..self.samples as u64 {
            for (contender, samples) in &mut taken {
                if limits.poll(0).is_err() {
                    return Ok(Vec::new());
                }
                samples.push(sample::take(self, contender, case, seed)?);
            }
        }
        let measurements = taken.iter().filter_map(|(contender, samples)| {
            let batches = Spread::of(samples.iter().filter_map(|sample| sample.mean_batch));
            Some(Measurement {
                subject: contender.name,
                case,
                rate: Spread::of(samples.iter().map(|sample| sample.rate))?,
                mean_batch: batches.map(|batches| batches.median),
            })
        });
        Ok(measurements.collect())
    }
}

#[cfg(test)]
mod tests {
    use super::Spread;

    #[test]
    fn the_median_of_an_even_number_lies_between_the_middle_two() {
        let of =
            |values: &[f64]| Spread::of(values.iter().copied()).map(|s| [s.min, s.median, s.max]);
        assert_eq!(of(&[9.0, 1.0, 2.0]), Some([1.0, 2.0, 9.0]));
        assert_eq!(of(&[9.0, 1.0, 4.0, 2.0]), Some([1.0, 3.0, 9.0]));
        assert_eq!(of(&[]), None);
    }
}
