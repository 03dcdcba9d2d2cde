//! `run`: stresses each subject in turn. This file has its flags, and the tests that they make.

mod child;
mod output;

use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;
use std::time::Duration;

use clap::value_parser;

use super::Context;
use super::options::{self, ContextArgs, LibraryArgs, RelaxedArgs};
use super::output::command_line;
use super::scenario_file::ScenarioFile;
use super::subjects::{self, Entry, Options};
use crate::check::Checker;
use crate::harness::driver::{RoundSize, queue};
use crate::harness::shard::Shard;
use crate::harness::{Error, Stress, Workload};
pub(super) use output::cause;

const EXAMPLES: &str = "\
Examples:
  depq-check run --threads 8
  depq-check run --subject generic-unguarded --html failure.html
  depq-check run --subject generic-locked --base skiplist --delete --duration 30s
  depq-check run --library ./queue.so --threads 8";

const DEFAULT: RoundSize = queue::ROUND;

/// Drive queues on real threads, record their histories and check them
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("library", LibraryArgs::in_place_of_a_subject))]
pub(crate) struct Run {
    /// A queue from `list`; repeat for more [default: the paper's four correct queues]
    #[arg(long, value_name = "NAME")]
    subject: Vec<String>,
    #[command(flatten)]
    options: Options,
    /// Threads that run at once
    #[arg(long, value_name = "N", default_value_t = DEFAULT.threads as u32, value_parser = value_parser!(u32).range(1..=4096))]
    threads: u32,
    /// Operations in a round, over all threads
    #[arg(long, value_name = "N", default_value_t = DEFAULT.operations as u32, value_parser = value_parser!(u32).range(1..=1_000_000_000))]
    ops: u32,
    /// Rounds, each on a fresh queue
    #[arg(long, value_name = "N", default_value_t = DEFAULT.rounds, value_parser = value_parser!(u64).range(1..))]
    rounds: u64,
    /// Run rounds for this long in all, shared among the subjects, such as 30s
    #[arg(long, value_name = "TIME", conflicts_with = "rounds", value_parser = humantime::parse_duration)]
    duration: Option<Duration>,
    /// Fixes the operations and the yields [default: random]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// The mix of operations [default: balanced, or peeks for a library that has them]
    #[arg(long, value_name = "NAME", value_parser = options::one_of(&Workload::ALL, Workload::name))]
    workload: Option<Workload>,
    /// What checks each round; `both` is Wing–Gong, cross-checked by the sweep
    #[arg(long, default_value = "both", value_parser = options::checker())]
    checker: Checker,
    #[command(flatten)]
    relaxed: RelaxedArgs,
    /// Stress the queue as users link it, and not its instrumented twin
    #[arg(long, conflicts_with = "library")]
    native: bool,
    /// Stress the queue with plain integers as keys, which it stores in another way; its space is not checked
    #[arg(long, conflicts_with_all = ["library", "native"])]
    integer_keys: bool,
    /// Inject no yields inside operations
    #[arg(long)]
    no_yields: bool,
    /// Report a hang when no operation returns for this long
    #[arg(long, value_name = "TIME", default_value = "5s", value_parser = humantime::parse_duration)]
    hang_timeout: Duration,
    /// After a failure, search this long for a small scenario that fails too; 0s for not at all
    #[arg(long, value_name = "TIME", default_value = "4s", value_parser = humantime::parse_duration)]
    trace_timeout: Duration,
    /// Run only part K of N of the rounds; give every part the same --seed
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
    /// Save the history of the failing round, or else of the last
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    #[command(flatten)]
    library: LibraryArgs,
    #[command(flatten)]
    context: ContextArgs,
}

/// A subject, as a command line and as a scenario file name it.
struct Named {
    flags: String,
    file: ScenarioFile,
}

const FOUND: &str = "Found after a stress failure, and shrunk";

impl Run {
    fn subjects(&self) -> Result<Vec<(Named, Stress)>, Error> {
        if let Some(library) = self.library.given() {
            let stress = Stress::new(library.subject(false)?);
            let (flags, mut file) = (command_line::library(&library), ScenarioFile::blank(FOUND));
            file.library = Some(library);
            return Ok(vec![(Named { flags, file }, stress)]);
        }
        let mut options = self.options;
        (options.native, options.integer_keys) = (self.native, self.integer_keys);
        let named = self.subject.iter().map(|name| subjects::find(name));
        let mut entries = named.collect::<Result<Vec<_>, _>>()?;
        if entries.is_empty() {
            entries.extend(subjects::paper());
        }
        options.require_use(&entries)?;
        let test = |entry: &Entry| {
            let (name, options) = (entry.name, entry.heeded(options));
            let flags = format!(" --subject {name}{options}");
            let file = ScenarioFile::found(FOUND, name, options);
            Ok((Named { flags, file }, entry.stress(options)?))
        };
        entries.into_iter().map(test).collect()
    }

    fn tests(&self, cx: &Context) -> Result<Vec<(Named, Stress)>, Error> {
        let subjects = self.subjects()?;
        let count = subjects.len() as u32;
        let random = || u64::from(RandomState::new().hash_one(()) as u32);
        let (seed, process) = (self.seed.unwrap_or_else(random), std::process::id());
        let test = |(mut named, mut usual): (Named, Stress)| {
            (named.file.relaxed, usual.subject.options.relaxed) =
                (self.relaxed.bound, self.relaxed.bound);
            (usual.explored.iter_mut()).for_each(|it| it.options.relaxed = self.relaxed.bound);
            let unchecked = format!("unchecked-{}-{process}.jsonl", usual.subject.name);
            let test = Stress {
                size: RoundSize {
                    threads: self.threads as usize,
                    operations: self.ops as usize,
                    rounds: self.rounds,
                },
                duration: self.duration.map(|total| total / count),
                seed,
                workload: self.workload.unwrap_or(match usual.subject.foreign {
                    Some(_) => usual.workload,
                    None => Workload::Balanced,
                }),
                jitter: !self.no_yields,
                hang_timeout: self.hang_timeout,
                trace_timeout: self.trace_timeout,
                checker: self.checker,
                shard: self.shard.unwrap_or(Shard::WHOLE),
                backup: Some(cx.out.join(unchecked)),
                ..usual
            };
            test.validate()?;
            Ok((named, test))
        };
        subjects.into_iter().map(test).collect()
    }
}
