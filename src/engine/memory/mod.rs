//! Shared memory: atomic words, plain cells, nodes, statics, and the memory of compiled libraries.

pub(super) mod blocks;
pub(crate) mod cell;
mod fault;
#[cfg(feature = "cli")]
pub(crate) mod foreign;
pub(super) mod locals;
pub(crate) mod nodes;
pub(super) mod races;
pub(super) mod reclaimer;
pub(super) mod statics;
mod step;
mod variable;
pub(super) mod variables;
mod word;

pub(crate) use fault::Fault;
pub(super) use fault::FaultyWord;
pub(super) use step::fence;
pub(crate) use variable::Variable;
pub(crate) use word::{Memory, Word, count_at};
