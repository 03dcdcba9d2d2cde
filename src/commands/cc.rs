//! `cc`: builds a library, and says what cannot be done with it.

use std::ffi::OsString;

use super::output::console::complain;
use super::{CommandResult, Console, Status};
use crate::library;

const EXAMPLES: &str = "\
Examples:
  depq-check cc my_queue.c adapter.c -o queue.so
  CXX=clang++ depq-check cc -std=c++20 -Iinclude queue.cpp -o queue.so
  depq-check cc --header > depq.h";

/// Compile a C or C++ queue into a library that `run` and `explore` take
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, override_usage = "depq-check cc SOURCE... -o FILE [COMPILER OPTIONS]")]
pub(crate) struct Args {
    /// Print depq.h, which declares what a library exports. `cc` finds it by itself.
    #[arg(long, conflicts_with = "arguments")]
    header: bool,
    /// The sources, `-o FILE`, and any other arguments for the compiler that CC or CXX names
    #[arg(
        required_unless_present = "header",
        trailing_var_arg = true,
        allow_hyphen_values = true
    )]
    arguments: Vec<OsString>,
}

pub(crate) fn run(args: &Args, console: &Console) -> CommandResult {
    if args.header {
        console.print(library::HEADER.trim_end());
        return Ok(Status::Passed);
    }
    let built = library::compile(&args.arguments, complain)?;
    built.warnings.iter().for_each(|it| console.warn(it));
    console.row(serde_json::json!({ "library": built.name, "explorable": built.explorable }));
    Ok(Status::Passed)
}
