//! This process and its children: supervision, crashes, Ctrl-C and memory.

pub(crate) mod interrupt;
mod journal;
pub(crate) mod memory;
pub(crate) mod stress_job;
pub(crate) mod supervisor;
