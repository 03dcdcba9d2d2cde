//! The `depq-check` command.

fn main() -> std::process::ExitCode {
    depq_check::cli::main()
}
