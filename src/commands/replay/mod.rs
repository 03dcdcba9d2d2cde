//! `replay`: checks several histories at a time, and reports them in the order given.

pub(crate) mod folders;
pub(crate) mod inputs;
pub(super) mod output;
mod read_as;
mod second_reading;

use std::fs;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use self::folders::histories_in;
use self::inputs::{Input, ReadOptions};
use crate::check::Checker;
use crate::commands::options::ContextArgs;
use crate::commands::output::command_line::{self, flag};
use crate::commands::output::json::{self, ErrorRow};
use crate::commands::output::save;
use crate::commands::process::memory;
use crate::commands::share::{self, Share};
use crate::commands::{CommandResult, Console, Context, Status};
use crate::formats::{Format, Origin};
use crate::harness::checked::{Checked, Judgement};
use crate::history::assumption::Assumption;
use crate::models::BuiltInModel;
use crate::report::tame;

const EXAMPLES: &str = "\
Examples:
  depq-check replay history.jsonl
  depq-check replay history.jsonl --witness --html history.html
  depq-check replay recordings/ --timeout 30s --json
  depq-check replay --merge thread-*.csv
  depq-check replay store/latest --initial 0
  ./my-recorder | depq-check replay -

With several files, --html shows the first violation, or else the last file.";

const BUG: &str = "THIS IS A BUG IN DEPQ-CHECK, and no verdict. To see it:";

/// A history that is read and checked in this time takes little memory.
const QUICK: Duration = Duration::from_millis(50);

/// A file with more threads is taken for a whole history.
const THREADS_OF_A_PART: usize = 64;

/// Check saved histories
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Replay {
    /// History files, folders of them, or - for standard input
    #[arg(value_name = "FILE", required = true)]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    options: ReadOptions,
    /// Take all the inputs as parts of one history, such as a file for each thread
    #[arg(long)]
    merge: bool,
    /// On a pass, print the order of operations that explains every result
    #[arg(long)]
    witness: bool,
    #[command(flatten)]
    context: ContextArgs,
}

/// What there is to say about one input, held until its turn comes.
#[derive(Default)]
struct InputReport {
    verdict: Option<Judgement>,
    output: Option<String>,
    warnings: Vec<String>,
    errors: Vec<String>,
    /// The input's name and its threads, if it could be part of a larger history.
    threads: Option<(String, Vec<String>)>,
}

/// The history that `--html` shows: the first violation, or else the last file. Only the best so
/// far is kept, however many results wait for their turn.
#[derive(Default)]
struct PageChoice(Mutex<Option<(usize, Page)>>);

type Page = Box<dyn FnOnce() -> String + Send>;

impl PageChoice {
    /// A history that `may_be_large` is drawn at once, so that it holds no memory while others run.
    fn offer(&self, number: usize, checked: Checked, may_be_large: bool) {
        let rank = match checked.judgement() {
            Judgement::Violation => usize::MAX - number,
            _ => number,
        };
        let mut best = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if best.as_ref().is_none_or(|(best, _)| rank > *best) {
            let mut page: Page = Box::new(move || checked.evidence().html());
            if may_be_large {
                let html = page();
                page = Box::new(|| html);
            }
            *best = Some((rank, page));
        }
    }
}

impl Replay {
    pub fn run(&self, console: &Console) -> CommandResult {
        // A contradiction is one error of usage, and not one for each input.
        self.options.reading()?;
        let cx = &self.context.with(console);
        let inputs = match self.merge {
            true => vec![Input::merged(&self.inputs, &cx.out)],
            false => Input::gather(&self.inputs, &|folder| histories_in(folder, &cx.out)),
        };
        protect(&inputs, cx)?;
        let bar = console.progress("replaying", inputs.len());
        let page = PageChoice::default();
        let check = |number, input: &Input, share: Share| {
            // A stream cannot be read for a second try.
            let has_stream = |all: Vec<Origin>| all.into_iter().any(Origin::is_stream);
            if share.is_part && input.origins().is_ok_and(has_stream) {
                return None;
            }
            let start = Instant::now();
            let checked = match input.check(&self.options, &share.budget.limits()) {
                Ok(checked) if share.is_outgrown(checked.exhausted()) => return None,
                Ok(checked) => checked,
                Err(message) => return Some(refusal(input, vec![message], false, console)),
            };
            let report = self.report(input, &checked, cx);
            if cx.html.is_some() && report.verdict.is_some() && checked.overlap.is_some() {
                page.offer(number, checked, inputs.len() > 1 && start.elapsed() > QUICK);
            }
            Some(report)
        };
        let (mut verdicts, mut threads, mut after_block) = (Vec::new(), Vec::new(), false);
        share::sharing_memory(&inputs, cx.budget, check, |report| {
            report.warnings.iter().for_each(|it| console.warn(it));
            if let Some(output) = &report.output {
                // A report of several paragraphs stands apart from its neighbours.
                let block = output.contains("\n\n");
                let apart = !verdicts.is_empty() && (block || after_block);
                console.print(format_args!("{}{output}", if apart { "\n" } else { "" }));
                after_block = block;
            }
            report.errors.iter().for_each(|it| console.error(it));
            threads.extend(report.threads);
            verdicts.push(report.verdict);
            bar.inc(1);
            if let Some(next) = inputs.get(verdicts.len()) {
                bar.set_message(tame(&next.name()));
            }
        });
        bar.finish_and_clear();
        output::split_history(&threads).inspect(|warning| console.warn(warning));
        let shown = page.0.into_inner().unwrap_or_else(PoisonError::into_inner);
        if let Some((path, (_, page))) = cx.html.as_ref().zip(shown) {
            console.saved(save::text(path, &page()));
        }
        if inputs.len() > 1 {
            console.text(format_args!("\n{}", output::summary(&verdicts)));
        }
        let statuses = verdicts.iter().flatten().map(|&it| Status::of(it, None));
        Ok(statuses.max().unwrap_or(Status::Error))
    }

