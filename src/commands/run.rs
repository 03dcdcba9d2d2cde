//! `run`: stresses each subject in turn.

use std::path::PathBuf;
use std::time::Duration;

use super::explore::save_failure;
use super::output::command_line::{self, quote};
use super::output::json::{Diagnosis, ErrorRow, Reproduction};
use super::output::save;
use super::output::table::{row, table};
use super::process::stress_job;
use super::process::supervisor::{self, Ended};
use super::scenario_file::ScenarioFile;
use super::subjects::{self, Entry, Options};
use super::{CommandResult, Context, Status};
use crate::check::Exhausted;
use crate::harness::{Error, Kind, Stress, StressReport};
use crate::history::Verdict;
use crate::library::Library;
use crate::words::{counted, grouped};

pub(crate) struct Run<'a> {
    /// If there are none, the paper's correct queues.
    pub subjects: &'a [String],
    pub options: Options,
    /// In place of those.
    pub library: Option<Library>,
    /// Sets up the test of a subject. Its duration, if it has one, is for all the subjects together.
    pub stress: &'a dyn Fn(Stress) -> Stress,
    /// Where to save the failing round, or else the last.
    pub save: Option<PathBuf>,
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

impl Run<'_> {
    /// Each subject runs in a process of its own.
    pub fn run(&self, cx: &Context) -> CommandResult {
        let (tests, console) = (self.tests(cx)?, cx.console);
        if let Some(job) = &console.job {
            return supervisor::serve(job, console, |order: Order| {
                let (named, test) = &tests[order.subject];
                let (test, journal) = (test.clone().seed(order.seed), order.journal.as_deref());
                if order.trace {
                    let test = test.limits(cx.budget.limits());
                    let mut report = stress_job::crashed(&test, journal, String::new())?;
                    test.follow_up(&mut report);
                    return Ok(serde_json::to_value(Trace::of(&mut report, named, cx))?);
                }
                let mut test = stress_job::with_journal(test, journal);
                if self.library.is_some() {
                    test.trace_timeout = Duration::ZERO;
                }
                Ok(serde_json::to_value(self.conclude(
                    stress(test, cx)?,
                    named,
                    &order,
                    cx,
                ))?)
            });
        }
        console.text(heading(&tests[0].1));
        let mut conclusions: Vec<Conclusion> = Vec::new();
        for (number, (named, test)) in tests.iter().enumerate() {
            let journal = stress_job::new_journal();
            let mut order = Order {
                subject: number,
                seed: test.seed,
                journal: journal.as_deref().map(PathBuf::from),
                shown: conclusions.iter().all(|it| !it.failed),
                trace: false,
            };
            let ended = supervisor::supervise(&order, console);
            // A library is explored in a process that has not run it, whose memory is undamaged.
            order.trace = self.library.is_some() || matches!(ended, Ok(Ended::Crashed(_)));
            let mut concluded = ended.and_then(|ended| match ended {
                Ended::Replied(conclusion) => Ok(conclusion),
                Ended::Crashed(how) => stress_job::crashed(test, journal.as_deref(), how)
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
        let (text, json) = conclude(&mut report, named, cx);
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
            json,
            table_row: table_row(&report),
            text,
        };
        Trace::of(&mut report, named, cx).add_to(&mut conclusion);
        conclusion
    }

    fn subjects(&self) -> Result<Vec<(Named, Stress)>, Error> {
        if let Some(library) = &self.library {
            let (flags, mut file) = (command_line::library(library), ScenarioFile::blank(FOUND));
            file.library = Some(library.clone());
            return Ok(vec![(
                Named { flags, file },
                Stress::new(library.subject(false)?),
            )]);
        }
        let named = self.subjects.iter().map(|name| subjects::find(name));
        let mut entries = named.collect::<Result<Vec<_>, _>>()?;
        if entries.is_empty() {
            entries.extend(subjects::paper());
        }
        self.options.require_use(&entries)?;
        let test = |entry: &Entry| {
            let (name, options) = (entry.name, entry.heeded(self.options));
            let flags = format!(" --subject {name}{options}");
            let file = ScenarioFile::found(FOUND, name, options);
            Ok((Named { flags, file }, entry.stress(options)?))
        };
        entries.into_iter().map(test).collect()
    }

    fn tests(&self, cx: &Context) -> Result<Vec<(Named, Stress)>, Error> {
        let subjects = self.subjects()?;
        let count = subjects.len() as u32;
        let test = |(named, usual)| {
            let mut test = (self.stress)(usual);
            test.duration = test.duration.map(|total| total / count);
            let unchecked = format!(
                "unchecked-{}-{}.jsonl",
                test.subject.name,
                std::process::id()
            );
            test.backup = Some(cx.out.join(unchecked));
            test.validate()?;
            Ok((named, test))
        };
        subjects.into_iter().map(test).collect()
    }
}

fn stress(test: Stress, cx: &Context) -> Result<StressReport, Error> {
    // The timeout starts to count once the planned time is over.
    let planned = test.duration.unwrap_or_default();
    let limits = cx.budget.limits_with(|it| it.saturating_add(planned));
    let bar = cx.console.progress(&test.subject.name, 1000);
    tracing::info!(subject = test.subject.name, seed = test.seed, "stressing");
    let report =
        (test.limits(limits)).run_watched(&|done| bar.set_position((1000.0 * done) as u64));
    bar.finish_and_clear();
    report
}

/// Saves the evidence of a failure. Returns the text for below the table, and the JSON row.
fn conclude(report: &mut StressReport, named: &Named, cx: &Context) -> (String, serde_json::Value) {
    let (mut text, mut reproduction) = (String::new(), None);
    if report.verdict() != Verdict::Linearizable {
        let mut ending = String::new();
        reproduction = save_round(report, named, &mut ending, cx);
        let saved = reproduction.as_ref().is_some_and(|it| it.history.is_some());
        report.last.iter_mut().for_each(|round| round.saved = saved);
        text = format!("\n\n{}{ending}", report.text(cx.console.terminal));
    }
    let (stress, console) = (&report.stress, cx.console);
    report.caveat().inspect(|caveat| console.warn(caveat));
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
    (text, row.expect("a row is plain data"))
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
    let mut rows = vec![row![
        "subject",
        "verdict",
        "rounds",
        "operations",
        "overlap"
    ]];
    rows.extend(conclusions.iter().map(|it| it.table_row.clone()));
    table(&rows, &[2, 3, 4])
        + "\n\nlinearizable: in every round, some one-at-a-time order of the operations explains each result.\n\
           overlap: the share of operations called while another was running. Higher is a harder test."
}
