//! The command lines that show a result again. A flag comes with the space before it.

use std::fmt::Display;
use std::path::Path;
use std::time::Duration;

use crate::check::Checker;
use crate::commands::budget::Budget;
use crate::commands::process::memory;
use crate::commands::scenario_file::ScenarioFile;
use crate::harness::relaxed::RankBound;
use crate::harness::{Engine, Kind, Stress, StressReport};
use crate::library::Library;
use crate::report::is_unprintable;

/// A path as one word of a shell command.
pub(crate) fn quote(path: impl AsRef<Path>) -> String {
    let text = path.as_ref().to_string_lossy();
    if text.contains(is_unprintable) || text.contains("##[") {
        // The console would spell these out, in a way that no shell reads.
        let bytes = path.as_ref().as_os_str().as_encoded_bytes().escape_ascii();
        return format!("$'{}'", bytes.to_string().replace('#', "\\x23"));
    }
    shlex::try_quote(&text).map_or_else(|_| text.to_string(), String::from)
}

/// A flag with its value, or nothing if it has none.
pub(crate) fn flag(name: &str, value: Option<impl Display>) -> String {
    value.map_or(String::new(), |value| format!(" --{name} {value}"))
}

/// A flag without a value, if it `is_on`.
fn switch(name: &str, is_on: bool) -> String {
    if is_on {
        format!(" --{name}")
    } else {
        String::new()
    }
}

/// As [`quote`], and never to be taken for a flag.
fn operand(path: &Path) -> String {
    let is_like_a_flag = path.to_string_lossy().starts_with('-');
    quote(Path::new(if is_like_a_flag { "." } else { "" }).join(path))
}

/// The flags that name a library's file and say what its queue takes.
pub(crate) fn library(library: &Library) -> String {
    let keys = (library.keys.as_ref()).map(|keys| format!("{}..{}", keys.start(), keys.end()));
    flag("library", Some(operand(&library.path)))
        + &switch("dual-consumer", library.dual_consumer)
        + &switch("distinct-keys", library.distinct_keys)
        + &switch("allow-races", library.allow_races)
        + &flag("keys", keys)
}

pub(crate) fn relaxed(bound: Option<RankBound>) -> String {
    flag("max-rank-error", bound)
}

/// A time as one word.
fn time(time: Duration) -> String {
    let words = humantime::format_duration(time).to_string();
    words.replace(' ', "").replace('µ', "u")
}

/// The flags for the limits that differ from their defaults.
pub(crate) fn limits(budget: Budget) -> String {
    let bytes = budget.max_memory;
    let units = [(30, "GiB"), (20, "MiB"), (10, "KiB")].into_iter();
    let mut exact = units.filter(|&(shift, _)| bytes.trailing_zeros() >= shift);
    let (shift, unit) = exact.next().unwrap_or((0, "B"));
    let memory = Some(format!("{}{unit}", bytes >> shift)).filter(|_| bytes != *memory::DEFAULT);
    flag("timeout", budget.timeout.map(time)) + &flag("max-memory", memory)
}

pub(crate) fn replay(path: impl AsRef<Path>, checker: Option<Checker>) -> String {
    replay_all(&[path], checker)
}

pub(crate) fn replay_all(paths: &[impl AsRef<Path>], checker: Option<Checker>) -> String {
    let words: Vec<_> = paths.iter().map(|path| operand(path.as_ref())).collect();
    format!("depq-check replay {}", words.join(" ")) + &flag("checker", checker.map(Checker::name))
}

/// Checks a saved round as `run` did. That of any other kind of failure may well pass.
pub(crate) fn replay_round(path: &str, report: &StressReport) -> Option<String> {
    let command = match (report.kind(), report.stress.checker) {
        (Some(Kind::Hang | Kind::Panic | Kind::Crash | Kind::Leak), _) => None,
        // Either of the two finds a plain violation.
        (Some(Kind::NotLinearizable), Checker::Both) => Some(replay(path, None)),
        (_, checker) => Some(replay(path, Some(checker))),
    };
    Some(command? + &relaxed(report.stress.subject.options.relaxed))
}

/// Runs `stress` from `seed`, with the flags that name its `subject` and each other that bears on
/// the result.
///
/// A failing round's seed makes it the first, so no shard is needed. The schedule varies, though,
/// so a rare failure needs as many rounds as it had.
pub(crate) fn run(stress: &Stress, subject: &str, seed: u64) -> String {
    let usual = Stress::new(stress.subject.clone());
    let rounds = Some(stress.size.rounds).filter(|&it| it != usual.size.rounds);
    let checker = Some(stress.checker).filter(|&it| it != usual.checker);
    let hang_timeout = Some(stress.hang_timeout).filter(|&it| it != usual.hang_timeout);
    format!(
        "depq-check run{subject} --threads {} --ops {} --workload {} --seed {seed}{}{}{}{}{}{}",
        stress.size.threads,
        stress.size.operations,
        stress.workload.name(),
        relaxed(stress.subject.options.relaxed),
        flag("rounds", rounds),
        flag("duration", stress.duration.map(time)),
        flag("checker", checker.map(Checker::name)),
        switch("no-yields", !stress.jitter),
        flag("hang-timeout", hang_timeout.map(time)),
    )
}

pub(crate) fn explore(scenario: &Path, engine: Option<Engine>) -> String {
    format!("depq-check explore {}", quote(scenario)) + &flag("engine", engine.map(Engine::name))
}

/// `file` is the scenario of the schedule that is saved in `history`.
pub(crate) fn schedule(history: &str, file: &ScenarioFile) -> String {
    let library = flag("library", file.library.as_ref().map(|it| operand(&it.path)));
    format!("depq-check explore --schedule {}{library}", quote(history))
}

pub(crate) fn claim(number: u8) -> String {
    format!("depq-check claims --only {number}")
}

pub(crate) fn check(name: &str, seed: u64) -> String {
    format!("depq-check gate --only {name}") + &flag("seed", Some(seed).filter(|&it| it != 0))
}
