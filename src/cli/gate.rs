//! `depq-check gate`.

use std::env;
use std::fs::OpenOptions;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::options::Budget;
use super::{Console, Error, Exit, replay, save};
use crate::harness::Kind;
use crate::harness::shard::Shard;
use crate::history::{HistoryFile, Verdict, write_atomically};
use crate::suite::gate::{self, Found, Job, Plan, Ran, Status};
use crate::suite::output::gate::{Record, github, junit, tally};
use crate::suite::output::quote;
use crate::suite::replay::Input;

const EXAMPLES: &str = "\
Examples:
  depq-check gate
  depq-check gate --histories recordings --only history --junit gate.xml
  depq-check gate --shard 2/4 --rounds 1000 --seed 7

Exit codes: 0 every expectation held, 1 one failed, 2 bad usage or input, 3 undecided";

/// Run histories, scenarios, stress and claims against their expectations, for CI
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Histories to replay [default: ./histories, or else the built-in copies]
    #[arg(long, value_name = "DIR")]
    histories: Option<PathBuf>,
    /// Scenarios to explore [default: ./scenarios, or else the built-in copies]
    #[arg(long, value_name = "DIR")]
    scenarios: Option<PathBuf>,
    /// Run only the checks whose names begin so, such as history or stress/list; repeat for more
    #[arg(long, value_name = "PREFIX", value_delimiter = ',')]
    only: Vec<String>,
    /// Run only part K of N of the checks
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
    /// Name the checks, and run none
    #[arg(long, conflicts_with = "junit")]
    list: bool,
    /// Rounds in each stress check
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u64).range(1..))]
    rounds: u64,
    /// Seeds the stress checks
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    budget: Budget,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    junit: Option<PathBuf>,
    /// Where the evidence of a failure is written
    #[arg(
        long,
        value_name = "DIR",
        default_value = "depq-check-out",
        help_heading = "Output"
    )]
    out: PathBuf,
}

pub(super) fn main(args: Args, console: &Console) -> Result<Exit, Error> {
    let plan = args.plan();
    let checks = plan.checks()?;
    if args.list {
        for check in checks {
            console.print(match console.json {
                true => serde_json::json!({"name": check.name}).to_string(),
                false => check.name,
            });
        }
        return Ok(Exit::Pass);
    }
    if !console.json {
        let source = |folder: &Option<PathBuf>| folder.as_ref().map_or("built in".into(), quote);
        let (histories, scenarios) = (source(&plan.histories), source(&plan.scenarios));
        console.print(format_args!(
            "Histories: {histories}. Scenarios: {scenarios}.\n"
        ));
    }
    let start = Instant::now();
    let bar = console.progress(checks.len() as u64).with_message("gate");
    let (mut exit, mut records) = (Exit::Pass, Vec::new());
    let take = |ran: Ran| {
        let record = args.conclude(&ran, console, &mut exit);
        console.print(match console.json {
            true => record.json().to_string(),
            false => record.line(),
        });
        records.push(record);
        bar.inc(1);
    };
    gate::run(&checks, || args.budget.limits(), take);
    bar.finish_and_clear();

    let mut saved = |path: &Path, written: io::Result<()>| {
        let complaint = |error| format!("cannot write {}: {error}", path.display());
        console.saved(written.map_err(complaint), &mut exit);
    };
    if let Some(path) = &args.junit {
        let report = junit::report(&records);
        let written = write_atomically(path, |out| report.serialize(out).map_err(io::Error::other));
        saved(path, written);
    }
    if env::var_os("GITHUB_ACTIONS").is_some_and(|value| value == "true") {
        annotate(&records, console);
    }
    if let Some(path) = env::var_os("GITHUB_STEP_SUMMARY").filter(|path| !path.is_empty()) {
        let file = OpenOptions::new().create(true).append(true).open(&path);
        let written =
            file.and_then(|mut file| file.write_all(github::summary(&records).as_bytes()));
        saved(path.as_ref(), written);
    }
    if !console.json {
        for record in records.iter().filter(|record| !record.passed()) {
            console.print(format_args!("\n{}", record.details(false)));
        }
        let seconds = start.elapsed().as_secs_f64();
        console.print(format_args!("\n{}, in {seconds:.1} s", tally(&records)));
    }
    Ok(exit)
}

