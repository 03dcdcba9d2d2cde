//! `explore`: searches one scenario or many, or runs a saved schedule again.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use clap::value_parser;
use indicatif::{ProgressBar, ProgressStyle};

use super::options::{self, ContextArgs, LibraryArgs, RelaxedArgs};
use super::output::command_line::{self, quote};
use super::output::console::complain;
use super::output::json::{Diagnosis, RankError, Reproduction};
use super::output::save;
use super::process::{helpers, supervisor};
use super::scenario_file::ScenarioFile;
use super::subjects::{self, Options};
use super::{CommandResult, Console, Context, Status};
use crate::engine::search::Bound;
use crate::harness::checked::Judgement;
use crate::harness::driver::Size;
use crate::harness::driver::queue::scenarios;
use crate::harness::explore::Progress;
use crate::harness::explore::schedule::SavedExecution;
use crate::harness::shard::Shard;
use crate::harness::{Engine, Explore, ExploreReport, Kind, Scenario, Strategy};
use crate::report::tame;

const EXAMPLES: &str = "\
Examples:
  depq-check explore paper-counterexample
  depq-check explore paper-counterexample --subject list --engine loom
  depq-check explore --subject generic-unguarded --generate 1000
  depq-check explore --subject generic --delete --enumerate 4
  depq-check explore --library ./queue.so --generate 200 --prefill 128 --duration 60s";

/// Check the interleavings of a small scenario under shuttle or loom
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("library", LibraryArgs::in_place_of_a_subject))]
#[command(group = clap::ArgGroup::new("many").conflicts_with_all(["scenario", "schedule"]).requires("queue"))]
#[command(group = clap::ArgGroup::new("queue").args(["subject", "library"]))]
pub(crate) struct Exploration {
    /// A scenario file, or a built-in name from `list`
    #[arg(required_unless_present_any = ["many", "schedule"])]
    scenario: Option<PathBuf>,
    /// The queue, in place of the scenario's
    #[arg(long, value_name = "NAME")]
    subject: Option<String>,
    #[command(flatten)]
    options: Options,
    /// What schedules the threads [default: shuttle, unless the scenario lists only loom]
    #[arg(long, value_parser = options::one_of(&Engine::ALL, Engine::name))]
    engine: Option<Engine>,
    /// How shuttle picks schedules
    #[arg(long, default_value = "dfs", value_parser = options::one_of(&Strategy::ALL, Strategy::name))]
    strategy: Strategy,
    /// The most preemptions in an execution [default: the scenario's, or 2]
    #[arg(long, value_name = "N|unbounded")]
    preemptions: Option<Bound>,
    /// Search with ever more preemptions for this long, such as 60s, and pass if nothing has failed
    #[arg(long, value_name = "TIME", conflicts_with = "schedule", value_parser = humantime::parse_duration)]
    duration: Option<Duration>,
    /// Stop a search after this many executions [default: 10000 for pct and random]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    iterations: Option<u64>,
    /// Run every schedule, even those that differ only in steps which do not conflict
    #[arg(long)]
    no_prune: bool,
    /// Seeds pct, random and --generate
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Search N random scenarios, and shrink the first that fails
    #[arg(long, value_name = "N", group = "many", value_parser = value_parser!(u64).range(1..))]
    generate: Option<u64>,
    /// The most threads in those [default: 3]
    #[arg(
        long,
        value_name = "T",
        requires = "generate",
        conflicts_with = "enumerate"
    )]
    threads: Option<usize>,
    /// The most operations that their threads have in all [default: 5]
    #[arg(
        long,
        value_name = "K",
        requires = "generate",
        conflicts_with = "enumerate"
    )]
    ops: Option<usize>,
    /// The most initial keys in those; long prefills end next to a power of two [default: 3]
    #[arg(
        long,
        value_name = "M",
        requires = "generate",
        conflicts_with = "enumerate"
    )]
    prefill: Option<usize>,
    /// Search every scenario with up to OPS operations and two initial keys
    #[arg(long, value_name = "OPS", group = "many", value_parser = value_parser!(u8).range(2..=6))]
    enumerate: Option<u8>,
    /// Search only part K of N of those scenarios
    #[arg(long, value_name = "K/N", requires = "many")]
    shard: Option<Shard>,
    /// Run just the schedule that is saved in this history
    #[arg(long, value_name = "FILE")]
    schedule: Option<PathBuf>,
    #[command(flatten)]
    relaxed: RelaxedArgs,
    /// Save the violating history, with its schedule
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
    engine: Engine,
    verdict: Judgement,
    executions: u64,
    complete: bool,
    /// A number, "unbounded" or null.
    preemptions_covered: serde_json::Value,
    /// Whether an execution beyond the bound that was asked for is known to fail.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    fails_beyond_bound: bool,
    outcomes: usize,
    scenarios: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    preemptions: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scenario_file: Option<String>,
    /// Of a pass, what the search could not see.
    #[serde(skip_serializing_if = "Option::is_none")]
    unwatched: Option<&'a str>,
    #[serde(flatten)]
    diagnosis: Diagnosis,
}

