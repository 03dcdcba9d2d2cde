//! The `depq-check` command.

#[global_allocator]
static ALLOCATOR: depq_check::cli::Allocator = depq_check::cli::Allocator;

fn main() -> std::process::ExitCode {
    depq_check::cli::main()
}
