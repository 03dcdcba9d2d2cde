//! The arguments of `depq-check cc`.

use std::ffi::OsString;

use crate::commands::{CommandResult, Console, Status, cc};
use crate::library;

const EXAMPLES: &str = "\
Examples:
  depq-check cc my_queue.c adapter.c -o queue.so
  CXX=clang++ depq-check cc -std=c++20 -Iinclude queue.cpp -o queue.so
  depq-check cc --header > depq.h";

/// Compile a C or C++ queue into a library that `run` and `explore` take
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, override_usage = "depq-check cc SOURCE... -o FILE [COMPILER OPTIONS]")]
pub(super) struct Args {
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

pub(super) fn main(args: Args, console: &Console) -> CommandResult {
    if args.header {
        console.print(library::HEADER.trim_end());
        return Ok(Status::Passed);
    }
    cc::run(&args.arguments, console)
}
