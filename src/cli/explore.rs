//! `depq-check explore`.

use std::path::{Path, PathBuf};

use clap::value_parser;
use serde_json::json;

use super::options::{self, Budget, Files, Flavour};
use super::{Console, Error, Exit, save};
use crate::harness::explore::Bound;
use crate::harness::explore::schedule::Schedule;
use crate::harness::scenario::family;
use crate::harness::shard::Shard;
use crate::harness::{Engine, Explore, ExploreReport, Strategy};
use crate::history::Verdict;
use crate::suite::output::quote;
use crate::suite::scenario_file::ScenarioFile;
use crate::suite::subjects;

const EXAMPLES: &str = "\
Examples:
  depq-check explore paper-counterexample
  depq-check explore paper-counterexample --subject list --engine loom
  depq-check explore --subject generic-unguarded --generate 1000
  depq-check explore --subject generic --delete --enumerate 4";

/// Larger families take too long to count just for a progress bar.
const COUNTED: u8 = 5;

/// Check the interleavings of a small scenario under shuttle or loom
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group = clap::ArgGroup::new("many").conflicts_with_all(["scenario", "schedule"]).requires("subject"))]
pub(super) struct Args {
    /// A scenario file, or a built-in name from `list`
    #[arg(required_unless_present_any = ["many", "schedule"])]
    scenario: Option<PathBuf>,
    /// The queue, in place of the scenario's
    #[arg(long, value_name = "NAME")]
    subject: Option<String>,
    #[command(flatten)]
    flavour: Flavour,
    /// What schedules the threads [default: shuttle, unless the scenario lists only loom]
    #[arg(long, value_parser = options::one_of(&Engine::ALL, Engine::name))]
    engine: Option<Engine>,
    /// How shuttle picks schedules
    #[arg(long, default_value = "dfs", value_parser = options::one_of(&[Strategy::Dfs, Strategy::Pct, Strategy::Random], Strategy::name))]
    strategy: Strategy,
    /// The most preemptions in an execution [default: the scenario's, or 2]
    #[arg(long, value_name = "N|unbounded")]
    preemptions: Option<Bound>,
    /// Stop a search after this many executions [default: 10000 for pct and random]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    iterations: Option<u64>,
    /// Seeds pct, random and --generate
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Search N random scenarios, and shrink the first that fails
    #[arg(long, value_name = "N", group = "many", value_parser = value_parser!(u64).range(1..))]
    generate: Option<u64>,
    /// Search every scenario with up to OPS operations and two initial keys
    #[arg(long, value_name = "OPS", group = "many", value_parser = value_parser!(u8).range(2..=6))]
    enumerate: Option<u8>,
    /// Search only part K of N of those scenarios
    #[arg(long, value_name = "K/N", requires = "many")]
    shard: Option<Shard>,
    /// Run just the schedule that is saved in this history
    #[arg(long, value_name = "FILE")]
    schedule: Option<PathBuf>,
    /// Save the violating history, with its schedule
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    #[command(flatten)]
    budget: Budget,
    #[command(flatten)]
    files: Files,
}

pub(super) fn main(args: Args, console: &Console) -> Result<Exit, Error> {
    let schedule = args.schedule.as_deref().map(Schedule::open).transpose()?;
    let file = args.scenario_file(schedule.as_ref())?;
    let engine = match (args.engine, schedule.as_ref().map(Schedule::engine)) {
        (Some(asked), Some(saved)) if asked != saved => {
            return Err(format!(
                "the schedule is {}'s, so {} cannot run it",
                saved.name(),
                asked.name()
            )
            .into());
        }
        (Some(engine), _) | (_, Some(engine)) => engine,
        _ if file.engines.contains(&Engine::Shuttle) => Engine::Shuttle,
        _ => Engine::Loom,
    };
    let bound = args.preemptions.or(file.preemptions).unwrap_or_default();
    let mut explore = Explore::new(file.subject()?)
        .engine(engine)
        .strategy(args.strategy)
        .preemptions(bound.0)
        .seed(args.seed)
        .limits(args.budget.limits());
    explore.iterations = args.iterations;

    let shard = args.shard.unwrap_or(Shard::WHOLE);
    let bar = console
        .progress(0)
        .with_message(explore.subject.name.clone());
    let report = match (&schedule, args.generate, args.enumerate) {
        (Some(schedule), ..) => schedule.run(&explore, &file.scenario),
        (_, Some(count), _) => {
            bar.set_length(shard.share(count));
            explore.campaign(bar.wrap_iter(explore.random_scenarios(count, shard)))
        }
        (_, _, Some(operations)) => {
            let all = || family::all(operations.into(), 2, explore.subject.dual_consumer);
            if !bar.is_hidden() && operations <= COUNTED {
                bar.set_length(shard.share(all().count() as u64));
            }
            explore.campaign(bar.wrap_iter(shard.select(all())))
        }
        _ => explore.run(&file.scenario),
    };
    bar.finish_and_clear();
    Ok(args.conclude(&report?, file, console))
}

