//! `depq-check bench`.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::RangedU64ValueParser;
use itertools::Itertools;

use super::options::one_of;
use super::{Console, Error, Exit, interrupt};
use crate::history::write_atomically;
use crate::suite::bench::{CONTENDERS, Contender, Mix, Plan};
use crate::suite::output::bench as report;

/// All the keys of a sample are in memory at once, at up to 200 bytes each.
const MAX_KEYS: u64 = 10_000_000;

/// Compare the queues' throughput
#[derive(clap::Args)]
pub(super) struct Args {
    /// The queues to measure [default: all]
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = one_of(CONTENDERS, |c| c.name))]
    subject: Vec<&'static Contender>,
    /// What the threads do [default: all]
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = one_of(&Mix::ALL, Mix::name))]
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

impl Args {
    fn plan(&self) -> Result<Plan, Error> {
        let contenders = or_all(&self.subject, CONTENDERS).iter().copied();
        let plan = Plan {
            contenders: contenders.unique_by(|c| c.name).collect(),
            mixes: or_all(&self.workload, &Mix::ALL)
                .iter()
                .copied()
                .unique()
                .collect(),
            sizes: self.size.iter().copied().sorted().dedup().collect(),
            threads: self.threads.iter().copied().sorted().dedup().collect(),
            samples: self.samples,
            operations: self.ops,
            time: self.time,
        };
        if plan.time.is_zero() {
            return Err("--time must be more than zero".into());
        }
        match self.subject.iter().find(|c| !c.admits(plan.threads[0])) {
            Some(Contender { name, .. }) => Err(format!(
                "{name} has one thread at each end, so it needs --threads 1 or 2"
            )
            .into()),
            None => Ok(plan),
        }
    }
}

pub(super) fn main(args: Args, console: &Console) -> Result<Exit, Error> {
    let plan = args.plan()?;
    if cfg!(debug_assertions) {
        console.warn("this is a debug build; measure with --release");
    }
    let cases = plan.cases();
    let progress = console.progress(cases.len() as u64);
    let mut all = Vec::new();
    let limits = interrupt::limits();
    for case in cases {
        progress.set_message(case.mix.name());
        let known = all.len();
        let measured = plan.measure(case, &limits);
        all.extend(measured.map_err(|error| format!("cannot start a thread: {error}"))?);
        if console.json {
            for measurement in &all[known..] {
                console.print(report::json(measurement, &all));
            }
        }
        progress.inc(1);
    }
    progress.finish_and_clear();
    if !console.json {
        console.print(report::text(&plan, &all));
    }
    if limits.poll(0).is_err() {
        console
            .warn("interrupted: only the cases that were finished are shown, and none is plotted");
        return Ok(Exit::Undecided);
    }
    if let Some(path) = &args.svg {
        let svg = report::svg(&plan, &all)?;
        write_atomically(path, |file| file.write_all(svg.as_bytes()))
            .map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    }
    Ok(Exit::Pass)
}