/// The runner reads commands from both streams, so under `--json` they go to standard error.
fn annotate(records: &[Record], console: &Console) {
    let failures = records.iter().filter(|record| !record.passed());
    for annotation in failures.map(github::annotation) {
        if console.json {
            // With standard error gone there is nowhere left to complain.
            let _ = writeln!(io::stderr(), "{annotation}");
        } else {
            console.print(annotation);
        }
    }
}

impl Args {
    fn plan(&self) -> Plan {
        let folder = |given: &Option<PathBuf>, usual: &str| {
            let usual = Some(PathBuf::from(usual)).filter(|path| path.is_dir());
            given.clone().or(usual)
        };
        Plan {
            histories: folder(&self.histories, "histories"),
            scenarios: folder(&self.scenarios, "scenarios"),
            out: self.out.clone(),
            only: self.only.clone(),
            shard: self.shard.unwrap_or(Shard::WHOLE),
            rounds: self.rounds,
            seed: self.seed,
        }
    }

    /// Makes a check's record, and saves its evidence unless it passed.
    fn conclude(&self, ran: &Ran, console: &Console, exit: &mut Exit) -> Record {
        let mut record = Record::new(ran, console.terminal);
        if let Found::History(replayed) = &ran.found {
            replayed.warnings().iter().for_each(|it| console.warn(it));
        }
        *exit = (*exit).max(match record.status {
            Status::Passed => return record,
            Status::Undecided => Exit::Undecided,
            Status::Failed => Exit::Failure,
            Status::Error => Exit::Error,
        });
        let mut evidence = Vec::new();
        record.reproduce = reproduce(ran, |stem, file| {
            let path = console.saved(save::evidence(&self.out, stem, file), exit)?;
            evidence.push(path.clone());
            Some(path)
        })
        .map(|command| command + &self.budget.flags());
        record.evidence = evidence;
        record
    }
}

/// Gives what shows a failure to `keep`, under a stem, and returns the command that shows it again.
fn reproduce(
    ran: &Ran,
    mut keep: impl FnMut(&str, &HistoryFile) -> Option<PathBuf>,
) -> Option<String> {
    let stem = ran.check.name.replace('/', "-");
    let search = |source: &Path, flags| format!("depq-check explore {}{flags}", quote(source));
    match (&ran.check.job, &ran.found) {
        (Job::History(input), found) => {
            let stem = replay::stem(input);
            let saved = match (input, found) {
                (_, Found::History(it)) if ran.verdict() == Some(Verdict::Violation) => it
                    .core()
                    .and_then(|core| keep(&format!("{stem}.core"), &core)),
                (Input::BuiltIn(..), Found::History(it)) => keep(&stem, &it.file),
                _ => None,
            };
            Some(replay::command(saved.as_deref().or(ran.check.file())?))
        }
        (
            Job::Scenario {
                source,
                file,
                engine,
            },
            found,
        ) => {
            let example = match found {
                Found::Scenario(report) => report.kind().and(report.example.as_ref()),
                _ => None,
            };
            let saved = example.and_then(|it| keep(&stem, &it.with_schedule(*engine, file)));
            Some(match saved {
                Some(path) => format!("depq-check explore --schedule {}", quote(path)),
                None => search(source, format!(" --engine {}", engine.name())),
            })
        }
        (Job::Stress { stress, options }, found) => {
            let failed = match found {
                Found::Stress(report) => report.kind().and(report.last.as_ref()),
                _ => None,
            };
            let saved = failed.and_then(|round| keep(&stem, &round.file));
            if let Some(core) = failed.and_then(|round| saved.as_ref().and(round.core())) {
                keep(&format!("{stem}.core"), &core);
            }
            // The history of a hang or a panic may well pass a replay.
            let kind = failed.and_then(|round| round.kind());
            match (saved, kind) {
                (Some(path), Some(Kind::NotLinearizable)) => return Some(replay::command(&path)),
                (Some(path), Some(Kind::CheckerBug)) => {
                    return Some(replay::command(&path) + " --checker both");
                }
                _ => {}
            }
            let flavour = options.map(|options| {
                let delete = if options.delete { " --delete" } else { "" };
                format!(" --base {}{delete}", options.base.name())
            });
            Some(format!(
                "depq-check run --subject {}{} --workload {} --rounds {} --seed {}",
                stress.subject.name,
                flavour.unwrap_or_default(),
                stress.workload.name(),
                stress.rounds,
                stress.seed,
            ))
        }
        (Job::Claim(claim), _) => Some(format!("depq-check claims --only {}", claim.number)),
        (Job::Unreadable(source, _), _) => Some(search(source, String::new())),
    }
}
