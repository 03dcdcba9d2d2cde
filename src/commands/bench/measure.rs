//! Takes the samples of a case, and sums them up.

use std::io;

use itertools::Itertools;

use super::matrix::{Case, Matrix};
use super::sample;
use crate::check::Limits;

/// The samples of one subject in one case, and their JSON row.
#[derive(serde::Serialize)]
pub(crate) struct Measurement {
    pub subject: &'static str,
    #[serde(flatten)]
    pub case: Case,
    /// Operations a second, over all threads.
    #[serde(rename = "ops_per_second")]
    pub rate: Spread,
    /// Extracts served by a combiner at a time: the median of the samples' means.
    pub mean_batch: Option<f64>,
    /// For a recorded case, what recording adds to an operation.
    pub recording_ns: Option<f64>,
}

impl Measurement {
    /// For a recorded measurement, its counterpart among `all`.
    pub fn unrecorded<'a>(&self, all: &'a [Self]) -> Option<&'a Self> {
        let case = Case {
            recorded: false,
            ..self.case
        };
        let same = |m: &&Self| m.subject == self.subject && m.case == case;
        all.iter().find(same).filter(|_| self.case.recorded)
    }

    /// How long an operation takes the thread that calls it.
    pub fn nanos(&self) -> f64 {
        1e9 * self.case.threads as f64 / self.rate.median
    }
}

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
pub(crate) struct Spread {
    pub min: f64,
    pub median: f64,
    pub max: f64,
}

impl Spread {
    fn of(values: impl Iterator<Item = f64>) -> Option<Spread> {
        let sorted = values.sorted_unstable_by(f64::total_cmp).collect_vec();
        Some(Spread {
            min: *sorted.first()?,
            median: sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2]),
            max: *sorted.last()?,
        })
    }
}

/// Measures each subject that can have so many threads. They take their samples in turn,
/// so that a busy spell of the machine falls on all alike.
///
/// Measures nothing once a limit has run out. Fails if a thread cannot be started.
pub(super) fn measure(
    matrix: &Matrix,
    case: Case,
    limits: &Limits,
) -> io::Result<Vec<Measurement>> {
    let able = matrix.subjects.iter().filter(|it| it.admits(case.threads));
    let mut taken = able.map(|&subject| (subject, Vec::new())).collect_vec();
    for seed in 0..matrix.samples as u64 {
        for (subject, samples) in &mut taken {
            if limits.poll(0).is_err() {
                return Ok(Vec::new());
            }
            samples.push(sample::take(matrix, subject, case, seed)?);
        }
    }
    let measurements = taken.iter().filter_map(|(subject, samples)| {
        let batches = Spread::of(samples.iter().filter_map(|sample| sample.mean_batch));
        Some(Measurement {
            subject: subject.name,
            case,
            rate: Spread::of(samples.iter().map(|sample| sample.rate))?,
            mean_batch: batches.map(|batches| batches.median),
            recording_ns: None,
        })
    });
    Ok(measurements.collect())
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
