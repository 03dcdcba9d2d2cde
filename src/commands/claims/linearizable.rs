//! Claims that a queue is linearizable, or is not.

use super::trial::{Trial, Variant};
use crate::engine::backend::Schedules;
use crate::harness::Error;
use crate::harness::shard::Shard;

pub(super) fn always(trial: &mut Trial, variants: &[Variant]) -> Result<(), Error> {
    trial.each_scenario(variants, Schedules::Reduced, |_| (), |_, _| Ok(()))
}

pub(super) fn not_always(trial: &mut Trial, variant: Variant) -> Result<(), Error> {
    // A shard need not hold a counterexample.
    trial.effort.shard = Shard::WHOLE;
    always(trial, &[variant])?;
    trial.tally.shown = trial.tally.refuted.take();
    if trial.tally.shown.is_none() {
        trial.refute("the search found no violation");
    }
    Ok(())
}