impl Exploration {
    pub fn run(&self, console: &Console) -> CommandResult {
        let cx = &self.context.with(console);
        let schedule = self.schedule.as_deref().map(SavedExecution::open);
        let schedule = schedule.transpose()?;
        let file = self.scenario_file(schedule.as_ref())?;
        if file.library.is_some() {
            if helpers::is_one(console) {
                return helpers::serve(&self.settings(None, &file, cx)?);
            }
            return supervisor::apart(cx.console, || self.search(schedule, file, cx));
        }
        self.search(schedule, file, cx)
    }

    fn settings(
        &self,
        schedule: Option<&SavedExecution>,
        file: &ScenarioFile,
        cx: &Context,
    ) -> CommandResult<Explore> {
        let engine = match (self.engine, schedule.map(SavedExecution::engine)) {
            (Some(asked), Some(saved)) if asked != saved => {
                let (saved, asked) = (saved.name(), asked.name());
                return Err(format!("the schedule is {saved}'s, so {asked} cannot run it").into());
            }
            (Some(engine), _) | (_, Some(engine)) => engine,
            _ if file.engines.contains(&Engine::Shuttle) => Engine::Shuttle,
            _ => Engine::Loom,
        };
        let mut explore = Explore::new(file.subject()?)
            .engine(engine)
            .strategy(self.strategy)
            .seed(self.seed)
            .limits(cx.budget.after(self.duration).limits());
        let in_file = file.preemptions.filter(|_| self.duration.is_none());
        (explore.bound, explore.duration) = (self.preemptions.or(in_file), self.duration);
        explore.iterations = self.iterations;
        explore.prune = self.no_prune.then_some(false);
        explore.size = Size {
            threads: self.threads.unwrap_or(explore.size.threads),
            operations: self.ops,
            prefill: self.prefill.unwrap_or(explore.size.prefill),
        };
        Ok(explore)
    }

    fn search(
        &self,
        schedule: Option<SavedExecution>,
        file: ScenarioFile,
        cx: &Context,
    ) -> CommandResult {
        let mut explore = self.settings(schedule.as_ref(), &file, cx)?;
        if file.library.is_some() {
            explore.elsewhere = Some(helpers::pool(cx.console));
        }
        let bar = cx.console.progress(&explore.subject.name, 1000);
        explore.progress = Some(shown_on(bar.clone()));
        let shard = self.shard.unwrap_or(Shard::WHOLE);
        let report = match (&schedule, self.generate, self.enumerate) {
            (Some(schedule), ..) => explore.run_saved(schedule, &file.scenario),
            (_, Some(count), _) => explore.run_generated(count, shard),
            (_, _, Some(operations)) => {
                let all = scenarios::all(&explore.subject.options, operations.into(), 2);
                let chosen = shard.select(all);
                let container = explore.subject.options.container;
                explore.campaign(
                    &mut chosen.map(|script| (Scenario::of_container(container, script), None)),
                )
            }
            _ => explore.run(&file.scenario),
        };
        bar.finish_and_clear();
        Ok(self.conclude(report?, file, cx))
    }

    /// What to run: the scenario, with the subject of a saved schedule and then the flags on top.
    fn scenario_file(&self, schedule: Option<&SavedExecution>) -> CommandResult<ScenarioFile> {
        let given = self.scenario.as_deref().map(ScenarioFile::find);
        let saved = schedule.map(|it| {
            let name = format!("{}: line 1: the schedule's scenario", it.name);
            ScenarioFile::from_bytes(&name, it.scenario().as_bytes())
        });
        let (given, mut saved) = (given.transpose()?, saved.transpose()?);
        // A saved schedule may have come from anywhere, so the path in it is never loaded.
        let named = given.as_ref().and_then(|it| it.library.clone());
        if let Some((saved, name)) = saved.as_mut().zip(schedule.map(|it| &it.name)) {
            saved.library = match (saved.library.take(), named) {
                // The flag's library is merged with the file's below.
                (Some(theirs), _) if self.library.given().is_some() => Some(theirs),
                (Some(theirs), Some(named)) => Some(named.or(&theirs)),
                (Some(theirs), None) if self.subject.is_none() => {
                    let file = theirs.path.file_name().unwrap_or_default();
                    let file = file.to_string_lossy();
                    return Err(format!("{name} is a schedule of the library {file:?}, which it does not load by itself; give its path to --library").into());
                }
                _ => None,
            };
        }
        let mut file = match (given, saved) {
            (Some(ScenarioFile { scenario, .. }), Some(saved)) => {
                ScenarioFile { scenario, ..saved }
            }
            (Some(file), None) | (None, Some(file)) => file,
            (None, None) => ScenarioFile::blank("Found by search, and shrunk"),
        };
        file.relaxed = self.relaxed.bound.or(file.relaxed);
        if let library @ Some(_) = self.library.given() {
            return Ok(file.with_library(library));
        } else if self.subject.is_some() {
            (file.subject, file.library) = (self.subject.clone(), None);
        } else if file.library.is_some() && self.options != Options::NONE {
            return Err(format!("only the generic subjects take{}", self.options).into());
        }
        if let Some(name) = &file.subject {
            self.options.require_use(&[subjects::find(name)?])?;
        }
        file.options.base = self.options.base.or(file.options.base);
        file.options.delete |= self.options.delete;
        Ok(file)
    }

