//! `run`: stresses each subject in turn.

use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;
use std::time::Duration;

use clap::value_parser;

use super::explore::save_failure;
use super::options::{self, ContextArgs, LibraryArgs};
use super::output::command_line::{self, quote};
use super::output::json::{Diagnosis, ErrorRow, Reproduction};
use super::output::save;
use super::output::table::{row, table};
use super::process::journal;
use super::process::supervisor::{self, Ended};
use super::scenario_file::ScenarioFile;
use super::subjects::{self, Entry, Options};
use super::{CommandResult, Console, Context, Status};
use crate::check::{Checker, Exhausted};
use crate::harness::driver::{RoundSize, queue};
use crate::harness::shard::Shard;
use crate::harness::{Error, Kind, Stress, StressReport, Workload};
use crate::history::Verdict;
use crate::words::{counted, grouped};

const EXAMPLES: &str = "\
Examples:
  depq-check run --threads 8
  depq-check run --subject generic-unguarded --html failure.html
  depq-check run --subject generic-locked --base skiplist --delete --duration 30s
  depq-check run --library ./queue.so --threads 8";

const DEFAULT: RoundSize = queue::ROUND;

/// Drive queues on real threads, record their histories and check them
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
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
    /// Stress the queue as users link it, and not its instrumented twin
    #[arg(long, conflicts_with = "library")]
    native: bool,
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

#[derive(serde::Serialize)]
struct Row<'a> {
    subject: &'a str,
    verdict: Verdict,
    seed: u64,
    threads: usize,
    workload: &'static str,
    rounds: u64,
    operations: u64,
    overlap: f64,
    #[serde(flatten)]
    diagnosis: Diagnosis,
}

/// A subject, as a command line and as a scenario file name it.
struct Named {
    flags: String,
    file: ScenarioFile,
}

const FOUND: &str = "Found after a stress failure, and shrunk";

/// What a child process is asked to stress.
#[derive(serde::Serialize, serde::Deserialize)]
struct Order {
    subject: usize,
    /// The child would draw another.
    seed: u64,
    journal: Option<PathBuf>,
    /// Whether it may write the files of `--save` and `--html`.
    shown: bool,
    /// Whether it is only to find a [`Trace`] for the round in the journal.
    trace: bool,
}

/// What is said of a small scenario that fails too.
#[derive(serde::Serialize, serde::Deserialize)]
struct Trace {
    text: String,
    /// Where its evidence went.
    json: Option<serde_json::Value>,
}

impl Trace {
    /// Saves its evidence.
    fn of(report: &mut StressReport, named: &Named, cx: &Context) -> Self {
        let save = |small| save_failure(small, named.file.clone(), (true, None), cx);
        let saved = report.explored.as_mut().map(save);
        Trace {
            text: report.trace_text(cx.console.terminal)
                + saved.as_ref().map_or("", |it| &it.ending),
            json: saved.map(|it| serde_json::to_value(it).expect("it is plain data")),
        }
    }

    fn add_to(self, conclusion: &mut Conclusion) {
        conclusion.text += &self.text;
        if let Some(json) = self.json {
            conclusion.json["explored"] = json;
        }
    }
}

/// All that is said of one subject.
#[derive(serde::Serialize, serde::Deserialize)]
struct Conclusion {
    status: Status,
    failed: bool,
    json: serde_json::Value,
    table_row: Vec<String>,
    /// For below the table.
    text: String,
}

