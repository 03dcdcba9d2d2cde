//! The arguments of `depq-check bench`.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::RangedU64ValueParser;
use itertools::Itertools;
use strum::VariantArray;

use super::options::one_of;
use crate::commands::bench::matrix::{Matrix, Mix};
use crate::commands::subjects::{Entry, benchmarked};
use crate::commands::{CommandResult, Console, bench};

/// All the keys of a sample are in memory at once, at up to 200 bytes each.
const MAX_KEYS: u64 = 10_000_000;

/// Compare the queues' throughput
#[derive(clap::Args)]
pub(super) struct Args {
    /// The queues to measure [default: all]
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = one_of(&benchmarked(), |entry| entry.name))]
    subject: Vec<&'static Entry>,
    /// What the threads do [default: all]
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = one_of(Mix::VARIANTS, Mix::into))]
    workload: Vec<Mix>,
    /// The thread counts
    #[arg(long, value_name = "N", value_delimiter = ',', default_value = "1,2,8", value_parser = up_to(1024))]
    threads: Vec<usize>,
    /// How many keys a queue starts with
    #[arg(long, value_name = "N", value_delimiter = ',', default_value = "1000,100000", value_parser = up_to(MAX_KEYS))]
    size: Vec<usize>,
    /// Samples for each figure
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = up_to(1000))]
    samples: usize,
    /// End a sample after this many operations
    #[arg(long, value_name = "N", default_value_t = 200_000, value_parser = up_to(MAX_KEYS))]
    ops: usize,
    /// End a sample after this long, if that comes first
    #[arg(long, value_name = "TIME", default_value = "25ms", value_parser = humantime::parse_duration)]
    time: Duration,
    /// Write a plot of the results
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    svg: Option<PathBuf>,
}

fn up_to(most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=most)
}

fn or_all<'a, T>(chosen: &'a [T], all: &'a [T]) -> &'a [T] {
    if chosen.is_empty() { all } else { chosen }
}

pub(super) fn main(args: Args, console: &Console) -> CommandResult {
    let (all, mixes) = (benchmarked(), or_all(&args.workload, Mix::VARIANTS));
    let subjects = or_all(&args.subject, &all).iter().copied();
    let matrix = Matrix {
        subjects: subjects.unique_by(|subject| subject.name).collect(),
        mixes: mixes.iter().copied().unique().collect(),
        sizes: args.size.into_iter().sorted_unstable().dedup().collect(),
        threads: args.threads.into_iter().sorted_unstable().dedup().collect(),
        samples: args.samples,
        operations: args.ops,
        time: args.time,
    };
    if matrix.time.is_zero() {
        return Err("--time must be more than zero".into());
    }
    if let Some(Entry { name, .. }) = args.subject.iter().find(|it| !it.admits(matrix.threads[0])) {
        let message = format!("{name} has one thread at each end, so it needs --threads 1 or 2");
        return Err(message.into());
    }
    bench::run(&matrix, args.svg.as_deref(), console)
}
