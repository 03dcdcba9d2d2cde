//! `cargo`: builds a Rust crate into a library.

use std::ffi::OsString;
use std::path::PathBuf;

use super::cc::announce;
use super::output::console::complain;
use super::{CommandResult, Console, Status};
use crate::library;

const EXAMPLES: &str = "\
Examples:
  depq-check cargo -o queue.so
  depq-check cargo --manifest-path adapter/Cargo.toml --features fast -o queue.so -- --offline";

/// Compile a Rust crate and its dependencies into a library that `run`, `explore` and `gate` take
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The library to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The crate, which has an adapter from `depq_check::export!` [default: the one in this folder]
    #[arg(long, value_name = "FILE")]
    manifest_path: Option<PathBuf>,
    /// Its features to turn on
    #[arg(short = 'F', long, value_name = "LIST")]
    features: Vec<String>,
    /// Other options for Cargo, such as --package and --no-default-features
    #[arg(last = true)]
    cargo_options: Vec<OsString>,
}

pub(crate) fn run(args: Args, console: &Console) -> CommandResult {
    let mut options = Vec::from_iter(
        args.features
            .iter()
            .map(|it| format!("--features={it}").into()),
    );
    if let Some(path) = args.manifest_path {
        options.extend(["--manifest-path".into(), path.into()]);
    }
    options.extend(args.cargo_options);
    library::compile_crate(&options, &args.output, complain)?.inspect(|it| announce(it, console));
    Ok(Status::Passed)
}