impl Run {
    /// Each subject runs in a process of its own.
    pub fn run(&self, console: &Console) -> CommandResult {
        let cx = &self.context.with(console);
        let tests = self.tests(cx)?;
        if let Some(job) = &console.job {
            return supervisor::serve(job, console, |order: Order| {
                let (named, test) = &tests[order.subject];
                let (mut test, journal) = (test.clone().seed(order.seed), order.journal.as_deref());
                if order.trace {
                    let test = test.limits(cx.budget.limits());
                    let mut report = test.crashed(journal::read(journal), String::new())?;
                    test.follow_up(&mut report);
                    return Ok(serde_json::to_value(Trace::of(&mut report, named, cx))?);
                }
                test.journal = journal::open(journal);
                if self.library.given().is_some() {
                    test.trace_timeout = Duration::ZERO;
                }
                let conclusion = self.conclude(stress(test, cx)?, named, &order, cx);
                Ok(serde_json::to_value(conclusion)?)
            });
        }
        console.text(heading(&tests[0].1));
        let mut conclusions: Vec<Conclusion> = Vec::new();
        for (number, (named, test)) in tests.iter().enumerate() {
            let journal = journal::create();
            let mut order = Order {
                subject: number,
                seed: test.seed,
                journal: journal.as_deref().map(PathBuf::from),
                shown: conclusions.iter().all(|it| !it.failed),
                trace: false,
            };
            let ended = supervisor::supervise(&order, console);
            // A library is explored in a process that has not run it, whose memory is undamaged.
            order.trace = self.library.given().is_some() || matches!(ended, Ok(Ended::Crashed(_)));
            let mut concluded = ended.and_then(|ended| match ended {
                Ended::Replied(conclusion) => Ok(conclusion),
                Ended::Crashed(how) => test
                    .crashed(journal::read(journal.as_deref()), how)
                    .map(|report| self.conclude(report, named, &order, cx))
                    .map_err(|error| error.to_string()),
            });
            if let Ok(conclusion) = &mut concluded
                && order.trace
                && conclusion.failed
                && let Ok(Ended::Replied(trace)) = supervisor::supervise(&order, console)
            {
                Trace::add_to(trace, conclusion);
            }
            match concluded {
                Ok(conclusion) => {
                    super::process::memory::note(conclusion.status);
                    console.row(&conclusion.json);
                    conclusions.push(conclusion);
                }
                Err(message) => {
                    console.error(format_args!("{}: {message}", test.subject.name));
                    console.row(ErrorRow {
                        subject: Some(&test.subject.name),
                        message: &message,
                        ..ErrorRow::default()
                    });
                }
            }
        }
        if !conclusions.is_empty() {
            let findings: String = conclusions.iter().map(|it| &*it.text).collect();
            console.text(summary(&conclusions) + &findings);
        }
        let statuses = conclusions.iter().map(|it| it.status);
        Ok(statuses.max().unwrap_or(Status::Error))
    }

    /// Saves a subject's evidence.
    fn conclude(
        &self,
        mut report: StressReport,
        named: &Named,
        order: &Order,
        cx: &Context,
    ) -> Conclusion {
        let (mut text, mut reproduction) = (String::new(), None);
        if report.verdict() != Verdict::Linearizable {
            let mut ending = String::new();
            reproduction = save_round(&report, named, &mut ending, cx);
            let saved = reproduction.as_ref().is_some_and(|it| it.history.is_some());
            report.last.iter_mut().for_each(|round| round.saved = saved);
            text = format!("\n\n{}{ending}", report.text(cx.console.terminal));
        }
        report.caveat().inspect(|caveat| cx.console.warn(caveat));
        // Each subject's last round replaces the one before, until a subject has failed.
        if let Some(evidence) = report.evidence().filter(|_| order.shown) {
            if let Some(path) = &self.save {
                cx.console.saved(save::history(path, evidence.file));
            }
            save::page(&evidence, cx);
        }
        let mut conclusion = Conclusion {
            status: Status::of(report.verdict(), report.kind()),
            failed: report.kind().is_some(),
            json: json_row(&report, reproduction),
            table_row: table_row(&report),
            text,
        };
        Trace::of(&mut report, named, cx).add_to(&mut conclusion);
        conclusion
    }

