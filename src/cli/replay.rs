//! `depq-check replay`.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use serde_json::json;

use super::options::{self, Budget, Files};
use super::{Console, Error, Exit, save};
use crate::check::Checker;
use crate::history::{Format, ModelName, Verdict};
use crate::suite::output::{self, quote};
use crate::suite::replay::{Input, Refusal, Replay, Replayed, parts_of_one_history};

const EXAMPLES: &str = "\
Examples:
  depq-check replay history.jsonl
  depq-check replay history.jsonl --witness --html history.html
  depq-check replay recordings/ --timeout 30s --json
  depq-check replay jepsen.edn --model cas-register
  ./my-recorder | depq-check replay -

With several files, --html shows the first violation, or else the last file.";

/// The most characters of an input's name that go into the name of its evidence.
const STEM_LENGTH: usize = 50;

/// A file with more threads is taken for a whole history.
const THREADS_OF_A_PART: usize = 64;

/// Check saved histories
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// History files, folders of them, or - for standard input
    #[arg(value_name = "FILE", required = true)]
    inputs: Vec<PathBuf>,
    /// The algorithm; `auto` is the sweep where that applies, and Wing–Gong elsewhere
    #[arg(long, default_value = "auto", value_parser = options::checker())]
    checker: Checker,
    /// What the histories are of [default: detected]
    #[arg(long, value_parser = options::one_of(&ModelName::ALL, ModelName::name))]
    model: Option<ModelName>,
    /// How the files are written [default: detected]
    #[arg(long, value_parser = options::one_of(&Format::ALL, Format::name))]
    format: Option<Format>,
    /// On a pass, print the order of operations that explains every result
    #[arg(long)]
    witness: bool,
    #[command(flatten)]
    budget: Budget,
    #[command(flatten)]
    files: Files,
}

/// What there is to say about one input, held until its turn comes.
#[derive(Default)]
struct Conclusion {
    verdict: Option<Verdict>,
    output: Option<String>,
    warnings: Vec<String>,
    errors: Vec<String>,
    /// The input's name and its threads, if it could be part of a larger history.
    threads: Option<(String, Vec<String>)>,
}

/// The history that `--html` shows: the first violation, or else the last file. Only the best so
/// far is kept, however many results wait for their turn.
#[derive(Default)]
struct Shown(Mutex<Option<(usize, Replayed)>>);

impl Shown {
    fn offer(&self, number: usize, replayed: Replayed) {
        let rank = match replayed.outcome.verdict() {
            Verdict::Violation => usize::MAX - number,
            _ => number,
        };
        let mut best = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if best.as_ref().is_none_or(|(best, _)| rank > *best) {
            *best = Some((rank, replayed));
        }
    }

    fn take(self) -> Option<Replayed> {
        let best = self.0.into_inner().unwrap_or_else(PoisonError::into_inner);
        best.map(|(_, replayed)| replayed)
    }
}

pub(super) fn main(args: Args, console: &Console) -> Result<Exit, Error> {
    let inputs = Input::gather(&args.inputs, &args.files.out);
    args.protect(&inputs)?;
    let replay = Replay {
        checker: args.checker,
        format: args.format,
        model: args.model,
    };
    let bar = console
        .progress(inputs.len() as u64)
        .with_message("replaying");
    let shown = Shown::default();
    let conclude = |number: usize, result| match result {
        Ok(replayed) => {
            let conclusion = args.conclude(&inputs[number], &replayed, console);
            if args.files.html.is_some() && replayed.was_read() {
                shown.offer(number, replayed);
            }
            conclusion
        }
        Err(refusal) => args.refuse(&inputs[number], refusal, console),
    };
    let (mut exit, mut verdicts, mut threads) = (Exit::Pass, Vec::new(), Vec::new());
    let mut after_block = false;
    let memory = args.budget.max_memory.as_u64();
    let limits = |spent| args.budget.limits_less(spent);
    replay.run_all(&inputs, memory, limits, conclude, |conclusion| {
        conclusion.warnings.iter().for_each(|it| console.warn(it));
        if let Some(output) = &conclusion.output {
            // A report of several lines stands apart from its neighbours.
            let block = output.contains('\n');
            let apart = !verdicts.is_empty() && (block || after_block);
            console.print(format_args!("{}{output}", if apart { "\n" } else { "" }));
            after_block = block;
        }
        conclusion.errors.iter().for_each(|it| console.error(it));
        exit = exit.max(match conclusion.verdict {
            Some(verdict) if conclusion.errors.is_empty() => verdict.into(),
            _ => Exit::Error,
        });
        threads.extend(conclusion.threads);
        verdicts.push(conclusion.verdict);
        bar.inc(1);
        if let Some(next) = inputs.get(verdicts.len()) {
            bar.set_message(next.name());
        }
    });
    bar.finish_and_clear();
    let parts = parts_of_one_history(&threads);
    if !parts.is_empty() {
        console.warn(output::replay::split_history(&parts));
    }
    if let (Some(path), Some(shown)) = (&args.files.html, shown.take()) {
        console.saved(save::page(path, &shown.evidence()), &mut exit);
    }
    if !console.json && inputs.len() > 1 {
        console.print(format_args!("\n{}", output::replay::summary(&verdicts)));
    }
    Ok(exit)
}

