//! `depq-check run`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::value_parser;

use super::options::{self, Budget, Files, Flavour};
use super::{Console, Error, Exit, save};
use crate::check::Checker;
use crate::harness::shard::Shard;
use crate::harness::{Kind, Stress, StressReport, Workload};
use crate::history::Verdict;
use crate::suite::output::{self, quote};
use crate::suite::subjects::{self, Group};

const EXAMPLES: &str = "\
Examples:
  depq-check run --threads 8
  depq-check run --subject generic-unguarded --html failure.html
  depq-check run --subject generic-locked --base skiplist --delete --duration 30s";

/// Drive queues on real threads, record their histories and check them
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A queue from `list`; repeat for more [default: the paper's four correct queues]
    #[arg(long, value_name = "NAME")]
    subject: Vec<String>,
    #[command(flatten)]
    flavour: Flavour,
    /// Threads that run at once
    #[arg(long, value_name = "N", default_value_t = Stress::THREADS as u32, value_parser = value_parser!(u32).range(1..=4096))]
    threads: u32,
    /// Operations in a round, over all threads
    #[arg(long, value_name = "N", default_value_t = Stress::OPERATIONS as u32, value_parser = value_parser!(u32).range(1..=1_000_000_000))]
    ops: u32,
    /// Rounds, each on a fresh queue
    #[arg(long, value_name = "N", default_value_t = Stress::ROUNDS, value_parser = value_parser!(u64).range(1..))]
    rounds: u64,
    /// Run rounds for this long in all, shared among the subjects, such as 30s
    #[arg(long, value_name = "TIME", conflicts_with = "rounds", value_parser = humantime::parse_duration)]
    duration: Option<Duration>,
    /// Fixes the operations and the yields [default: random]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// The mix of operations
    #[arg(long, value_name = "NAME", default_value = "balanced", value_parser = options::one_of(&Workload::ALL, Workload::name))]
    workload: Workload,
    /// What checks each round; `both` is Wing–Gong, cross-checked by the sweep
    #[arg(long, default_value = "both", value_parser = options::checker())]
    checker: Checker,
    /// Inject no yields inside operations
    #[arg(long)]
    no_yields: bool,
    /// Report a hang when no operation returns for this long
    #[arg(long, value_name = "TIME", default_value = "5s", value_parser = humantime::parse_duration)]
    hang_timeout: Duration,
    /// Run only part K of N of the rounds; give every part the same --seed
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
    /// Save the history of the failing round, or else of the last
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    #[command(flatten)]
    budget: Budget,
    #[command(flatten)]
    files: Files,
}

pub(super) fn main(args: Args, console: &Console) -> Result<Exit, Error> {
    let tests = args.tests()?;
    if !console.json {
        console.print(output::run::heading(&tests[0]));
    }
    let mut exit = Exit::Pass;
    let (mut reports, mut findings) = (Vec::new(), Vec::new());
    for test in tests {
        let limits = args.budget.limits_after(test.duration.unwrap_or_default());
        let bar = console
            .progress(1000)
            .with_message(test.subject.name.clone());
        tracing::info!(subject = test.subject.name, seed = test.seed, "stressing");
        let name = test.subject.name.clone();
        let report = test
            .limits(limits)
            .run_watched(|done| bar.set_position((1000.0 * done) as u64));
        bar.finish_and_clear();
        match report {
            Ok(report) => {
                exit = exit.max(args.conclude(&report, console, &mut findings));
                reports.push(report);
            }
            Err(error) => {
                console.error(format_args!("{name}: {error}"));
                if console.json {
                    console.print(serde_json::json!({"subject": name, "verdict": "error", "message": error.to_string()}));
                }
                exit = Exit::Error;
            }
        }
    }
    let failed = reports.iter().find(|report| report.kind().is_some());
    if let Some(evidence) = failed
        .and_then(StressReport::evidence)
        .or(reports.iter().rev().find_map(StressReport::evidence))
    {
        let history = args
            .save
            .iter()
            .map(|path| save::history(path, evidence.file));
        let page = args
            .files
            .html
            .iter()
            .map(|path| save::page(path, &evidence));
        for result in history.chain(page) {
            console.saved(result, &mut exit);
        }
    }
    if !console.json && !reports.is_empty() {
        console.print(output::run::summary(&reports));
        findings
            .iter()
            .for_each(|finding| console.print(format_args!("\n{finding}")));
    }
    Ok(exit)
}

