//! `cc`: builds a library, and says what cannot be done with it.

use std::ffi::OsString;

use super::output::console::complain;
use super::{CommandResult, Console, Status};
use crate::library::{self, Built};

const EXAMPLES: &str = "\
Examples:
  depq-check cc my_queue.c adapter.c -o queue.so
  CXX=clang++ depq-check cc -std=c++20 -Iinclude queue.cpp -o queue.so
  make CC='depq-check cc' libqueue.a && depq-check cc adapter.c libqueue.a -o queue.so
  depq-check cc --header > depq.h";

/// Compile a C or C++ queue into a library that `run`, `explore` and `gate` take
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, override_usage = "depq-check cc SOURCE... -o FILE [COMPILER OPTIONS]")]
pub(crate) struct Args {
    /// Print depq.h, which declares what a library exports. `cc` finds it by itself.
    #[arg(long, conflicts_with = "arguments")]
    header: bool,
    /// The sources, `-o FILE`, and any other arguments for the compiler that CC or CXX names
    #[arg(
        required_unless_present_any = ["header", "verbose"],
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
    // Our own -v may have taken it, and build systems read what a compiler then says.
    let verbose = (std::env::args_os().skip_while(|it| it != "cc")).find(|it| it == "-v");
    let arguments = Vec::from_iter(args.arguments.iter().cloned().chain(verbose));
    if let Some(built) = library::compile(&arguments, complain)? {
        announce(&built, console);
    }
    Ok(Status::Passed)
}

/// Says what cannot be done with a library.
pub(super) fn announce(built: &Built, console: &Console) {
    let Built { name, unseen, .. } = built;
    if !unseen.is_empty() {
        console.warn(format!(
            "cannot see into {}, so `explore` interleaves no access that is made there. If the queue's threads \
             share memory there, compile that code with `depq-check cc` too",
            unseen.join(", ")
        ));
    }
    if built.lone_peek {
        console.warn(format!(
            "{name} has a peek at only one of its ends, so none is tested"
        ));
    }
    if let Some(why) = &built.unexplorable {
        console.warn(format!("{name} can be run but not explored: {why}"));
    }
    let explorable = built.unexplorable.is_none();
    console.row(serde_json::json!({ "library": name, "explorable": explorable, "unseen": unseen }));
}