    /// Saves the core of a violation, and words the result.
    fn report(&self, input: &Input, checked: &Checked, cx: &Context) -> InputReport {
        let console = cx.console;
        if checked.failure.is_some() {
            return refusal(input, self.bug_report(input, checked, cx), true, console);
        }
        memory::note(Status::of(checked.judgement(), None));
        let mut errors = Vec::new();
        let core = save::core(&cx.out, &input.stem(), checked);
        let core = core.and_then(|saved| saved.map_err(|message| errors.push(message)).ok());
        let reproduce = match (input, &core) {
            _ if checked.judgement() != Judgement::Violation => None,
            (_, Some(core)) => {
                Some(command_line::replay(core, None) + &command_line::relaxed(checked.relaxed))
            }
            (_, None) => self.command_line(input),
        };
        let reproduce = reproduce.map(|command| command + &command_line::limits(cx.budget));
        let hint = output::hint(checked);
        let output = if console.json {
            let mut row = output::row(checked, self.witness);
            (row.core_file, row.reproduce, row.hint) = (
                core,
                reproduce,
                hint.or_else(|| checked.evidence().relaxed_hint()),
            );
            json::line(row)
        } else {
            let what = core.map_or("it", |_| "the part that fails by itself");
            let ending = reproduce.map(|command| format!("\n\nCheck {what} again:\n  {command}"));
            output::text(checked, self.witness, console.terminal)
                + &hint.map(|hint| format!("\n\n{hint}")).unwrap_or_default()
                + &ending.unwrap_or_default()
        };
        let threads = checked.file.timed_threads();
        InputReport {
            verdict: Some(checked.judgement()),
            output: Some(output),
            warnings: output::caveats(checked),
            errors,
            threads: (threads.len() <= THREADS_OF_A_PART).then(|| (input.name(), threads.to_vec())),
        }
    }

    /// The errors for a history on which the checkers caught a bug of their own.
    fn bug_report(&self, input: &Input, checked: &Checked, cx: &Context) -> Vec<String> {
        // Standard input cannot be read again, so the report of the bug needs a copy.
        let command = match self.command_line(input) {
            Some(command) => Ok(command),
            None => save::evidence(&cx.out, "checker-bug", &checked.file)
                .map(|copy| command_line::replay(copy, Some(self.options.checker))),
        };
        let command = command.map(|command| command + &command_line::limits(cx.budget));
        let advice = command.map_or_else(|complaint| complaint, |it| format!("{BUG}\n  {it}"));
        let bug = checked.evidence().sentence().unwrap_or_default();
        vec![format!("{}: {bug}", checked.title), advice]
    }

    /// Checks `input` again if it is on disk, with the flags that bear on the verdict.
    fn command_line(&self, input: &Input) -> Option<String> {
        let options = &self.options;
        let checker = Some(options.checker).filter(|&it| it != Checker::Auto);
        let mut command = match input {
            Input::File(path) => command_line::replay(path, checker),
            Input::Merged(_, paths) if paths.iter().all(|it| it.as_os_str() != "-") => {
                command_line::replay_all(paths, checker) + " --merge"
            }
            _ => return None,
        };
        let initial = options.initial.as_deref();
        command += &flag("model", options.model.map(BuiltInModel::name));
        command += &flag("format", options.format.map(Format::name));
        command += &flag("initial", initial.map(command_line::quote));
        command += &command_line::relaxed(options.relaxed.bound);
        for assumption in Assumption::all().filter(|it| options.assume.contains(it)) {
            command += &flag("assume", Some(assumption.name()));
        }
        Some(command)
    }
}

/// Refuses to write the page over a history.
fn protect(inputs: &[Input], cx: &Context) -> Result<(), String> {
    let Some(Ok(page)) = cx.html.as_ref().map(fs::canonicalize) else {
        return Ok(());
    };
    for input in inputs.iter().flat_map(Input::parts) {
        if let Input::File(path) = input
            && fs::canonicalize(path).is_ok_and(|real| real == page)
        {
            let name = input.name();
            return Err(format!("--html would overwrite the history {name}"));
        }
    }
    Ok(())
}

/// The report of an input with no verdict. The first of `errors` says why.
fn refusal(input: &Input, errors: Vec<String>, bug: bool, console: &Console) -> InputReport {
    memory::note(Status::Error);
    let row = ErrorRow {
        file: Some(&input.name()),
        subject: None,
        message: &errors[0],
        bug,
    };
    InputReport {
        output: console.json.then(|| json::line(row)),
        errors: [&[tame(&errors[0])], &errors[1..]].concat(),
        ..InputReport::default()
    }
}
