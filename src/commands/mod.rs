//! What the command runs: a module for each command, and what they share.

pub(crate) mod bench;
pub(crate) mod budget;
pub(crate) mod cargo;
pub(crate) mod cc;
pub(crate) mod claims;
pub(crate) mod explore;
pub(crate) mod gate;
pub(crate) mod list;
pub(crate) mod options;
pub(crate) mod output;
pub(crate) mod process;
pub(crate) mod replay;
pub(crate) mod run;
pub(crate) mod scenario_file;
mod share;
mod status;
pub(crate) mod subjects;
#[cfg(test)]
mod tests;

pub(crate) use budget::Budget;
pub(crate) use options::Context;
pub(crate) use output::console::Console;
pub(crate) use status::{CommandResult, Status};
