//! What the command runs: the built-in subjects, replay, claims, bench and the gate.

pub(crate) mod bench;
pub(crate) mod claims;
pub(crate) mod gate;
#[cfg(test)]
mod honesty;
pub(crate) mod output;
pub(crate) mod replay;
pub(crate) mod scenario_file;
pub(crate) mod subjects;
