//! Explains a history of a queue by what the times alone prove about each key.

mod answers;
mod cause;
pub(crate) mod key_table;
mod prover;
mod sentence;