impl Args {
    /// Refuses to write the page over a history.
    fn protect(&self, inputs: &[Input]) -> Result<(), String> {
        let Some(Ok(page)) = self.files.html.as_ref().map(fs::canonicalize) else {
            return Ok(());
        };
        let is_page = |input: &&Input| match input {
            Input::File(path) => fs::canonicalize(path).is_ok_and(|path| path == page),
            _ => false,
        };
        inputs.iter().find(is_page).map_or(Ok(()), |input| {
            Err(format!(
                "--html would overwrite the history {}",
                input.name()
            ))
        })
    }

    fn conclude(&self, input: &Input, replayed: &Replayed, console: &Console) -> Conclusion {
        let verdict = replayed.outcome.verdict();
        let mut errors = Vec::new();
        let core = replayed.core().and_then(|core| {
            let stem = format!("{}.core", stem(input));
            let saved = save::evidence(&self.files.out, &stem, &core);
            saved.map_err(|message| errors.push(message)).ok()
        });
        let reproduce = match (input, &core) {
            _ if verdict != Verdict::Violation => None,
            (_, Some(core)) => Some(command(core)),
            (Input::File(path), None) => Some(command(path) + &self.flags()),
            _ => None,
        };
        let output = if console.json {
            let mut line = replayed.json(self.witness);
            if let Some(core) = core {
                line["core_file"] = core.display().to_string().into();
            }
            if let Some(command) = reproduce {
                line["reproduce"] = command.into();
            }
            line.to_string()
        } else {
            let what = core.map_or("it", |_| "the part that fails by itself");
            let ending = reproduce.map(|command| format!("\n\nCheck {what} again:\n  {command}"));
            replayed.text(console.terminal, self.witness) + &ending.unwrap_or_default()
        };
        let threads = replayed.file.timed_threads();
        Conclusion {
            verdict: Some(verdict),
            output: Some(output),
            warnings: replayed.caveats(),
            errors,
            threads: (threads.len() <= THREADS_OF_A_PART).then(|| (input.name(), threads.to_vec())),
        }
    }

    fn refuse(&self, input: &Input, refusal: Refusal, console: &Console) -> Conclusion {
        let Refusal { message, bug_on } = refusal;
        let mut line = json!({"file": input.name(), "verdict": "error", "message": message});
        let mut errors = vec![message];
        if let Some(file) = bug_on {
            line["bug"] = true.into();
            // Standard input cannot be read again, so the report of the bug needs a copy.
            let kept = match input {
                Input::File(path) => Ok(command(path) + &self.flags()),
                _ => save::evidence(&self.files.out, "checker-bug", &file)
                    .map(|path| format!("{} --checker {}", command(&path), self.checker.name())),
            };
            errors.push(kept.map_or_else(
                |message| message,
                |command| {
                    format!("THIS IS A BUG IN DEPQ-CHECK, and no verdict. To see it:\n  {command}")
                },
            ));
        }
        Conclusion {
            output: console.json.then(|| line.to_string()),
            errors,
            ..Conclusion::default()
        }
    }

    /// The flags that bear on the verdict, each after a space.
    fn flags(&self) -> String {
        let checker = (self.checker != Checker::Auto).then(|| self.checker.name());
        let flags = [
            ("checker", checker),
            ("model", self.model.map(ModelName::name)),
            ("format", self.format.map(Format::name)),
        ];
        let given = |(flag, value): (_, Option<_>)| Some(format!(" --{flag} {}", value?));
        flags.into_iter().filter_map(given).collect()
    }
}

/// The command that checks the history at `path`.
pub(super) fn command(path: &Path) -> String {
    let like_a_flag = path.as_os_str().as_encoded_bytes().starts_with(b"-");
    let folder = Path::new(if like_a_flag { "." } else { "" });
    format!("depq-check replay {}", quote(folder.join(path)))
}

/// What the evidence from `input` is named after. A core's own core gets the same name.
pub(super) fn stem(input: &Input) -> String {
    if matches!(input, Input::Stdin) {
        return "stdin".to_owned();
    }
    let name = PathBuf::from(input.name());
    let stem = name.file_stem().unwrap_or_default().to_string_lossy();
    let stem = stem.strip_suffix(".core").unwrap_or(&stem);
    stem.chars().take(STEM_LENGTH).collect()
}
