//! The arguments of `depq-check replay`.

use std::path::PathBuf;

use super::options::{self, ContextArgs};
use crate::check::Checker;
use crate::commands::replay::Replay;
use crate::commands::replay::inputs::ReadOptions;
use crate::commands::{CommandResult, Console};
use crate::formats::{Format, Reading};
use crate::history::assumption::{Assumed, Assumption};
use crate::models::BuiltInModel;

const EXAMPLES: &str = "\
Examples:
  depq-check replay history.jsonl
  depq-check replay history.jsonl --witness --html history.html
  depq-check replay recordings/ --timeout 30s --json
  depq-check replay --merge thread-*.csv
  depq-check replay store/latest --initial 0
  ./my-recorder | depq-check replay -

With several files, --html shows the first violation, or else the last file.";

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
    #[arg(long, value_parser = options::one_of(&BuiltInModel::ALL, BuiltInModel::name))]
    model: Option<BuiltInModel>,
    /// How the files are written [default: detected]
    #[arg(long, value_parser = options::one_of(&Format::ALL, Format::name))]
    format: Option<Format>,
    /// What a register, or each keyed register, holds at the start [default: nil]
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    initial: Option<String>,
    /// Settle a point on which the files can be read in two ways (repeatable)
    #[arg(long, value_name = "READING", value_delimiter = ',', value_parser = options::one_of(&Assumption::all().collect::<Vec<_>>(), Assumption::name))]
    assume: Vec<Assumption>,
    /// Take all the inputs as parts of one history, such as a file for each thread
    #[arg(long)]
    merge: bool,
    /// On a pass, print the order of operations that explains every result
    #[arg(long)]
    witness: bool,
    #[command(flatten)]
    context: ContextArgs,
}

pub(super) fn main(args: Args, console: &Console) -> CommandResult {
    let mut assumed = Assumed::default();
    for new in args.assume {
        if let Some(old) = assumed.answer(new).filter(|&old| old != new) {
            return Err(format!(
                "--assume {} contradicts --assume {}",
                new.name(),
                old.name()
            )
            .into());
        }
        assumed = assumed.with(new);
    }
    let replay = Replay {
        inputs: args.inputs,
        options: ReadOptions {
            checker: args.checker,
            reading: Reading {
                format: args.format,
                model: args.model,
                initial: args.initial.as_deref(),
                assumed,
            },
        },
        merge: args.merge,
        witness: args.witness,
    };
    replay.run(&args.context.with(console))
}
