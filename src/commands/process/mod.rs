//! This process and its children: supervision, crashes, Ctrl-C and memory.

pub(crate) mod helpers;
pub(crate) mod interrupt;
pub(crate) mod journal;
pub(crate) mod memory;
pub(crate) mod supervisor;
