//! Arguments and exit codes of the `depq-check` command. Not part of the library's API.

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

pub use crate::commands::process::memory::Allocator;
use crate::commands::process::{interrupt, memory, supervisor};
use crate::commands::{
    Console, Status, bench, cargo, cc, claims, explore, gate, list, replay, run,
};
use crate::report::PLAIN;

const EXAMPLES: &str = "\
Examples:
  depq-check run --threads 8                  stress the paper's queues
  depq-check explore paper-counterexample     find the paper's counterexample
  depq-check replay history.jsonl             check a recorded history
  depq-check gate                             run every check, for CI

Exit codes: 0 no violation, 1 violation, 2 bad usage or input, 3 undecided";

/// Finds out whether a concurrent double-ended priority queue is linearizable.
#[derive(Parser)]
#[command(name = "depq-check", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object a line, and nothing else
    #[arg(long, global = true, help_heading = "Output")]
    json: bool,
    /// Log to standard error; repeat for more (RUST_LOG overrides this)
    #[arg(short, long, global = true, action = clap::ArgAction::Count, help_heading = "Output")]
    verbose: u8,
    /// Do one job for the process that started this one
    #[arg(long, hide = true)]
    supervised: bool,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Run),
    Replay(replay::Replay),
    Explore(explore::Exploration),
    Claims(claims::Args),
    Gate(gate::Args),
    Bench(bench::matrix::Matrix),
    Cc(cc::Args),
    Cargo(cargo::Args),
    /// Name the subjects and the built-in scenarios
    List,
    /// Print a completion script for a shell
    Completions {
        shell: clap_complete::Shell,
    },
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let cli = Cli::try_parse().unwrap_or_else(|error| {
        // An error quotes the argument at fault, which may be the name of a file.
        let printable = std::env::args_os().map(|it| PLAIN.printable(&it.to_string_lossy()));
        Cli::try_parse_from(printable).err().unwrap_or(error).exit()
    });
    memory::prepare(cli.json, cli.supervised);
    let mut console = Console::open(cli.json, cli.verbose);
    // These two have nothing to wind down.
    if !matches!(cli.command, Command::List | Command::Completions { .. }) {
        interrupt::listen(cli.supervised);
    }
    if cli.supervised {
        let Ok((terminal, job)) = supervisor::receive() else {
            return ExitCode::from(2);
        };
        (console.terminal, console.job) = (terminal, Some(job));
    }
    let result = match cli.command {
        Command::Replay(args) => args.run(&console),
        Command::Run(args) => args.run(&console),
        Command::Explore(args) => args.run(&console),
        Command::Claims(args) => claims::run(&args, &console),
        Command::Gate(args) => gate::run(args, &console),
        Command::Cc(args) => cc::run(&args, &console),
        Command::Cargo(args) => cargo::run(args, &console),
        Command::List => Ok(list::run(&console)),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "depq-check", &mut script);
            console.print(String::from_utf8_lossy(&script));
            Ok(Status::Passed)
        }
        Command::Bench(args) => bench::run(args, &console),
    };
    let status = result.map_err(|error| console.fatal(&error.to_string()));
    ExitCode::from(match status {
        _ if console.had_error() => 2,
        Ok(Status::Passed) => 0,
        Ok(Status::Failed) => 1,
        Ok(Status::Error) | Err(()) => 2,
        Ok(Status::Undecided) => 3,
    })
}