    fn subjects(&self) -> Result<Vec<(Named, Stress)>, Error> {
        if let Some(library) = self.library.given() {
            let stress = Stress::new(library.subject(false)?);
            let (flags, mut file) = (command_line::library(&library), ScenarioFile::blank(FOUND));
            file.library = Some(library);
            return Ok(vec![(Named { flags, file }, stress)]);
        }
        let mut options = self.options;
        options.native = self.native;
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
        let test = |(named, usual): (Named, Stress)| {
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

fn stress(test: Stress, cx: &Context) -> Result<StressReport, Error> {
    // The timeout starts to count once the planned time is over.
    let planned = test.duration.unwrap_or_default();
    let mut budget = cx.budget;
    budget.timeout = budget.timeout.map(|it| it.saturating_add(planned));
    let test = test.limits(budget.limits());
    let bar = cx.console.progress(&test.subject.name, 1000);
    tracing::info!(subject = test.subject.name, seed = test.seed, "stressing");
    let report = test.run_watched(&|done| bar.set_position((1000.0 * done) as u64));
    bar.finish_and_clear();
    report
}

fn json_row(report: &StressReport, reproduction: Option<Reproduction>) -> serde_json::Value {
    let stress = &report.stress;
    let row = serde_json::to_value(Row {
        subject: &stress.subject.name,
        verdict: report.verdict(),
        seed: stress.seed,
        threads: stress.size.threads,
        workload: stress.workload.name(),
        rounds: report.totals.rounds,
        operations: report.totals.operations,
        overlap: report.overlap(),
        diagnosis: Diagnosis {
            kind: report.kind().map(Kind::name),
            message: cause(report).or(report.caveat()),
            reproduction,
        },
    });
    row.expect("a row is plain data")
}

/// Saves a round that failed or outgrew a limit, and adds to `text` how to see that again.
fn save_round(
    report: &StressReport,
    named: &Named,
    text: &mut String,
    cx: &Context,
) -> Option<Reproduction> {
    let round = report.last.as_ref()?;
    if round.kind().is_none() && round.exhausted()? == Exhausted::Interrupted {
        return None;
    }
    let seed = round.file.header.seed.unwrap_or_default();
    let stem = format!("{}-seed-{seed}", report.stress.subject.name);
    let mut saved = save::round(&stem, round, cx).into_iter();
    let history = saved.next();
    if let Some(core) = saved.next() {
        *text += &format!("\n\nThe part that fails by itself is in {}", quote(core));
    }
    let (stress, limits) = (&report.stress, command_line::limits(cx.budget));
    let replay = |path| command_line::replay_round(path, report);
    let replay = history.as_deref().and_then(replay);
    if let (Some(path), None) = (&history, &replay) {
        *text += &format!("\n\nThe partial history is in {}", quote(path));
    }
    let mut reproduce = command_line::run(stress, &named.flags, seed) + &limits;
    *text += "\n\nRun the same operations again (the schedule will vary):\n  ";
    *text += &reproduce;
    if let Some(replay) = replay {
        reproduce = replay + &limits;
        *text += &format!("\nCheck the recorded history again:\n  {reproduce}");
    }
    Some(Reproduction { history, reproduce })
}

/// In one line, what went wrong or which limit ran out.
pub(super) fn cause(report: &StressReport) -> Option<String> {
    let sentence = report.evidence().and_then(|it| it.sentence());
    sentence.or(report.exhausted.map(|limit| limit.to_string()))
}

fn heading(stress: &Stress) -> String {
    format!(
        "{}, {} a round, workload {}, seed {}\n",
        counted(stress.size.threads as u64, "thread"),
        counted(stress.size.operations as u64, "operation"),
        stress.workload.name(),
        stress.seed
    )
}

fn table_row(report: &StressReport) -> Vec<String> {
    let verdict = match report.kind() {
        None | Some(Kind::NotLinearizable) => report.verdict().to_string(),
        Some(kind) => format!("{} ({})", report.verdict(), kind.name()),
    };
    row![
        report.stress.subject.name,
        verdict,
        grouped(report.totals.rounds),
        grouped(report.totals.operations),
        format!("{:.0}%", 100.0 * report.overlap())
    ]
}

fn summary(conclusions: &[Conclusion]) -> String {
    let heading = row!["subject", "verdict", "rounds", "operations", "overlap"];
    let mut rows = vec![heading];
    rows.extend(conclusions.iter().map(|it| it.table_row.clone()));
    table(&rows, &[2, 3, 4])
        + "\n\nlinearizable: in every round, some one-at-a-time order of the operations explains each result.\n\
           overlap: the share of operations called while another was running. Higher is a harder test."
}
