//! What the command runs: a module for each command, and what they share.

pub(crate) mod bench;
pub(crate) mod budget;
pub(crate) mod cc;
pub(crate) mod claims;
mod command_line;
mod console;
mod context;
pub(crate) mod explore;
pub(crate) mod gate;
pub(crate) mod interrupt;
mod journal;
mod json;
pub(crate) mod list;
pub(crate) mod memory;
mod parallel;
pub(crate) mod replay;
pub(crate) mod run;
mod save;
pub(crate) mod scenario_file;
mod status;
mod stress_job;
pub(crate) mod subjects;
pub(crate) mod supervisor;
mod table;
#[cfg(test)]
mod tests;

pub(crate) use budget::Budget;
pub(crate) use console::Console;
pub(crate) use context::Context;
pub(crate) use status::{CommandResult, Status};
