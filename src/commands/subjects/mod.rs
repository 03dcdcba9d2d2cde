//! The built-in subjects, by name.

mod adapters;
mod baselines;
mod counted;
mod entry;
mod table;

pub(crate) use entry::{Base, Entry, Group, Options};
pub(crate) use table::{benchmarked, find, listed, paper, shipped};