impl Args {
    fn tests(&self) -> Result<Vec<Stress>, Error> {
        let entries: Vec<_> = match &self.subject[..] {
            [] => subjects::ALL
                .iter()
                .filter(|entry| entry.group == Group::Paper)
                .collect(),
            names => names
                .iter()
                .map(|name| subjects::find(name))
                .collect::<Result<_, _>>()?,
        };
        self.flavour.require_use(&entries)?;
        let seed = self.seed.unwrap_or_else(|| rand::random::<u32>().into());
        let test = |entry: &&subjects::Entry| {
            let mut test = Stress::new(entry.subject(self.flavour.options())?)
                .threads(self.threads as usize)
                .operations(self.ops as usize)
                .rounds(self.rounds)
                .seed(seed)
                .workload(self.workload)
                .hang_timeout(self.hang_timeout);
            test.duration = self.duration.map(|total| total / entries.len() as u32);
            (test.jitter, test.checker) = (!self.no_yields, self.checker);
            test.shard = self.shard.unwrap_or(Shard::WHOLE);
            let unchecked = format!("unchecked-{}-{}.jsonl", entry.name, std::process::id());
            test.safekeeping = Some(self.files.out.join(unchecked));
            test.validate()?;
            Ok(test)
        };
        entries.iter().map(test).collect()
    }

    /// Saves a subject's evidence, and prints its JSON or adds to the text below the table.
    fn conclude(
        &self,
        report: &StressReport,
        console: &Console,
        findings: &mut Vec<String>,
    ) -> Exit {
        let mut exit = Exit::of(report.verdict(), report.kind());
        let mut line = output::run::json(report);
        if report.verdict() != Verdict::Linearizable {
            let mut text = report.text(console.terminal);
            let unsettled = |last: &&crate::harness::checked::Checked| {
                last.kind().is_some()
                    || last
                        .exhausted()
                        .is_some_and(|limit| limit != crate::check::Exhausted::Interrupted)
            };
            if let Some(last) = report.last.as_ref().filter(unsettled) {
                let seed = last.file.header.seed.unwrap_or_default();
                let stem = format!("{}-seed-{seed}", report.stress.subject.name);
                let saved = console.saved(
                    save::evidence(&self.files.out, &stem, &last.file),
                    &mut exit,
                );
                if let Some(core) = last.core().filter(|_| saved.is_some()) {
                    let path = console.saved(
                        save::evidence(&self.files.out, &format!("{stem}.core"), &core),
                        &mut exit,
                    );
                    text.extend(path.map(|path| {
                        format!("\n\nThe part that fails by itself is in {}", quote(path))
                    }));
                }
                let (commands, best) = self.commands(report, seed, saved.as_deref());
                text += &commands;
                line["reproduce"] = best.into();
                line["history"] = saved.map(|path| path.display().to_string()).into();
            }
            findings.push(text);
        }
        report
            .caveat()
            .into_iter()
            .for_each(|caveat| console.warn(caveat));
        if console.json {
            console.print(line);
        }
        exit
    }

    /// The other flags that bear on a result, where they differ from their defaults.
    ///
    /// The failing round's seed makes it the first, so no shard is needed. The schedule varies,
    /// though, so a rare failure needs as many rounds as it had.
    fn other_flags(&self, test: &Stress) -> String {
        let usual = Stress::new(test.subject.clone());
        let flags = [
            (test.rounds != usual.rounds).then(|| format!(" --rounds {}", test.rounds)),
            test.duration.map(|it| options::time_flag("duration", it)),
            (test.checker != usual.checker).then(|| format!(" --checker {}", test.checker.name())),
            self.no_yields.then(|| " --no-yields".to_owned()),
            (test.hang_timeout != usual.hang_timeout)
                .then(|| options::time_flag("hang-timeout", test.hang_timeout)),
            Some(self.budget.flags()),
        ];
        flags.into_iter().flatten().collect()
    }

    /// What `replay` needs to check a round as it was checked here.
    fn replay_flags(&self, report: &StressReport) -> String {
        let checker = match self.checker {
            // Either of the two finds a plain violation.
            Checker::Both if report.kind() == Some(Kind::NotLinearizable) => String::new(),
            checker => format!(" --checker {}", checker.name()),
        };
        checker + &self.budget.flags()
    }

    /// The end of a failure's report, and the command in it that best reproduces the failure.
    fn commands(&self, report: &StressReport, seed: u64, saved: Option<&Path>) -> (String, String) {
        let name = &report.stress.subject.name;
        let again = format!(
            "depq-check run --subject {name}{} --threads {} --ops {} --workload {} --seed {seed}{}",
            if name.starts_with("generic") {
                self.flavour.flags()
            } else {
                String::new()
            },
            self.threads,
            self.ops,
            self.workload.name(),
            self.other_flags(&report.stress),
        );
        let rerun =
            format!("\n\nRun the same operations again (the schedule will vary):\n  {again}");
        match (saved.map(quote), report.kind()) {
            (Some(path), Some(Kind::Hang | Kind::Panic)) => (
                format!("\n\nThe partial history is in {path}{rerun}"),
                again,
            ),
            (Some(path), _) => {
                let replay = format!("depq-check replay {path}{}", self.replay_flags(report));
                (
                    format!("{rerun}\nCheck the recorded history again:\n  {replay}"),
                    replay,
                )
            }
            (None, _) => (rerun, again),
        }
    }
}