    /// Saves the evidence and prints the result.
    fn conclude(&self, mut report: ExploreReport, file: ScenarioFile, cx: &Context) -> Status {
        let found = self.scenario.is_none() && self.schedule.is_none();
        let saved = save_failure(&mut report, file, (found, self.save.as_deref()), cx);
        let (explore, console, failed) = (&report.explore, cx.console, report.kind().is_some());
        report.with_evidence(|evidence| save::page(evidence, cx));
        console.text(report.text(console.terminal) + &saved.ending);
        console.row(Row {
            subject: &explore.subject.name,
            engine: explore.engine,
            verdict: report.judgement(),
            executions: report.executions(),
            complete: report.complete(),
            preemptions_covered: match report.covered() {
                Some(Bound::NONE) => Bound::NONE.to_string().into(),
                bound => bound.and_then(|it| it.0).into(),
            },
            fails_beyond_bound: report.fails_deeper,
            outcomes: report.outcomes,
            scenarios: report.scenarios,
            preemptions: (report.example.as_ref().filter(|_| failed)).map(|it| it.preemptions()),
            scenario_file: saved.scenario_file,
            unwatched: explore
                .subject
                .unwatched(explore.engine)
                .filter(|_| !failed),
            diagnosis: Diagnosis {
                kind: report.kind().map(Kind::name),
                message: cause(&report),
                rank_error: report.rank_errors().map(RankError::of),
                hint: report
                    .example
                    .as_ref()
                    .and_then(|it| it.checked.evidence().relaxed_hint()),
                reproduction: saved.reproduction,
            },
        });
        Status::of(report.judgement(), report.kind())
    }
}

/// With no terminal there is no bar, and lines take its place.
fn shown_on(bar: ProgressBar) -> Progress {
    if bar.is_hidden() {
        return Progress::lines(complain);
    }
    let style = ProgressStyle::with_template("{bar:20} {wide_msg}");
    bar.set_style(style.expect("the template is valid"));
    Progress {
        period: Duration::from_millis(100),
        show: Arc::new(move |text, done| {
            bar.set_message(tame(text));
            bar.set_position((1000.0 * done) as u64);
        }),
    }
}

/// Where the evidence of an explored failure went.
#[derive(Default, serde::Serialize)]
pub(super) struct Saved {
    /// Says so, after the report.
    #[serde(skip)]
    pub ending: String,
    scenario_file: Option<String>,
    #[serde(flatten)]
    reproduction: Option<Reproduction>,
}

impl Saved {
    /// The schedule, and then the scenario.
    pub fn files(self) -> Vec<String> {
        let history = self.reproduction.and_then(|it| it.history);
        history.into_iter().chain(self.scenario_file).collect()
    }
}

/// Saves a failure's schedule, to `path` if there is one, and its scenario if that was `found`
/// and not given. `file` names the subject.
pub(super) fn save_failure(
    report: &mut ExploreReport,
    mut file: ScenarioFile,
    (found, path): (bool, Option<&Path>),
    cx: &Context,
) -> Saved {
    let (mut saved, failed) = (Saved::default(), report.kind().is_some());
    let (explore, console, out) = (&report.explore, cx.console, &cx.out);
    let Some(example) = report.example.as_mut().filter(|_| failed) else {
        return saved;
    };
    let bound = (explore.cap().0).map(|bound| bound.max(example.preemptions()));
    (file.scenario, file.expect) = (example.scenario.clone(), Judgement::Violation);
    (file.engines, file.preemptions) = (vec![explore.engine], Some(Bound(bound)));
    let stem = format!("{}-{}", explore.subject.name, explore.engine.name());
    if found {
        saved.scenario_file = console.saved(save::scenario(out, &stem, &file.to_toml()));
    }
    if let Some(path) = &saved.scenario_file {
        saved.ending += &format!("\n\nThe shrunk scenario is in {}", quote(path));
    }
    let history = example.with_schedule(explore, file.to_toml());
    let history = console.saved(match path {
        Some(path) => save::history(path, &history),
        None => save::evidence(out, &stem, &history),
    });
    example.checked.saved = history.is_some();
    if let Some(path) = &history {
        let reproduce = command_line::schedule(path, &file);
        saved.ending += &format!("\n\nRun this very execution again:\n  {reproduce}");
        saved.reproduction = Some(Reproduction { history, reproduce });
    }
    saved
}

/// In one line, what went wrong or which limit ran out.
pub(super) fn cause(report: &ExploreReport) -> Option<String> {
    let sentence = |_| report.with_evidence(|it| it.sentence())?;
    let limit = report.exhausted.map(|limit| limit.to_string());
    report.kind().and_then(sentence).or(limit)
}
