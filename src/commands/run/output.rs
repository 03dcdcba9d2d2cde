//! What `run` says of each subject, as text and as JSON, and the evidence that it saves.

use super::{Named, Run};
use crate::check::Exhausted;
use crate::commands::explore::save_failure;
use crate::commands::output::command_line::{self, quote};
use crate::commands::output::json::{Diagnosis, RankError, Reproduction};
use crate::commands::output::save;
use crate::commands::output::table::{row, table};
use crate::commands::{Context, Status};
use crate::harness::checked::Judgement;
use crate::harness::{Kind, Stress, StressReport};
use crate::words::{counted, grouped};

#[derive(serde::Serialize)]
struct Row<'a> {
    subject: &'a str,
    verdict: Judgement,
    seed: u64,
    threads: usize,
    workload: &'static str,
    rounds: u64,
    operations: u64,
    overlap: f64,
    #[serde(flatten)]
    diagnosis: Diagnosis,
}

/// What is said of a small scenario that fails too.
#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct Trace {
    text: String,
    /// Where its evidence went.
    json: Option<serde_json::Value>,
}

impl Trace {
    /// Saves its evidence.
    pub fn of(report: &mut StressReport, named: &Named, cx: &Context) -> Self {
        let save = |small| save_failure(small, named.file.clone(), (true, None), cx);
        let saved = report.explored.as_mut().map(save);
        Trace {
            text: report.trace_text(cx.console.terminal)
                + saved.as_ref().map_or("", |it| &it.ending),
            json: saved.map(|it| serde_json::to_value(it).expect("it is plain data")),
        }
    }

    pub fn add_to(self, conclusion: &mut Conclusion) {
        conclusion.text += &self.text;
        if let Some(json) = self.json {
            conclusion.json["explored"] = json;
        }
    }
}

/// All that is said of one subject.
#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct Conclusion {
    pub status: Status,
    pub failed: bool,
    pub json: serde_json::Value,
    table_row: Vec<String>,
    /// For below the table.
    pub text: String,
}

impl Run {
    /// Saves a subject's evidence, and if it is `shown`, the files of `--save` and `--html`.
    pub(super) fn conclude(
        &self,
        mut report: StressReport,
        named: &Named,
        shown: bool,
        cx: &Context,
    ) -> Conclusion {
        let (mut text, mut reproduction) = (String::new(), None);
        if !report.judgement().passes() {
            let mut ending = String::new();
            reproduction = save_round(&report, named, &mut ending, cx);
            let saved = reproduction.as_ref().is_some_and(|it| it.history.is_some());
            report.last.iter_mut().for_each(|round| round.saved = saved);
            text = format!("\n\n{}{ending}", report.text(cx.console.terminal));
        } else if let Some(ranks) = report.ranks() {
            let summary = format!("{}: {}", report.stress.subject.name, ranks.summary());
            text = format!(
                "\n\n{}",
                textwrap::fill(&summary, cx.console.terminal.width)
            );
        }
        report.caveat().inspect(|caveat| cx.console.warn(caveat));
        // Each subject's last round replaces the one before, until a subject has failed.
        if let Some(evidence) = report.evidence().filter(|_| shown) {
            if let Some(path) = &self.save {
                cx.console.saved(save::history(path, evidence.file));
            }
            save::page(&evidence, cx);
        }
        let mut conclusion = Conclusion {
            status: Status::of(report.judgement(), report.kind()),
            failed: report.kind().is_some(),
            json: json_row(&report, reproduction),
            table_row: table_row(&report),
            text,
        };
        Trace::of(&mut report, named, cx).add_to(&mut conclusion);
        conclusion
    }
}

fn json_row(report: &StressReport, reproduction: Option<Reproduction>) -> serde_json::Value {
    let stress = &report.stress;
    let row = serde_json::to_value(Row {
        subject: &stress.subject.name,
        verdict: report.judgement(),
        seed: stress.seed,
        threads: stress.size.threads,
        workload: stress.workload.name(),
        rounds: report.totals.rounds,
        operations: report.totals.operations,
        overlap: report.overlap(),
        diagnosis: Diagnosis {
            kind: report.kind().map(Kind::name),
            message: cause(report).or(report.caveat()),
            rank_error: report.rank_errors().map(RankError::of),
            hint: report.evidence().and_then(|it| it.relaxed_hint()),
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
pub(crate) fn cause(report: &StressReport) -> Option<String> {
    let sentence = report.evidence().and_then(|it| it.sentence());
    sentence.or(report.exhausted.map(|limit| limit.to_string()))
}

pub(super) fn heading(stress: &Stress) -> String {
    format!(
        "{}, {} a round, workload {}, seed {}\n",
        counted(stress.size.threads, "thread"),
        counted(stress.size.operations, "operation"),
        stress.workload.name(),
        stress.seed
    )
}

fn table_row(report: &StressReport) -> Vec<String> {
    let verdict = match report.kind() {
        None | Some(Kind::NotLinearizable) => report.judgement().to_string(),
        Some(kind) => format!("{} ({})", report.judgement(), kind.name()),
    };
    row![
        report.stress.subject.name,
        verdict,
        grouped(report.totals.rounds),
        grouped(report.totals.operations),
        format!("{:.0}%", 100.0 * report.overlap())
    ]
}

pub(super) fn summary(conclusions: &[Conclusion], is_relaxed: bool) -> String {
    let heading = row!["subject", "verdict", "rounds", "operations", "overlap"];
    let mut rows = vec![heading];
    rows.extend(conclusions.iter().map(|it| it.table_row.clone()));
    table(&rows, &[2, 3, 4])
        + match is_relaxed {
            true => {
                "\n\nwithin-bound: no key was lost, repeated or invented, and no result is known to exceed the bound."
            }
            false => {
                "\n\nlinearizable: in every round, some one-at-a-time order of the operations explains each result."
            }
        }
        + "\noverlap: the share of operations called while another was running. Higher is a harder test."
}
