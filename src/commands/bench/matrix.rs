//! What `bench` is to measure.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::RangedU64ValueParser;
use itertools::{Itertools, iproduct};
use serde::Serialize;

use crate::commands::options::one_of;
use crate::commands::subjects::{Entry, benchmarked};

named! {
    /// What the threads do.
    #[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize)]
    #[serde(rename_all = "kebab-case")]
    pub(crate) enum Mix {
        /// Insert random keys into a queue that starts at the given size.
        InsertOnly = "insert-only",
        /// Empty one queue of the given size after another.
        ExtractOnly = "extract-only",
        /// Insert and extract in turn, which holds the queue at the given size.
        Mixed = "mixed",
    }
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

/// All the keys of a sample are in memory at once, at up to 200 bytes each.
const MAX_KEYS: u64 = 10_000_000;

/// Compare the queues' throughput
#[derive(clap::Args)]
pub(crate) struct Matrix {
    /// The queues to measure [default: all]
    #[arg(long = "subject", value_name = "NAME", value_delimiter = ',', value_parser = one_of(&benchmarked(), |entry| entry.name))]
    pub subjects: Vec<&'static Entry>,
    /// What the threads do [default: all]
    #[arg(long = "workload", value_name = "NAME", value_delimiter = ',', value_parser = one_of(&Mix::ALL, Mix::name))]
    pub mixes: Vec<Mix>,
    /// The thread counts
    #[arg(long, value_name = "N", value_delimiter = ',', default_value = "1,2,8", value_parser = up_to(1024))]
    pub threads: Vec<usize>,
    /// How many keys a queue starts with
    #[arg(long = "size", value_name = "N", value_delimiter = ',', default_value = "1000,100000", value_parser = up_to(MAX_KEYS))]
    pub sizes: Vec<usize>,
    /// Samples for each figure
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = up_to(1000))]
    pub samples: usize,
    /// End a sample after this many operations
    #[arg(long = "ops", value_name = "N", default_value_t = 200_000, value_parser = up_to(MAX_KEYS))]
    pub operations: usize,
    /// End a sample after this long, if that comes first
    #[arg(long, value_name = "TIME", default_value = "25ms", value_parser = humantime::parse_duration)]
    pub time: Duration,
    /// Write a plot of the results
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub svg: Option<PathBuf>,
}

fn up_to(most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=most)
}

impl Matrix {
    /// Fills in the defaults and drops repeats. After this no list is empty, and no number is zero.
    pub fn settled(mut self) -> Result<Self, String> {
        if self.time.is_zero() {
            return Err("--time must be more than zero".into());
        }
        for numbers in [&mut self.sizes, &mut self.threads] {
            numbers.sort_unstable();
            numbers.dedup();
        }
        if let Some(entry) = self.subjects.iter().find(|it| !it.admits(self.threads[0])) {
            let why = "has one thread at each end, so it needs --threads 1 or 2";
            return Err(format!("{} {why}", entry.name));
        }
        if self.subjects.is_empty() {
            self.subjects = benchmarked();
        }
        if self.mixes.is_empty() {
            self.mixes = Mix::ALL.to_vec();
        }
        self.subjects = self.subjects.into_iter().unique_by(|it| it.name).collect();
        self.mixes = self.mixes.into_iter().unique().collect();
        Ok(self)
    }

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
