//! `run`: stresses each subject in turn.

use std::path::PathBuf;

use super::command_line::{self, quote};
use super::explore::{Saved, save_failure};
use super::json::{Diagnosis, ErrorRow, Reproduction};
use super::scenario_file::ScenarioFile;
use super::subjects::{self, Entry, Options};
use super::table::{row, table};
use super::{CommandResult, Context, Status, save};
use crate::check::Exhausted;
use crate::harness::{Kind, Stress, StressReport, Subject};
use crate::history::Verdict;
use crate::words::{counted, grouped};

pub(crate) struct Run<'a> {
    /// If there are none, the paper's correct queues.
    pub subjects: &'a [String],
    pub options: Options,
    /// Makes the test of a subject. Its duration, if it has one, is for all the subjects together.
    pub stress: &'a dyn Fn(Subject) -> Stress,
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
    /// A small scenario that fails too.
    #[serde(skip_serializing_if = "Option::is_none")]
    explored: Option<Saved>,
    #[serde(flatten)]
    diagnosis: Diagnosis,
}

impl Run<'_> {
    pub fn run(&self, cx: &Context) -> CommandResult {
        let (tests, console) = (self.tests(cx)?, cx.console);
        console.text(heading(&tests[0].1));
        let (mut reports, mut findings) = (Vec::new(), String::new());
        for (entry, test) in tests {
            // The timeout starts to count once the planned time is over.
            let planned = test.duration.unwrap_or_default();
            let limits = cx.budget.limits_with(|it| it.saturating_add(planned));
            let bar = console.progress(entry.name, 1000);
            tracing::info!(subject = entry.name, seed = test.seed, "stressing");
            let watch = |done| bar.set_position((1000.0 * done) as u64);
            let report = test.limits(limits).run_watched(watch);
            bar.finish_and_clear();
            match report {
                Ok(mut report) => {
                    findings += &conclude(&mut report, entry.heeded(self.options), cx);
                    reports.push(report);
                }
                Err(error) => {
                    console.error(format_args!("{}: {error}", entry.name));
                    console.row(ErrorRow {
                        subject: Some(entry.name),
                        message: &error.to_string(),
                        ..ErrorRow::default()
                    });
                }
            }
        }
        let failed = reports.iter().filter(|report| report.kind().is_some());
        let mut shown = failed.chain(reports.iter().rev());
        if let Some(evidence) = shown.find_map(StressReport::evidence) {
            if let Some(path) = &self.save {
                console.saved(save::history(path, evidence.file));
            }
            save::page(&evidence, cx);
        }
        if !reports.is_empty() {
            console.text(summary(&reports) + &findings);
        }
        let statuses = reports.iter().map(|it| Status::of(it.verdict(), it.kind()));
        Ok(statuses.max().unwrap_or(Status::Error))
    }

    fn tests(&self, cx: &Context) -> CommandResult<Vec<(&'static Entry, Stress)>> {
        let named = self.subjects.iter().map(|name| subjects::find(name));
        let mut entries = named.collect::<Result<Vec<_>, _>>()?;
        if entries.is_empty() {
            entries.extend(subjects::paper());
        }
        self.options.require_use(&entries)?;
        let test = |&entry: &&'static Entry| {
            let mut test = (self.stress)(entry.subject(self.options)?);
            test.duration = test.duration.map(|total| total / entries.len() as u32);
            let unchecked = format!("unchecked-{}-{}.jsonl", entry.name, std::process::id());
            test.backup = Some(cx.out.join(unchecked));
            test.validate()?;
            Ok((entry, test))
        };
        entries.iter().map(test).collect()
    }
}

/// Saves a subject's evidence and prints its row. Returns its text for below the table.
fn conclude(report: &mut StressReport, options: Options, cx: &Context) -> String {
    let (mut text, mut reproduction) = (String::new(), None);
    if report.verdict() != Verdict::Linearizable {
        let mut ending = String::new();
        reproduction = save_round(report, options, &mut ending, cx);
        let saved = reproduction.as_ref().is_some_and(|it| it.history.is_some());
        report.last.iter_mut().for_each(|round| round.saved = saved);
        text = format!("\n\n{}{ending}", report.text(cx.console.terminal));
    }
    let explored = report.explored.as_mut().map(|small| {
        let mut file = ScenarioFile::blank("Found after a stress failure, and shrunk");
        file.subject = Some(small.explore.subject.name.clone());
        (file.base, file.delete) = (options.base, options.delete);
        save_failure(small, file, (true, None), cx)
    });
    text += &report.trace_text(cx.console.terminal);
    text += explored.as_ref().map_or("", |saved| &saved.ending);
    let (stress, console) = (&report.stress, cx.console);
    report.caveat().inspect(|caveat| console.warn(caveat));
    console.row(Row {
        subject: &stress.subject.name,
        verdict: report.verdict(),
        seed: stress.seed,
        threads: stress.size.threads,
        workload: stress.workload.name(),
        rounds: report.rounds,
        operations: report.operations,
        overlap: report.overlap(),
        explored,
        diagnosis: Diagnosis {
            kind: report.kind().map(Kind::name),
            message: cause(report).or(report.caveat()),
            reproduction,
        },
    });
    text
}

/// Saves a round that failed or outgrew a limit, and adds to `text` how to see that again.
fn save_round(
    report: &StressReport,
    options: Options,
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
    let mut reproduce = command_line::run(stress, options, seed) + &limits;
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

fn summary(reports: &[StressReport]) -> String {
    let heading = ["subject", "verdict", "rounds", "operations", "overlap"];
    let mut rows = vec![heading.map(String::from).to_vec()];
    rows.extend(reports.iter().map(|report| {
        let verdict = match report.kind() {
            None | Some(Kind::NotLinearizable) => report.verdict().to_string(),
            Some(kind) => format!("{} ({})", report.verdict(), kind.name()),
        };
        let overlap = format!("{:.0}%", 100.0 * report.overlap());
        row![
            report.stress.subject.name,
            verdict,
            grouped(report.rounds),
            grouped(report.operations),
            overlap
        ]
    }));
    table(&rows, &[2, 3, 4])
        + "\n\nlinearizable: in every round, some one-at-a-time order of the operations explains each result.\n\
           overlap: the share of operations called while another was running. Higher is a harder test."
}
