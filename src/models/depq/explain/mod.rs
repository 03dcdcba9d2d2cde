//! Explains a history of a queue by what the times alone prove about each key.

mod cause;
mod contents;
pub(crate) mod key_table;
mod prover;
mod sentence;

use rustc_hash::FxHashSet;

use super::DepqOp;
use crate::check::Limits;
use crate::history::History;
use crate::models::describe::{Blame, Contents, Explain};
use key_table::KeyTable;

impl Explain for History<DepqOp> {
    fn blame(
        &self,
        core: &[usize],
        place: &dyn Fn(usize) -> String,
        limits: &Limits,
    ) -> Option<Blame> {
        let ops = self.operations();
        // The rows cover the whole history, so the sentence is true of it whatever the core is.
        let keys: FxHashSet<i64> = core.iter().filter_map(|&i| ops[i].action.key()).collect();
        let table = KeyTable::new(ops, |key| keys.contains(&key));
        let (culprit, cause) = prover::find(&table, core, limits)?;
        Some(sentence::word(place, &table, culprit, &cause))
    }

    fn along(&self, order: &[usize], shown: &dyn Fn(usize) -> bool) -> Contents {
        contents::along(self.operations(), order, shown)
    }

    fn by_times(&self, shown: &[usize], notable: &[usize], limits: &Limits) -> Contents {
        contents::by_times(self.operations(), shown, notable, limits)
    }
}
