//! Arguments and exit codes of the `depq-check` command. Not part of the library's API.

mod bench;
mod console;
mod exit;
mod options;
mod replay;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use console::Console;
use exit::Exit;

/// Finds out whether a concurrent double-ended priority queue is linearizable.
#[derive(Parser)]
#[command(name = "depq-check", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object a line, and nothing else
    #[arg(long, global = true, help_heading = "Output")]
    json: bool,
    /// Log to standard error; repeat for more (RUST_LOG overrides this)
    #[arg(short, long, global = true, action = clap::ArgAction::Count, help_heading = "Output")]
    verbose: u8,
}

#[derive(Subcommand)]
enum Command {
    Replay(replay::Args),
    Bench(bench::Args),
}

/// Why a command could not do its job. It is printed as one message, and the exit code is 2.
type Error = Box<dyn std::error::Error + Send + Sync>;

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let console = Console::open(cli.json, cli.verbose);
    let result = match cli.command {
        Command::Replay(args) => replay::main(args, &console),
        Command::Bench(args) => bench::main(args, &console),
    };
    let exit = result.unwrap_or_else(|error| {
        console.fatal(&error);
        Exit::Error
    });
    exit.into()
}