impl Args {
    /// What to run: the scenario, with the subject of a saved schedule and then the flags on top.
    fn scenario_file(&self, schedule: Option<&Schedule>) -> Result<ScenarioFile, Error> {
        let saved = schedule.map(|schedule| schedule.scenario.clone());
        let mut file = match (
            self.scenario
                .as_deref()
                .map(ScenarioFile::find)
                .transpose()?,
            saved,
        ) {
            (Some(given), Some(saved)) => ScenarioFile {
                scenario: given.scenario,
                ..saved
            },
            (Some(file), None) | (None, Some(file)) => file,
            (None, None) => ScenarioFile::blank("Found by search, and shrunk"),
        };
        file.subject = self.subject.clone().or(file.subject);
        if let Some(name) = &file.subject {
            self.flavour.require_use(&[subjects::find(name)?])?;
        }
        file.base = self.flavour.base.or(file.base);
        file.delete |= self.flavour.delete;
        Ok(file)
    }

    fn conclude(&self, report: &ExploreReport, file: ScenarioFile, console: &Console) -> Exit {
        let explore = &report.explore;
        let mut exit = Exit::of(report.verdict(), report.kind());
        let mut text = report.text(console.terminal);
        let mut line = json!({
            "subject": explore.subject.name,
            "engine": explore.engine,
            "verdict": report.verdict(),
            "executions": report.executions,
            "complete": report.complete,
            "outcomes": report.outcomes,
            "scenarios": report.scenarios,
        });
        if let (Some(kind), Some(example)) = (report.kind(), &report.example) {
            line["kind"] = kind.name().into();
            line["preemptions"] = example.preemptions().into();
            line["message"] = report
                .with_evidence(|evidence| evidence.sentence())
                .flatten()
                .into();
            let file = ScenarioFile {
                scenario: example.scenario.clone(),
                expect: Verdict::Violation,
                engines: vec![explore.engine],
                preemptions: Some(Bound(
                    explore
                        .bound
                        .0
                        .map(|bound| bound.max(example.preemptions())),
                )),
                ..file
            };
            let stem = format!("{}-{}", explore.subject.name, explore.engine.name());
            if self.scenario.is_none() && self.schedule.is_none() {
                let saved = save::scenario(&self.files.out, &stem, &file.to_toml());
                if let Some(path) = console.saved(saved, &mut exit) {
                    text += &format!("\n\nThe shrunk scenario is in {}", quote(&path));
                    line["scenario_file"] = path.display().to_string().into();
                }
            }
            let history = example.with_schedule(explore.engine, &file);
            let saved = match &self.save {
                Some(path) => save::history(path, &history).map(|()| path.clone()),
                None => save::evidence(&self.files.out, &stem, &history),
            };
            if let Some(path) = console.saved(saved, &mut exit) {
                let command = reproduce(&path);
                text += &format!("\n\nRun this very execution again:\n  {command}");
                line["history"] = path.display().to_string().into();
                line["reproduce"] = command.into();
            }
        } else if let Some(limit) = report.exhausted {
            line["message"] = limit.to_string().into();
        }
        if let Some(path) = &self.files.html {
            let saved = report.with_evidence(|evidence| save::page(path, evidence));
            console.saved(saved.transpose(), &mut exit);
        }
        console.print(if console.json { line.to_string() } else { text });
        exit
    }
}

fn reproduce(history: &Path) -> String {
    format!("depq-check explore --schedule {}", quote(history))
}
