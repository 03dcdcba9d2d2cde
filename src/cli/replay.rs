//! `depq-check replay`.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::options::{self, Budget, Files};
use super::{Console, Error, Exit, save};
use crate::check::{Checker, Finding, Violation};
use crate::harness::replay::{Replay, histories_in};
use crate::history::{Format, ModelName};
use crate::report::evidence::Evidence;
use crate::report::{self, quote};

const EXAMPLES: &str = "\
Examples:
  depq-check replay history.jsonl --witness
  depq-check replay histories/ --json
  my-recorder | depq-check replay - --html report.html";

/// Files are checked side by side, this many for each core at a time.
const FILES_PER_CORE: usize = 4;

/// Check saved histories
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Files, folders, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    inputs: Vec<PathBuf>,
    /// What checks a DEPQ history
    #[arg(long, default_value = "auto", value_parser = options::checker())]
    checker: Checker,
    /// The data type [default: detected]
    #[arg(long, value_parser = options::one_of(&ModelName::ALL, ModelName::name))]
    model: Option<ModelName>,
    /// The file format [default: detected]
    #[arg(long, value_parser = options::one_of(&Format::ALL, Format::name))]
    format: Option<Format>,
    /// Print the order that makes a history linearizable
    #[arg(long)]
    witness: bool,
    #[command(flatten)]
    budget: Budget,
    #[command(flatten)]
    files: Files,
}

pub(super) fn main(args: Args, console: &Console) -> Result<Exit, Error> {
    let replay = Replay {
        checker: args.checker,
        format: args.format,
        model: args.model,
    };
    let mut inputs = Vec::new();
    for input in &args.inputs {
        match input.is_dir().then(|| histories_in(input)) {
            Some(Ok(files)) => inputs.extend(files.into_iter().map(|file| (file, Ok(())))),
            Some(Err(message)) => inputs.push((input.clone(), Err(message))),
            None => inputs.push((input.clone(), Ok(()))),
        }
    }
    let check = |(path, listed): &(PathBuf, Result<(), String>)| {
        listed
            .clone()
            .and_then(|()| replay.file(path, &args.budget.limits()))
    };
    let bar = console.progress(inputs.len() as u64).with_message("replay");
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let (mut exit, mut shown) = (Exit::Pass, None);
    for batch in inputs.chunks(FILES_PER_CORE * cores) {
        let results: Vec<_> = match batch {
            [only] => vec![check(only)],
            _ => batch.par_iter().map(check).collect(),
        };
        for ((path, _), result) in batch.iter().zip(results) {
            let title = path.display().to_string();
            bar.inc(1);
            let (file, outcome) = match result {
                Ok(checked) => checked,
                Err(message) => {
                    if console.json {
                        console.print(serde_json::json!({"file": title, "verdict": "error", "message": message}));
                    }
                    console.error(message);
                    exit = Exit::Error;
                    continue;
                }
            };
            file.warnings
                .iter()
                .for_each(|warning| console.warn(format_args!("{title}: {warning}")));
            let evidence = Evidence {
                title: &title,
                file: &file,
                outcome: &outcome,
                failure: None,
                trace: None,
            };
            let verdict = Exit::from(outcome.verdict());
            exit = exit
                .max(verdict)
                .max(args.conclude(path, &evidence, console));
            // The page shows the first of the files with the worst verdict.
            if let Some(page) = args.files.html.as_ref().filter(|_| Some(verdict) > shown) {
                shown = Some(verdict);
                console.saved(save::page(page, &evidence), &mut exit);
            }
        }
    }
    bar.finish_and_clear();
    Ok(exit)
}

impl Args {
    /// Saves a violation's core and prints the file's report. Returns whether saving failed.
    fn conclude(&self, path: &Path, evidence: &Evidence<'_>, console: &Console) -> Exit {
        let mut exit = Exit::Pass;
        let Finding::Violation(violation) = &evidence.outcome.finding else {
            console.print(if console.json {
                report::replay::json(evidence, self.witness).to_string()
            } else {
                report::replay::text(evidence, self.witness, console.terminal)
            });
            return exit;
        };
        let core = match violation {
            Violation::Core { positions, .. } => evidence.file.core(positions),
            Violation::Stuck(_) => None,
        };
        let stem = path
            .file_stem()
            .filter(|&stem| stem != "-")
            .unwrap_or("input".as_ref())
            .to_string_lossy();
        let stem = format!("{}.core", stem.trim_end_matches(".core"));
        let saved = core.and_then(|core| {
            console.saved(save::evidence(&self.files.out, &stem, &core), &mut exit)
        });
        let command = format!(
            "depq-check replay {}",
            quote(saved.as_deref().unwrap_or(path))
        );
        if console.json {
            let mut line = report::replay::json(evidence, false);
            line["reproduce"] = command.into();
            console.print(line);
        } else {
            let what = if saved.is_some() {
                "the part that fails by itself"
            } else {
                "it"
            };
            let text = report::replay::text(evidence, false, console.terminal);
            console.print(format_args!("{text}\n\nCheck {what} again:\n  {command}"));
        }
        exit
    }
}
